"""The lines of a point list, and the fields of a line."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from wrapbench.io.text.decoding import Text, spelled_number

Separator = str | None  # None for runs of blanks

_LINE = re.compile(rb"[^\r\n]+")
_COMMENT = re.compile(r"(?:^|\s)(?:#|//).*|^\s*%.*")
_FILLING = ' \t\f\v,;|"'
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')


def raw_lines(text: Text, start: int, stop: int) -> Iterator[tuple[int, str]]:
    """The position and content of each line that holds more than separators."""
    for match in _LINE.finditer(text.plain, start, stop):
        try:
            line = match[0].decode()
        except UnicodeDecodeError:
            line = match[0].decode("cp1252", "replace")
        if line.strip(_FILLING):
            yield match.start(), line


def lines(text: Text, start: int, stop: int) -> Iterator[tuple[int, str]]:
    """As `raw_lines`, without comments."""
    for position, raw in raw_lines(text, start, stop):
        if (line := _COMMENT.sub("", raw)).strip(_FILLING):
            yield position, line


def split(line: str, separator: Separator) -> list[str]:
    fields = line.split(separator)
    if '"' in line and separator is None:
        fields = _WORD.findall(line)
    elif '"' in line and separator:
        with suppress(csv.Error):
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [field.strip(" \t\"'") for field in fields]


def is_number(field: str) -> bool:
    return spelled_number(field) is not None


def numeric_columns(fields: list[str]) -> list[int]:
    return [column for column, field in enumerate(fields) if is_number(field)]


def separators(line: str) -> list[Separator]:
    """Those that may part the line's fields, likeliest first."""
    found: list[Separator] = [mark for mark in ";|\t" if mark in line]
    if re.search(r",\s|\s,|\",|,\"", line):
        return [*found, ",", None]
    return [*found, None, ","]
