"""The primitives of a COLLADA mesh. Normals and texture coordinates are never looked at."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from wrapbench.errors import InputError, counted
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.polygons import triangulate
from wrapbench.io.cells import Cells, check_finite, ranges, unstrip
from wrapbench.io.colours import Colours, as_colours
from wrapbench.io.formats.scenes.collada.document import (
    Document,
    as_indices,
    index_rows,
    inputs,
    numbers,
    offset_of,
)
from wrapbench.io.formats.scenes.collada.holes import keyhole
from wrapbench.io.placing import used_points
from wrapbench.io.text.decoding import TRUNCATED, Warn

_LISTS = {"lines": 2, "triangles": 3}  # the corners of a cell
_KINDS = (*_LISTS, "linestrips", "polygons", "polylist", "trifans", "tristrips")


class Primitive(NamedTuple):
    ids: Ints  # (n,), of the points that it uses, among those of its mesh
    points: Floats  # (n, 3)
    rows: Ints
    colours: Colours | None  # of each index in `rows`
    material: str  # a symbol, which each instance binds


def positions(document: Document, mesh: Element, vertices: Element) -> Floats:
    """(n, 2) or (n, 3)."""
    return document.table(document.source(vertices, "POSITION", mesh), 3)[:, :3]


def primitives_of(document: Document, geometry: Element, warn: Warn) -> list[Primitive]:
    if (mesh := geometry.find("mesh")) is None:
        mesh = geometry.find("convex_mesh")
    if geometry.find("spline") is not None:
        warn("skipped its splines. Export them as meshes.")
    elif geometry.find("brep") is not None or (
        mesh is not None and "convex_hull_of" in mesh.attrib
    ):
        raise InputError("it holds a brep or a convex hull, and no mesh. Export it as triangles.")
    if mesh is None:
        return []
    found = (_primitive(document, mesh, each, warn) for each in mesh if each.tag in _KINDS)
    return [each for each in found if each is not None]


def _primitive(document: Document, mesh: Element, given: Element, warn: Warn) -> Primitive | None:
    loops = [each for each in given.iter() if each.tag in ("p", "h")]
    table = index_rows(given, numbers(given, " ".join(loop.text or "" for loop in loops)))
    if not len(table):
        return None
    if not (vertex := inputs(given, "VERTEX")):
        raise InputError(f"a <{given.tag}> has no input for VERTEX.")
    if len(listed := mesh.findall("vertices")) == 1:
        vertices = listed[0]
    else:
        vertices = document.find(vertex[0].get("source", ""), "vertices", near=mesh)
    known = positions(document, mesh, vertices)
    corner_ids = as_indices(table[:, offset_of(vertex[0])])
    ids, places = used_points(len(known), corner_ids)
    if known.shape[1] < 2:
        raise InputError("the points of a mesh have only one coordinate each.")
    points = np.zeros((len(ids), 3))
    points[:, : known.shape[1]] = known[ids]
    check_finite(points)
    corners = _corners(given, loops, table.shape[1], points[places], warn)

    colours = None
    try:
        if own := inputs(given, "COLOR"):
            colours = _colours(document, given, mesh, as_indices(table[:, offset_of(own[0])]))
        elif inputs(vertices, "COLOR"):
            colours = _colours(document, vertices, mesh, corner_ids)
    except ValueError:
        warn("some colours cannot be read, and are white.")
    colours = None if colours is None else colours[corners]
    return Primitive(ids, points, places[corners], colours, given.get("material", ""))


def _colours(document: Document, holder: Element, mesh: Element, picks: Ints) -> Colours:
    palette = document.table(document.source(holder, "COLOR", mesh), 3)[:, :4]
    if palette.shape[1] < 3:
        raise InputError("a colour has under three numbers.")
    used, places = used_points(len(palette), picks)
    return as_colours(palette[used])[places]


def _corners(given: Element, loops: list[Element], width: int, points: Floats, warn: Warn) -> Ints:
    """Triangles or segments, as places among the primitive's corners, which are at `points`."""
    kind, everything = given.tag, np.arange(len(points))
    rows: Ints
    if kind in _LISTS:
        if len(points) % _LISTS[kind]:
            raise InputError(f"a <{kind}> has {len(points)} corners, which make no whole cells.")
        rows = everything.reshape(-1, _LISTS[kind])
        if (count := given.get("count", "").strip()).isdecimal() and len(rows) != int(count):
            warn(f"a <{kind}> that holds {len(rows):,} cells may be misread: its count is {count}.")
        return rows
    if kind == "polylist" and (listed := given.find("vcount")) is not None:
        sizes = as_indices(numbers(listed))
    else:
        sizes = np.array([len((loop.text or "").split()) for loop in loops]) // width
    if sizes.min(initial=0) < 0 or sizes.sum() != len(points):
        raise InputError(f"the corners of a <{kind}> do not match their counts. {TRUNCATED}")
    cells = Cells.of_sizes(sizes, everything)
    if kind == "linestrips":
        starts = ranges(cells.offsets[:-1], np.maximum(sizes - 1, 0))
        return np.column_stack([starts, starts + 1])
    if any(loop.tag == "h" for loop in loops) and kind == "polygons":
        cells = _without_holes(cells, loops, points)
    if short := int(((cells.sizes > 0) & (cells.sizes < 3)).sum()):
        warn(f"skipped {counted(short, 'face')} with under three corners.")
    cells = cells.pick(np.flatnonzero(cells.sizes >= 3))
    if kind in ("polygons", "polylist"):
        return triangulate(points, *cells)[0]
    if kind == "tristrips":
        rows = unstrip(cells)[0]
    else:
        seconds = ranges(cells.offsets[:-1] + 1, cells.sizes - 2)
        rows = np.column_stack([cells.offsets[:-1].repeat(cells.sizes - 2), seconds, seconds + 1])
        rows = cells.connectivity[rows]
    is_join = (points[rows] == points[np.roll(rows, 1, axis=1)]).all(axis=2).any(axis=1)
    return rows[~is_join]


def _without_holes(cells: Cells, loops: list[Element], points: Floats) -> Cells:
    polygons: list[list[Ints]] = []
    for loop, corners in zip(loops, np.split(cells.connectivity, cells.offsets[1:-1]), strict=True):
        if loop.tag == "p":
            polygons.append([corners])
        elif len(corners) >= 3 and len(polygons[-1][0]) >= 3:
            polygons[-1].append(corners)
    joined = []
    for outer, *holes in polygons:
        if holes:
            first, own = outer[0], points[outer[0] : holes[-1][-1] + 1]
            outer = first + keyhole(own, outer - first, [hole - first for hole in holes])
        joined.append(outer)
    return Cells.of_sizes(np.array(list(map(len, joined))), np.concatenate(joined))
