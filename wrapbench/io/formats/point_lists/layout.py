"""Where the rows of a point list begin, and which of its columns are the coordinates."""

import math
import re
from itertools import islice
from statistics import mode
from typing import NamedTuple

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.io.formats.point_lists import headers
from wrapbench.io.formats.point_lists.fields import (
    Separator,
    is_number,
    lines,
    numeric_columns,
    raw_lines,
    separators,
    split,
)
from wrapbench.io.formats.point_lists.headers import Axes
from wrapbench.io.text.decoding import Text, Warn, quoted, spelled_number

_SAMPLE = 400  # lines
_FEW = 4  # rows, which may count up by chance
_RASTER = re.compile(rb"(?i)\s*ncols\s+\d+\s+nrows\s")


class Layout(NamedTuple):
    start: int  # of the first row
    separator: Separator
    columns: tuple[int, ...]
    width: int
    names: list[str]  # the header's, if there is one


class _Row(NamedTuple):
    position: int
    separator: Separator
    fields: list[str]


def find_layout(text: Text, warn: Warn) -> Layout:
    if _RASTER.match(text.plain):
        raise InputError("it is an Esri ASCII raster, not a point list. Export it as XYZ.")
    sample = list(islice(lines(text, 0, len(text.plain)), _SAMPLE))
    rows = [row for line in sample if (row := _as_row(*line))]
    if not rows:
        for position, line in sample:
            if len(numeric_columns(re.split(r"[\s;,|]+", line.strip()))) > 1:
                raise text.error(position, f"{quoted(line)} does not hold three coordinates.")
        raise InputError("the file holds no rows of three coordinates.")
    separator = mode(row.separator for row in rows)
    first, names = _first_row(text, rows, separator, warn)
    rows = [row for row in rows[first:] if row.separator == separator]
    if separator == "\t" and not names and "" in rows[0].fields[: _third_number(rows[0])]:
        separator = None  # tabs that only align the columns
        rows = [_Row(row.position, None, [f for f in row.fields if f]) for row in rows]
    width = len(names) if names and separator == "," else len(rows[0].fields)
    above = [line for line in sample if line[0] < rows[0].position]
    is_counted = any(line.strip().isdecimal() for _, line in above)
    columns, is_sure = _axes(text, rows, names, is_counted)
    if not is_sure:
        used = [f"{c + 1}" + (f" ({names[c]!r})" if any(names[c : c + 1]) else "") for c in columns]
        warn(
            f"took the columns {used[0]}, {used[1]} and {used[2]} as x, y and z, which is a guess. "
            "To choose, name them x, y and z in a header."
        )
    if any(headers.is_angle(names[column]) for column in columns if column < len(names)):
        warn("longitude and latitude are read as x and y, but are not lengths. Project them first.")
    start = rows[0].position
    for position, line in reversed(above):  # damaged rows before the first sound one
        fields = split(line, separator)
        if len(fields) < 2 or not 0 < len(numbers := numeric_columns(fields)) < 3 + bool(names):
            break
        if len(fields) != width and len(numbers) < len(fields):
            break
        if fields == names or not (names or numbers[0] <= min(columns)):
            break
        start = position
    return Layout(start, separator, columns, width, names)


def _as_row(position: int, line: str) -> _Row | None:
    """The line's fields, if it could be a point."""
    for separator in separators(line):
        numeric = numeric_columns(fields := split(line, separator))
        if len(numeric) >= 3 and (separator or any(np.subtract(numeric[2:], numeric[:-2]) == 2)):
            return _Row(position, separator, fields)
    return None


def _third_number(row: _Row) -> int:
    return numeric_columns(row.fields)[2]


def _first_row(
    text: Text, rows: list[_Row], separator: Separator, warn: Warn
) -> tuple[int, list[str]]:
    """Which of `rows` is the first point, and the names above it. Titles may hold numbers too."""
    alike = [at for at, row in enumerate(rows) if row.separator == separator]
    usual = mode(len(rows[at].fields) for at in alike)
    for at in alike:
        fields = rows[at].fields
        is_last = at == alike[-1]
        if not is_last and _is_numbering(text, rows[at], rows[at + 1 :], warn):
            return alike[alike.index(at) + 1], fields
        if is_last or len(fields) == usual or is_number(fields[0]) or not fields[0]:
            break
    names = _names(text, 0, rows[at])
    if not (names and headers.named_axes(names)):
        # A header further down wins over rows that have a caption, or that are unlike its own.
        for later in [index for index in alike if index > at][:20]:
            before = rows[later - 1]
            if is_number(before.fields[0]) and len(before.fields) == len(rows[later].fields):
                break
            found = _names(text, text.line_end(before.position), rows[later])
            if found and headers.named_axes(found):
                at, names = later, found
                break
    for row in rows[:at]:
        if not names or len(row.fields) == usual or is_number(row.fields[0]):
            warn(f"skipped line {text.line(row.position)}, which has numbers but seems a title.")
    return at, names


def _is_numbering(text: Text, row: _Row, below: list[_Row], warn: Warn) -> bool:
    """Whether a row such as ",0,1,2" is a header. Without the comma it could be a point."""
    if not headers.is_numbering(row.fields) or _names(text, 0, row):
        return False
    firsts = [other.fields[0] for other in below]
    if not is_number(row.fields[0]):
        return row.fields[0] not in firsts and (not row.fields[0] or all(map(is_number, firsts)))
    whole = {c for r in below for c, field in enumerate(r.fields) if field.lstrip("-").isdecimal()}
    is_header = len(row.fields) - len(whole) >= 3
    if is_header or row.separator:
        taken = "column numbers, not as a point" if is_header else "a point, not as column numbers"
        warn(f"took line {text.line(row.position)} as {taken}. A header x, y, z would settle it.")
    return is_header


def _names(text: Text, start: int, row: _Row) -> list[str]:
    """The header above the row: the nearest line that names the axes, else one of its width."""
    above = [line for _, line in raw_lines(text, max(start, row.position - 16384), row.position)]
    ways = [way for line in above[:-30:-1] for way in headers.splittings(line, row.separator)]
    ways = [way for way in ways if len(way) > 2 and len(numeric_columns(way)) < 2]
    fitting = [way for way in ways if len(way) == len(row.fields)]
    for way in fitting + ways:
        axes = headers.named_axes(way)
        if axes and (way in fitting or axes.is_sure) and max(axes.columns) < len(row.fields):
            return way
    # Of a header and a row of units, the first has the more distinct names.
    return max(fitting[:2], key=lambda way: len(set(way)), default=[])


def _axes(text: Text, rows: list[_Row], names: list[str], is_counted: bool) -> Axes:
    width, separator = mode(len(row.fields) for row in rows), rows[0].separator
    cells = [[*row.fields, *[""] * width][:width] for row in rows]
    values = np.array([[spelled_number(cell) for cell in row] for row in cells], np.float64)
    numbers = np.array([[is_number(cell) for cell in row] for row in cells]).mean(axis=0)
    numeric = np.flatnonzero(numbers > 0.5).tolist()
    named = headers.named_axes(names)
    if named and (len(names) == len(rows[0].fields) or separator == ","):
        return named
    if names and not named:
        numeric = [c for c in numeric if c >= len(names) or not _is_label(names, c, values[:, c])]
        x, y, _ = headers.place_columns(names)
        rest = [column for column in numeric if x and y and column > max(x[0], y[0])]
        if rest:
            return Axes((x[0], y[0], rest[0]), False)
    if len(numeric) < 3:
        beside = f" among {quoted(', '.join(names))}" if names else ""
        raise text.error(rows[0].position, f"there are not three coordinates{beside}.")
    guess = _by_values(values[:, numeric], separator, is_counted)
    columns = tuple(numeric[column] for column in guess.columns)
    if named:  # the header is longer or shorter than the rows, so it may be shifted against them
        shift = columns[0] == 1 and min(named.columns) == 0 and len(names) == width - 1
        columns, by_values = tuple(column + shift for column in named.columns), columns
        return Axes(columns, guess.is_sure and sorted(columns) == list(by_values))
    is_titled = not is_number(cells[0][0]) and numbers[0] > 0.5 and not names
    return Axes(columns, guess.is_sure and not is_titled and not (names and len(numeric) > 3))


def _is_label(names: list[str], column: int, values: Floats) -> bool:
    """A column without a name is one only if it holds whole numbers."""
    return headers.is_label(names[column]) and bool(names[column] or _is_whole(values).all())


def _is_whole(values: Floats) -> np.ndarray:
    """For each column, whether it holds only whole numbers."""
    return np.asarray(((np.floor(values) == values) | np.isnan(values)).all(axis=0))


def _by_values(values: Floats, separator: Separator, is_counted: bool) -> Axes:
    """Coordinates come first, but for ids. That is sure before an intensity, colours or normals."""
    count = values.shape[1]
    if count == 3:  # unless they are an id and two coordinates
        is_id = len(values) > _FEW and (np.diff(values[:, 0]) == 1).all()
        return Axes((0, 1, 2), not is_id or bool(_is_whole(values)[1:].any()))
    values = values[np.isfinite(values[:, :3]).all(axis=1)]
    whole = _is_whole(values)
    counting = len(values) > 1 and whole[0] and (values[1:, 0] > values[:-1, 0]).all()
    rest, extras = values[:, 3:].T.tolist(), ""
    while rest:
        three = np.array(rest[:3])
        if len(three) == 3 and all(_is_unit(normal) for normal in three.T.tolist()):
            extras, rest = extras + "n", rest[3:]
        elif len(rest) % 3 == 0 and (_is_whole(three) & (three >= 0) & (three < 256)).all():
            extras, rest = extras + "c", rest[3:]
        else:
            extras, rest = extras + "i", rest[1:]
    ids = int(np.argmin(whole))
    if "i" in extras and ids and ids + 3 <= count and not whole[ids : ids + 3].any():
        return Axes((ids, ids + 1, ids + 2), False)
    if "i" in extras and counting:
        return Axes((1, 2, 3), False)
    is_usual = re.fullmatch("n|i?c|i?cn|nc", extras) or (is_counted and extras == "i")
    # Whole numbers between commas may be the halves of numbers with decimal commas.
    is_plain = not (counting and extras != "n") and not (separator == "," and whole.all())
    return Axes((0, 1, 2), bool(is_usual) and is_plain and not ("i" in extras and whole[0]))


def _is_unit(normal: list[float]) -> bool:
    length = math.hypot(*normal)
    return not length > 0 or abs(length - 1) < 0.02
