"""A tree of nodes with transforms, as one mesh in which each placed shape is a patch."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, WrapbenchError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.io.cells import Cells, check_finite, poly_mesh
from wrapbench.io.colours import WHITE, Colours, set_colours
from wrapbench.io.patches import set_patches
from wrapbench.io.units import set_units
from wrapbench.runtime.cancellation import check_cancelled
from wrapbench.runtime.memory import require_memory

_KINDS = ("verts", "lines", "polys")  # by the width of a shape's rows
_MOST_NODES = 1_000_000
_BYTES_PER_ROW = 150  # of a point or a cell, with the copies made on the way


class Shape(NamedTuple):
    points: Floats  # (n, 3)
    rows: Ints  # (m, 3) triangles, (m, 2) segments or (m, 1) vertices
    colours: Colours | None = None  # of the points
    # Named parts of its own: for each row, an index into the names. "" is the node's name.
    sections: tuple[Ints, Sequence[str]] | None = None


class Node(NamedTuple):
    name: str  # "" takes the parent's
    matrix: Floats  # (4, 4), for column vectors
    shapes: Sequence[Shape] = ()
    children: Sequence[Hashable] = ()  # keys of nodes


@contextmanager
def decoding(form: str) -> Iterator[None]:
    """Libraries meet a malformed file with errors of any type. Make those an InputError."""
    try:
        yield
    except (WrapbenchError, MemoryError):
        raise
    except RecursionError:
        raise InputError("its parts contain themselves, or are nested too deeply.") from None
    except Exception as error:
        reason = f"{type(error).__name__}: {error}".rstrip(". ")
        raise InputError(f"it is not valid {form} ({reason}).") from error


def coloured_by_corner(points: Floats, rows: Ints, corners: Colours) -> Shape:
    """From a colour for each index in `rows`. A point is repeated for each colour that it has."""
    keys = rows.astype(np.int64).ravel() << 32 | _packed(corners)
    distinct, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return Shape(points[distinct >> 32], places.reshape(rows.shape), corners.reshape(-1, 4)[firsts])


def _packed(colours: Colours) -> Ints:
    return np.ascontiguousarray(colours).view(np.uint32).ravel().astype(np.int64)


def scene_mesh(
    roots: Sequence[Hashable], node_of: Callable[[Any], Node], unit: str | None, weld: bool = False
) -> pv.PolyData:
    """`weld` joins the points that have the same coordinates and colour."""
    node_of = cache(node_of)
    _check_size(roots, node_of)
    placed = [item for root in roots for item in _placed(root, node_of, np.eye(4), "")]
    check_cancelled()
    if not placed:
        raise InputError("the file places no geometry in its scene.")
    placed.sort(key=lambda item: item[1].rows.shape[1])  # the order of cells in a PolyData
    shapes = [shape for _, shape in placed]
    points = np.concatenate([shape.points for shape in shapes])
    check_finite(points)
    colours = None
    if any(shape.colours is not None for shape in shapes):
        plain = np.broadcast_to(np.array(WHITE, np.uint8), (len(points), 4))
        colours = np.concatenate(
            [plain[: len(s.points)] if s.colours is None else s.colours for s in shapes]
        )
    kept: Ints = np.arange(len(points))
    places = kept
    if weld:
        keys = first_equal(points).astype(np.int64) << 32
        keys |= 0 if colours is None else _packed(colours)
        check_cancelled()
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        kept, places = compact(len(points), firsts[groups])
        check_cancelled()
    rows: dict[str, list[Ints]] = {}
    starts = np.cumsum([0, *(len(shape.points) for shape in shapes)])
    for shape, start in zip(shapes, starts, strict=False):
        rows.setdefault(_KINDS[shape.rows.shape[1] - 1], []).append(places[shape.rows + start])
    cells = {kind: Cells.of_rows(np.concatenate(parts)) for kind, parts in rows.items()}
    check_cancelled()
    mesh = poly_mesh(points[kept], **cells)
    if colours is not None:
        set_colours(mesh, colours[kept])
    _name_patches(mesh, placed)
    set_units(mesh, unit)
    return mesh


def _check_size(roots: Sequence[Hashable], node_of: Callable[[Any], Node]) -> None:
    """A small file can ask for any number of instances of instances."""

    @cache
    def size(key: Hashable) -> tuple[int, int]:
        node = node_of(key)
        for shape in node.shapes:
            Cells.of_rows(shape.rows).check(len(shape.points), noun="a part's cell")
        below = [size(child) for child in node.children]
        own = sum(len(shape.points) + len(shape.rows) for shape in node.shapes)
        return 1 + sum(n for n, _ in below), own + sum(n for _, n in below)

    if sum(size(root)[0] for root in roots) > _MOST_NODES:
        raise InputError(f"it places over {_MOST_NODES:,} parts. Export fewer.")
    rows = sum(size(root)[1] for root in roots)
    require_memory(rows * _BYTES_PER_ROW, "The scene", "Export fewer parts.")


def _placed(
    key: Hashable, node_of: Callable[[Any], Node], above: Floats, name: str
) -> Iterator[tuple[str, Shape]]:
    node = node_of(key)
    matrix, name = above @ node.matrix, node.name or name
    if not np.isfinite(matrix).all():
        raise InputError(f"the transform of {name or 'a part'!r} is NaN or infinite.")
    for shape in node.shapes:
        if len(shape.rows):
            used, rows = compact(len(shape.points), shape.rows)
            check_cancelled()
            with np.errstate(all="ignore"):
                # Not a matrix product, which may round equal points differently by their place.
                axes = shape.points[used].astype(np.float64).T
                points = sum(axes[i, :, None] * matrix[:3, i] for i in range(3)) + matrix[:3, 3]
            rows = rows[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else rows
            colours = None if shape.colours is None else shape.colours[used]
            yield name, Shape(points, rows, colours, shape.sections)
    for child in node.children:
        yield from _placed(child, node_of, matrix, name)


def _name_patches(mesh: pv.PolyData, placed: list[tuple[str, Shape]]) -> None:
    """A name that is taken gets a number behind. One shape without a name is no patch."""
    titles: list[str] = []
    ids = []
    for name, shape in placed:
        sections, own = shape.sections or (np.zeros(len(shape.rows), np.int64), [""])
        used, sections = compact(len(own), sections)
        ids.append(sections + len(titles))
        titles += [own[index] or name for index in used]
    if titles == [""]:
        return
    names: dict[str, None] = {}
    counts, given = Counter[str](), set(titles)
    for title in titles:
        name = stem = title or "part"
        while name in names or (name != title and name in given):
            counts[stem] += 1
            name = f"{stem}_{counts[stem] + 1}"
        names[name] = None
    set_patches(mesh, np.concatenate(ids), list(names))
