"""The mesh of a 3MF's object: its points, colours and named sections."""

import re
from collections.abc import Sequence

import numpy as np

from wrapbench.errors import counted
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.cells import ranges
from wrapbench.io.colours import WHITE, Colours
from wrapbench.io.formats.scenes.remembering import remembered
from wrapbench.io.formats.scenes.threemf.model import Model, Object, index
from wrapbench.io.formats.scenes.threemf.runs import COLUMNS
from wrapbench.io.placing import TEXTURES_DROPPED, Shape, coloured_by_corner, used_points
from wrapbench.io.text.decoding import Warn
from wrapbench.io.text.names import from_xml
from wrapbench.runtime.cancellation import check_cancelled

_FLOAT32_DIGITS = 9  # significant ones, which tell any float32 from its neighbours
_COLOUR = re.compile(r"#([\da-fA-F]{6})([\da-fA-F]{2})?")
_LONG_RANGE = 16  # triangles. Longer ranges are set one by one, since they may overlap without end.


def triangles_of(given: Object) -> Ints:
    return np.frombuffer(given.triangles, np.intc).reshape(-1, len(COLUMNS))


def points_of(given: Object) -> Floats:
    """In doubles, unless the numbers are those of float32 with just the digits that it needs."""
    values = np.frombuffer(given.coordinates)
    singles = values.astype(np.float32).astype(np.float64)
    return (singles if _are_printed(singles, values) else values).reshape(-1, 3)


def _are_printed(singles: Floats, values: Floats) -> bool:
    """Whether each value is its single, rounded to nine digits. 0.1 is not, but 0.100000001 is."""
    scales = 10 ** (_FLOAT32_DIGITS - 1 - np.floor(np.log10(np.abs(singles))))
    doubted = (np.rint(singles * scales) / scales != values) & (values != 0)
    pairs = zip(singles[doubted], values[doubted], strict=True)
    return all(float(f"{single:.{_FLOAT32_DIGITS}g}") == value for single, value in pairs)


def set_sections(given: Object, warn: Warn) -> tuple[Ints, list[str]]:
    """Each triangle's index into the names of the triangle sets. The first name is for the rest."""
    sections, names = np.zeros(len(triangles_of(given)), np.int32), [""]
    for name, listed in given.sets:
        firsts, lasts = np.frombuffer(listed, np.intc).reshape(-1, 2).T.astype(np.int64)
        if ((firsts < 0) | (lasts < firsts) | (lasts >= len(sections))).any():
            warn(f"the triangle set {name!r} names faces that are not there, so it is no patch.")
            continue
        if (sizes := lasts - firsts + 1).sum() <= _LONG_RANGE * len(sizes):
            sections[ranges(firsts, sizes)] = len(names)
        else:
            for first, last in zip(firsts, lasts, strict=True):
                sections[first : last + 1] = len(names)
                check_cancelled()
        names.append(from_xml(name))
    return sections, names


class Painter:
    """The colours of one model file."""

    def __init__(self, model: Model, warn: Warn) -> None:
        self._model, self._warn = model, warn

    def corners(self, given: Object, properties: Ints) -> Colours | None:
        """Of each corner, from rows of a group's id and three indices within that group."""
        group, first = index(given.values.get("pid")), index(given.values.get("pindex"))
        if group < 0 and (properties[:, 0] < 0).all():
            return None
        groups = np.where(properties[:, 0] < 0, group, properties[:, 0])
        firsts = np.where(properties[:, 1] < 0, max(first, 0), properties[:, 1])
        indices = np.where(properties[:, 1:] < 0, firsts[:, None], properties[:, 1:])
        corners, order = None, np.argsort(groups, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            if (palette := self._palette(str(groups[chosen[0]]))) is None:
                continue
            if indices[chosen].max() >= len(palette):
                self._warn("some faces name colours that are not there, and are white.")
                palette = np.vstack([palette, np.array(WHITE, np.uint8)])
            if corners is None:
                corners = np.full((len(properties), 3, 4), WHITE, np.uint8)
            corners[chosen] = palette.take(indices[chosen], axis=0, mode="clip")
            check_cancelled()
        if corners is not None and not corners[..., 3].any():
            corners[..., 3] = 255  # some CAD programs write 0 for opaque
        return corners

    @remembered
    def _palette(self, group: str) -> Colours | None:
        lowest, picks = self._model.layers.get(group, (group, None))
        listed = self._model.palettes.get(lowest)
        if lowest in self._model.textures or (picks is not None and self._model.textures):
            self._warn(TEXTURES_DROPPED)
        if listed is not None and picks is not None:
            listed = [listed[i] if 0 <= i < len(listed) else "" for i in map(index, picks)]
        return None if listed is None else self._parsed(listed)

    def _parsed(self, listed: Sequence[str]) -> Colours:
        found = [_COLOUR.fullmatch(text.strip()) for text in listed]
        if not all(found):
            self._warn("some colours cannot be read, and are white.")
        digits = "".join(each[1] + (each[2] or "FF") if each else "FFFFFFFF" for each in found)
        return np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(-1, 4)


def shapes_of(
    given: Object, sections: Ints, names: list[str], painter: Painter, warn: Warn
) -> list[Shape]:
    """Without the triangles whose section is negative."""
    points, triangles = points_of(given), triangles_of(given)
    used, rows = used_points(len(points), triangles[:, :3])
    kept = sections >= 0
    a, b, c = rows.T
    if (collapsed := kept & ((a == b) | (b == c) | (c == a))).any():
        warn(f"skipped {counted(int(collapsed.sum()), 'face')} with a point twice.")
    if not (kept := kept & ~collapsed).any():
        return []
    check_cancelled()
    shape = Shape(points[used], rows[kept])
    if (corners := painter.corners(given, triangles[kept, 3:])) is not None:
        shape = coloured_by_corner(shape.points, shape.rows, corners)
    return [shape._replace(sections=(sections[kept], names) if len(names) > 1 else None)]
