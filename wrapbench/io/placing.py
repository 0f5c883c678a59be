"""A tree of nodes with transforms, as one mesh in which each placed shape is a patch."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, WrapbenchError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.io.cells import Cells, check_finite, poly_mesh, ranges
from wrapbench.io.colours import WHITE, Colours, set_colours
from wrapbench.io.limits import Outline, count_parts
from wrapbench.io.patches import set_patches
from wrapbench.io.units import Frame, set_frame
from wrapbench.runtime.cancellation import check_cancelled

TEXTURES_DROPPED = "its textures are not read. Bake them into vertex colours to keep them."
_KINDS = ("verts", "lines", "polys")  # by the width of a shape's rows
_ROWS_PER_PIECE = 1 << 18
_FEW_USED = 16  # with this many points to an index, sorting the indices beats marking the points


class Shape(NamedTuple):
    points: Floats  # (n, 3)
    rows: Ints  # (m, 3) triangles, (m, 2) segments or (m, 1) vertices
    colours: Colours | None = None  # of the points
    # Named parts of its own: for each row, an index into the names. "" is the node's name.
    sections: tuple[Ints, Sequence[str]] | None = None


class Node(NamedTuple):
    name: str  # "" takes the parent's
    matrix: Floats | None  # (4, 4) for column vectors; (k, 4, 4) for k copies; None for the world
    shapes: Sequence[Shape] = ()
    children: Sequence[Hashable] = ()  # keys of nodes


class _Copies(NamedTuple):
    """The places at which one node or shape stands."""

    matrices: Floats  # (k, 4, 4)
    ranks: Ints  # in a walk through the whole tree, depth first
    names: np.ndarray  # of str


class _Placed(NamedTuple):
    """A shape without unused points or names, and its copies."""

    shape: Shape
    sections: Ints
    names: list[str]
    copies: _Copies


class _Whole(NamedTuple):
    """The arrays of the whole scene."""

    points: Floats
    colours: Colours | None
    corners: Ints  # the rows, end to end
    ids: Ints  # for each row, an index into the titles
    titles: np.ndarray  # of str


@contextmanager
def decoding(form: str) -> Iterator[None]:
    """A malformed file may lack any key, or have any type in it. Make those an InputError."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (WrapbenchError, MemoryError):
        raise
    except RecursionError:
        raise InputError("its parts contain themselves, or are nested too deeply.") from None
    except Exception as error:
        reason = f"{type(error).__name__}: {error}".rstrip(". ")
        reason = f"it lacks {error}" if isinstance(error, KeyError) else reason
        raise InputError(f"it is not valid {form} ({reason}).") from error


def used_points(n_points: int, rows: Ints) -> tuple[Ints, Ints]:
    """`compact` for indices that are not checked yet. Many shapes may share one list of points."""
    if rows.size and not 0 <= rows.min() <= rows.max() < n_points:
        wrong = rows.min() if rows.min() < 0 else rows.max()
        raise InputError(f"the index {wrong} is out of range for {n_points} points.")
    if n_points < _FEW_USED * rows.size:
        return compact(n_points, rows)
    used, places = np.unique(rows, return_inverse=True)
    return used, places.reshape(rows.shape)


def coloured_by_corner(points: Floats, rows: Ints, corners: Colours) -> Shape:
    """From a colour for each index in `rows`. A point is repeated for each colour that it has."""
    keys = rows.astype(np.int64).ravel() << 32 | _packed(corners)
    distinct, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return Shape(points[distinct >> 32], places.reshape(rows.shape), corners.reshape(-1, 4)[firsts])


def _packed(colours: Colours) -> Ints:
    return np.ascontiguousarray(colours).view(np.uint32).ravel().astype(np.int64)


def transformed(points: Floats, matrices: Floats) -> Floats:
    """The points (k, n, 3) under each of the matrices (k, 4, 4)."""
    # Not a matrix product, which may round equal points differently by their place.
    columns = matrices[:, None, :3]
    return sum(points[:, i, None] * columns[..., i] for i in range(3)) + columns[..., 3]


def scene_mesh(
    roots: Sequence[Hashable],
    node_of: Callable[[Any], Node],
    unit: str | None,
    up_axis: str | None = None,
    weld: bool = False,
) -> pv.PolyData:
    """`weld` joins the points that have the same coordinates and colour."""
    node_of = cache(node_of)
    with np.errstate(all="ignore"):
        placed = _placed(roots, node_of, count_parts(roots, lambda key: _outline(node_of(key))))
        if not placed:
            raise InputError("the file places no geometry in its scene.")
        mesh = _merged(placed, weld)
    set_frame(mesh, Frame(unit, up_axis))
    return mesh


def _outline(node: Node) -> Outline:
    parts = sum(len(shape.sections[1]) if shape.sections else 1 for shape in node.shapes)
    rows = sum(min(len(s.points), s.rows.size) + len(s.rows) for s in node.shapes)
    copies = 1 if node.matrix is None else node.matrix.size // 16
    return Outline(node.children, max(parts, 1), rows, copies)


def _joined(parts: list[_Copies]) -> _Copies:
    return parts[0] if len(parts) == 1 else _Copies(*map(np.concatenate, zip(*parts, strict=True)))


def _placed(
    roots: Sequence[Hashable], node_of: Callable[[Any], Node], sizes: dict[Hashable, int]
) -> list[_Placed]:
    """Each node is visited once, for all of its copies."""
    waiting: dict[Hashable, list[_Copies]] = defaultdict(list)
    shapes: dict[int, tuple[Shape, list[_Copies]]] = {}

    def hand_down(copies: _Copies, children: Sequence[Hashable], skipped: int) -> None:
        for child in children:
            waiting[child].append(copies._replace(ranks=copies.ranks + skipped))
            skipped += sizes[child]

    hand_down(_Copies(np.eye(4)[None], np.zeros(1, np.int64), np.array([""], object)), roots, 0)
    for key in reversed(sizes):
        node, (above, ranks, names) = node_of(key), _joined(waiting.pop(key))
        if node.matrix is None:
            matrices = np.broadcast_to(np.eye(4), above.shape)
        elif node.matrix.ndim == 2:
            matrices = above @ node.matrix
        else:
            matrices, each = (above[:, None] @ node.matrix).reshape(-1, 4, 4), len(node.matrix)
            ranks = (ranks[:, None] + np.arange(each) * sizes[key] // max(each, 1)).ravel()
            names = names.repeat(each)
        if node.name:
            names = np.array([node.name], object).repeat(len(ranks))
        for place, shape in enumerate(node.shapes):
            if len(shape.rows) and len(ranks):
                own = _Copies(matrices, ranks + place, names)
                shapes.setdefault(id(shape), (shape, []))[1].append(own)
        hand_down(_Copies(matrices, ranks, names), node.children, max(len(node.shapes), 1))
        check_cancelled()
    return [_compacted(shape, _joined(parts)) for shape, parts in shapes.values()]


def _compacted(shape: Shape, copies: _Copies) -> _Placed:
    if not (is_finite := np.isfinite(copies.matrices).all(axis=(1, 2))).all():
        name = copies.names[is_finite.argmin()] or "a part"
        raise InputError(f"the transform of {name!r} is NaN or infinite.")
    used, rows = used_points(len(shape.points), shape.rows)
    sections, names = shape.sections or (np.zeros(len(rows), np.int32), [""])
    named, sections = compact(len(names), sections)
    own = Shape(shape.points[used], rows, None if shape.colours is None else shape.colours[used])
    return _Placed(own, sections, [names[index] for index in named], copies)


def _merged(placed: list[_Placed], weld: bool) -> pv.PolyData:
    points, colours, corners, ids, titles = _laid_out(placed)
    check_finite(points)
    if weld:
        kept, places = _welded(points, colours)
        points, corners = points[kept], places[corners]
        colours = None if colours is None else colours[kept]
    cells = {}
    for width, kind in enumerate(_KINDS, 1):
        own = (each for each in placed if each.shape.rows.shape[1] == width)
        size = sum(each.shape.rows.size * len(each.copies.ranks) for each in own)
        cells[kind], corners = Cells.of_rows(corners[:size].reshape(-1, width)), corners[size:]
        check_cancelled()
    mesh = poly_mesh(points, **cells)
    if colours is not None:
        set_colours(mesh, colours)
    if titles.tolist() != [""]:  # one shape without a name is no patch
        set_patches(mesh, ids, _distinct(titles.tolist()))
    return mesh


def _laid_out(placed: list[_Placed]) -> _Whole:
    """Copies are in the order of the tree, but vertices precede lines, and those faces."""
    counts = [len(each.copies.ranks) for each in placed]
    sizes_of_shapes = [(len(s.points), s.rows.size, len(s.rows), len(n)) for s, _, n, _ in placed]
    sizes = np.repeat(sizes_of_shapes, counts, axis=0)
    widths = np.repeat([each.shape.rows.shape[1] for each in placed], counts)
    order = np.lexsort([np.concatenate([each.copies.ranks for each in placed]), widths])
    starts = np.empty_like(sizes)
    starts[order] = sizes[order].cumsum(axis=0) - sizes[order]

    n_points, n_corners, n_rows, n_titles = sizes.sum(axis=0)
    has_colours = any(each.shape.colours is not None for each in placed)
    whole = _Whole(
        np.empty((n_points, 3)),
        np.full((n_points, 4), WHITE, np.uint8) if has_colours else None,
        np.empty(n_corners, np.int32),
        np.empty(n_rows, np.int32),
        np.empty(n_titles, object),
    )
    for each, own in zip(placed, np.split(starts, np.cumsum(counts)[:-1]), strict=True):
        step = _ROWS_PER_PIECE // len(each.shape.rows) + 1
        for first in range(0, len(own), step):
            _put(whole, each, slice(first, first + step), own)
    return whole


def _put(whole: _Whole, placed: _Placed, piece: slice, starts: Ints) -> None:
    """Some copies of a shape. A row of `starts` has a copy's first point, corner, row and title."""
    shape, matrices, names = placed.shape, placed.copies.matrices[piece], placed.copies.names[piece]
    point, corner, row, title = starts[piece].T
    is_mirrored = np.linalg.det(matrices[:, :3, :3])[:, None, None] < 0
    rows = np.where(is_mirrored, shape.rows[:, ::-1], shape.rows) + point[:, None, None]
    given = np.array(placed.names, object)
    _fill(whole.points, point, transformed(shape.points, matrices))
    _fill(whole.corners, corner, rows.reshape(len(rows), -1))
    _fill(whole.ids, row, placed.sections + title[:, None])
    _fill(whole.titles, title, np.where(given == "", names[:, None], given))
    if whole.colours is not None and shape.colours is not None:
        _fill(whole.colours, point, shape.colours[None].repeat(len(point), axis=0))


def _fill(target: np.ndarray, starts: Ints, blocks: np.ndarray) -> None:
    """Put block i at `starts[i]`."""
    size = blocks.shape[1]
    if len(starts) == 1:
        target[starts[0] : starts[0] + size] = blocks[0]
    else:
        target[ranges(starts, np.full(len(starts), size))] = blocks.reshape(-1, *blocks.shape[2:])
    check_cancelled()


def _welded(points: Floats, colours: Colours | None) -> tuple[Ints, Ints]:
    """The points to keep, and the place of each point among those."""
    first = first_equal(points)
    if colours is not None:
        check_cancelled()
        first = first_equal(np.column_stack([first, _packed(colours), np.zeros(len(first))]))
    return compact(len(points), first)


def _distinct(titles: list[str]) -> list[str]:
    """A name that is taken gets a number behind."""
    names: dict[str, None] = {}
    counts, given = Counter[str](), set(titles)
    for title in titles:
        name = stem = title or "part"
        while name in names or (name != title and name in given):
            counts[stem] += 1
            name = f"{stem}_{counts[stem] + 1}"
        names[name] = None
        check_cancelled()
    return list(names)
