"""Reading the rows of a point list, and writing XYZ and CSV."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.io.assembly import assemble
from wrapbench.io.formats import printing
from wrapbench.io.formats.point_lists.fields import is_number, lines, numeric_columns, split
from wrapbench.io.formats.point_lists.layout import Layout, find_layout
from wrapbench.io.text.decoding import TRUNCATED, Text, Warn, joined, quoted, spans, spelled_number
from wrapbench.io.unusable import Skipped, without_unusable_points

_BEFORE_LINE_END = re.compile(rb"(?=[\r\n])")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MISSING = re.compile(r"(?i)|-+|\?|#?n/?[av]|null|none|#[a-z/0]+[!?]")
_SUMMARY = re.compile(
    r"(?i)((grand |sub)?totals?|sum(me)?|gesamt|mean|average|avg|median|(min|max)(imum)?|count"
    r"|(std?|standard)[ ._]*dev(iation)?|std)( [^\d]*)?[.:]?"
)


class _Rows:
    """Reads rows in the given layout, and keeps count of those that are not points."""

    def __init__(self, text: Text, layout: Layout) -> None:
        self.text, self.layout = text, layout
        self.mark = ""  # the decimal mark, once one has been seen
        above = [line.strip(" \t,;") for _, line in lines(text, 0, layout.start)]
        counts = [float(line) for line in above if line.isdecimal()]
        self.declared = counts[0] if len(counts) == 1 else None
        self.short = Skipped(text, "row", "without three coordinates")
        self.words = Skipped(text, "row", "of text or totals")
        self.uneven: list[int] = []  # rows between blanks with more or fewer numbers than the first
        self.n_numbers: int | None = None

    def between(self, start: int, stop: int) -> Floats:
        """NumPy reads regular rows. Whatever it refuses is read, or explained, line by line."""
        _, separator, columns, width, _ = self.layout
        block = self.text.plain[start:stop].decode("latin-1")
        marks = {mark for mark in ".," if mark != separator and mark in block}
        marks |= {self.mark} - {""}
        if len(marks) < 2 and re.search(r"\d", block) and "#" not in block:
            with suppress(ValueError):
                plain = (block.replace(",", ".") if "," in marks else block).replace("\r", "\n")
                rows = np.loadtxt(plain.split("\n"), delimiter=separator, ndmin=2)
                if rows.shape[1] == width > max(columns):
                    self.mark = "".join(marks)
                    return rows[:, columns]
        points = [row for line in lines(self.text, start, stop) if (row := self._row(*line))]
        return np.array(points, np.float64).reshape(-1, 3)

    def _row(self, position: int, line: str) -> list[float] | None:
        _, separator, columns, width, names = self.layout
        fields = split(line, separator)
        chosen = [fields[column] for column in columns if column < len(fields)]
        if fields == names:
            return None
        if self.declared is not None and line.strip().isdecimal() and not self._is_last(position):
            self.declared += float(line)  # the next scan of a PTS file
            return None
        if _SUMMARY.fullmatch(fields[0]) or self._is_text(fields, chosen):
            self.words.add([position])
            return None
        if len(fields) < width and self._is_last(position):
            raise self.text.error(position, "the last row is cut short; the file is truncated.")
        if len(chosen) < 3:
            self.short.add([position])
            return None
        if separator == "," and any(fields[width:]):
            problem = f"there are {len(fields)} columns instead of {width}. Separate numbers "
            raise self.text.error(position, problem + "that have decimal commas by semicolons.")
        if separator is None and min(columns):
            self._refuse_shift(position, fields)
        elif separator is None and width != len(fields) == len(numeric_columns(fields)):
            self.uneven.append(position)
        return [self._coordinate(position, field) for field in chosen]

    def _is_last(self, position: int) -> bool:
        return self.text.line_end(position) == len(self.text.plain)

    def _is_text(self, fields: list[str], chosen: list[str]) -> bool:
        """A caption or a footer, as opposed to a point with a mistyped or missing coordinate."""
        given = [field for field in chosen if not _MISSING.fullmatch(field)]
        if all(map(is_number, given)) and (given or len(chosen) == 3):
            return False
        if len(chosen) < 3 and _as_numbers(fields) >= 3:
            return False  # a point with another separator
        return sum(bool(re.match(r"[-+.(]*\d", field)) for field in given) < 2

    def _refuse_shift(self, position: int, fields: list[str]) -> None:
        """Between blanks, a label that is missing or has two words moves the coordinates."""
        count = len(numeric_columns(fields[min(self.layout.columns) :]))
        if self.n_numbers is None:
            self.n_numbers = count
        if len(fields) != self.layout.width and count != self.n_numbers:
            problem = f"there are {len(fields)} columns instead of {self.layout.width}, so the "
            raise self.text.error(position, problem + "coordinates are unclear. Use commas.")

    def _coordinate(self, position: int, field: str) -> float:
        value = math.nan if _MISSING.fullmatch(field) else spelled_number(field)
        if value is None:
            raise self.text.error(position, f"{quoted(field)} is not a number.")
        if not math.isfinite(value):
            return value
        mark = "," if "," in field else "." if "." in field else self.mark
        ambiguous = self.layout.separator == "," and not self.mark and _GROUPED.fullmatch(field)
        if ambiguous or self.mark not in ("", mark):
            problem = f"{quoted(field)} is ambiguous. Use one decimal mark throughout"
            raise self.text.error(position, problem + ", and no thousands separators.")
        self.mark = mark
        return value


def _as_numbers(fields: list[str]) -> int:
    return len(numeric_columns(re.split(r"[\s;,|]+", " ".join(fields))))


def _ends_with_sums(text: Text, points: Floats) -> bool:
    *_, (_, last) = (0, ""), *lines(text, max(len(text.plain) - 4096, 0), len(text.plain))
    if len(points) < 4 or not last.startswith((",", ";", "\t")) or not np.isfinite(points).all():
        return False
    is_outside = (np.abs(points[-1]) / 2 > np.abs(points[:-1]).max(axis=0)).any()
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(
            is_outside and np.allclose(points[-1], points[:-1].sum(axis=0), rtol=1e-3, atol=0)
        )


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    text = Text(data)
    text.refuse_binary()
    rows = _Rows(text, find_layout(text, warn))
    blocks = spans(text.plain, rows.layout.start, _BEFORE_LINE_END)
    points = joined([rows.between(start, stop) for start, stop in blocks])
    if rows.declared and rows.declared > len(points) + rows.short.count:
        raise InputError(
            f"the header declares {rows.declared:.0f} points, but the file holds {len(points)}. "
            + TRUNCATED
        )
    if rows.uneven:
        warn(
            f"line {text.line(rows.uneven[0])} has another number of columns than the first row. "
            "Both were read as points; remove any rows that are not."
        )
    if _ends_with_sums(text, points):
        warn("skipped the last row, which has no label and holds the sums of the others.")
        points = points[:-1]
    rows.short.report(len(points), warn)
    rows.words.report(math.inf, warn)
    return without_unusable_points(assemble(points), warn)


def encode(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterable[bytes]:
    return _encode(mesh, b"", b"%r %r %r\n", warn)


def encode_csv(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterable[bytes]:
    return _encode(mesh, b"x,y,z\n", b"%r,%r,%r\n", warn)


def _encode(mesh: pv.PolyData, header: bytes, line: bytes, warn: Warn) -> Iterable[bytes]:
    printing.warn_of_lost_names(mesh, "a point list", warn)
    face = mesh.GetNumberOfPolys() + mesh.GetNumberOfStrips()
    printing.warn_of_lost_cells("a point list", warn, line=mesh.GetNumberOfLines(), face=face)
    return chain([header], printing.point_lines(printing.points_to_write(mesh), line))
