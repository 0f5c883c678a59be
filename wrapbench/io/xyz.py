"""Point lists: XYZ and CSV, with or without a header, a title and further columns."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.vectors import Floats
from wrapbench.io import printing
from wrapbench.io.assembly import assemble
from wrapbench.io.text import BLOCK_BYTES, TRUNCATED, Text, Warn, joined, quoted, spelled_number

_LINE = re.compile(rb"[^\r\n]+")
_COMMENT = re.compile(r"(?:^|\s)(?:#|//).*|^\s*%.*")
_AXIS = re.compile(r"(?i)\W*(?:(?:points?|pos|position|coords?)[\W_]*)?([xyz]|(?<=points:)[012])")
_UNIT = re.compile(r"(?i)\s*[(\[].*|[ _-](?:[mc]?m|in|ft|coord\w*)$")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_LONGEST_PREAMBLE = 200


@dataclass
class _Table:
    text: Text
    separator: str | None  # None for runs of blanks
    columns: tuple[int, ...]
    width: int
    mark: str = ""  # the decimal mark, once one has been seen

    def rows(self, start: int, stop: int) -> Floats:
        """NumPy reads regular rows. Whatever it refuses is read, or explained, line by line."""
        block = self.text.plain[start:stop].decode("latin-1")
        marks = {mark for mark in ".," if mark != self.separator and mark in block}
        marks |= {self.mark} - {""}
        if len(marks) < 2 and re.search(r"\d", block) and "#" not in block:
            with suppress(ValueError):
                lines = (block.replace(",", ".") if "," in marks else block).replace("\r", "\n")
                rows = np.loadtxt(lines.split("\n"), delimiter=self.separator, ndmin=2)
                regular = rows.shape[1] == self.width > max(self.columns)
                if regular and np.isfinite(rows[:, self.columns]).all():
                    self.mark = "".join(marks)
                    return rows[:, self.columns]
        points = [self._row(*line) for line in _lines(self.text, start, stop)]
        return np.array(points, np.float64).reshape(-1, 3)

    def _row(self, position: int, line: str) -> list[float]:
        fields = _split(line, self.separator)
        if len(fields) <= max(self.columns):
            raise self.text.error(position, f"{quoted(line)} does not hold three coordinates.")
        if self.separator == "," and any(fields[self.width :]):
            problem = f"there are {len(fields)} columns instead of {self.width}. Separate numbers "
            raise self.text.error(position, problem + "that have decimal commas by semicolons.")
        if len(fields) < self.width and self.text.line_end(position) == len(self.text.plain):
            raise self.text.error(position, "the last row is cut short; the file is truncated.")
        return [self._coordinate(position, fields[column]) for column in self.columns]

    def _coordinate(self, position: int, field: str) -> float:
        value = spelled_number(field)
        if value is None:
            problem = f"{quoted(field)} is not a number." if field else "a coordinate is missing."
            raise self.text.error(position, problem)
        if not math.isfinite(value):
            raise self.text.error(position, f"the coordinate {quoted(field)} is NaN or infinite.")
        mark = "," if "," in field else "." if "." in field else self.mark
        ambiguous = self.separator == "," and not self.mark and _GROUPED.fullmatch(field)
        if ambiguous or self.mark not in ("", mark):
            problem = f"{quoted(field)} is ambiguous. Use one decimal mark throughout"
            raise self.text.error(position, problem + ", and no thousands separators.")
        self.mark = mark
        return value


def _lines(text: Text, start: int, stop: int) -> Iterator[tuple[int, str]]:
    """The position and content of each line that holds more than separators and comments."""
    for match in _LINE.finditer(text.plain, start, stop):
        line = _COMMENT.sub("", match[0].decode(errors="replace"))
        if line.strip(' \t\f\v,;|"'):
            yield match.start(), line


def _split(line: str, separator: str | None) -> list[str]:
    fields = line.split(separator)
    if separator and '"' in line:
        with suppress(csv.Error):
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [field.strip(" \t\"'") for field in fields]


def _numeric_columns(fields: list[str]) -> list[int]:
    return [column for column, field in enumerate(fields) if spelled_number(field) is not None]


def _separators(line: str) -> list[str | None]:
    """Those that may part the line's fields, likeliest first."""
    found: list[str | None] = [mark for mark in ";|\t" if mark in line]
    if re.search(r",\s|\s,|\",|,\"", line):
        return [*found, ",", None]
    return [*found, None, ","]


def _named_columns(header: str, separator: str | None, width: int) -> tuple[int, ...] | None:
    """The columns that the line above the first row calls x, y and z, if it is a header."""
    if separator is None:
        header = re.sub(r"\s*(\([^()]*\)|\[[^][]*\])|^.*:\s", "", header.replace(",", " "))
    fields = _split(header.lstrip("#/% "), separator)
    if separator is None and len(fields) != width:
        return None
    axes: dict[int, int] = {}
    for column, field in enumerate(fields):
        if match := _AXIS.fullmatch(_UNIT.sub("", field)):
            axes.setdefault("xyz012".index(match[1].lower()) % 3, column)
    return (axes[0], axes[1], axes[2]) if len(axes) == 3 else None


def _first_row(text: Text) -> tuple[int, _Table]:
    """Find the first line with three numbers, and tell the layout from it and its header."""
    for position, line in islice(_lines(text, 0, len(text.plain)), _LONGEST_PREAMBLE):
        above = text.plain[max(position - 4096, 0) : position].decode(errors="replace")
        header = ["", *(row for row in above.splitlines() if row.strip(' \t,;|"'))][-1]
        for separator in _separators(line):
            fields = _split(line, separator)
            numeric = _numeric_columns(fields)
            named = _named_columns(header, separator, len(fields))
            if len(numeric) < 3 and not (named and numeric):
                continue
            if named is None and separator == "\t" and "" in fields[: numeric[2]]:
                separator = None  # tabs that only align the columns
                fields = _split(line, None)
                numeric = _numeric_columns(fields)
            if named is None and len(numeric) < 3:
                continue
            if named and separator == ",":
                width = len(_split(header, separator))
                return position, _Table(text, separator, named, width)
            if named or numeric[2] - numeric[0] == 2 or separator:
                columns = named or tuple(range(numeric[0], numeric[0] + 3))
                return position, _Table(text, separator, columns, len(fields))
        fields = re.split(r"[\s;,|]+", line.strip(" \t;,|"))
        if len(fields) > 1 and 2 * len(_numeric_columns(fields)) > len(fields):
            raise text.error(position, f"{quoted(line)} does not hold three coordinates.")
    raise InputError("the file holds no rows of three coordinates.")


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    text = Text(data)
    text.refuse_binary()
    start, table = _first_row(text)
    counts = [line.strip() for _, line in _lines(text, 0, start) if line.strip().isdecimal()]
    parts = []
    while start < len(text.plain):
        stop = text.line_end(start + BLOCK_BYTES)
        parts.append(table.rows(start, stop))
        start = stop
    points = joined(parts)
    if len(counts) == 1 and float(counts[0]) > len(points):
        raise InputError(
            f"the header declares {counts[0]} points, but the file holds {len(points)}. {TRUNCATED}"
        )
    return assemble(points)


def encode(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterable[bytes]:
    return _encode(mesh, b"", b"%r %r %r\n", warn)


def encode_csv(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterable[bytes]:
    return _encode(mesh, b"x,y,z\n", b"%r,%r,%r\n", warn)


def _encode(mesh: pv.PolyData, header: bytes, line: bytes, warn: Warn) -> Iterable[bytes]:
    printing.warn_of_lost_names(mesh, "a point list", warn)
    face = mesh.GetNumberOfPolys() + mesh.GetNumberOfStrips()
    printing.warn_of_lost_cells("a point list", warn, line=mesh.GetNumberOfLines(), face=face)
    return chain([header], printing.point_lines(printing.points_to_write(mesh), line))
