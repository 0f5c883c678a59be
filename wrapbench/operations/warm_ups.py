"""Tiny jobs that between them call every kernel, with the types that real jobs give it.

They import what they need as they run, so a helper process starts with no more than that.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

import wrapbench as wb

_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T - 0.5
_QUADS = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)
_TRIANGLES = _QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
_ALPHA = 0.3


def _cubes(*centres: Any, size: float = 1.0, faces: Any = _TRIANGLES) -> Any:
    """A patch for each cube."""
    import pyvista as pv

    from wrapbench.io.patches import set_patches

    numbers = np.arange(len(centres))
    points = np.concatenate([size * _CORNERS + centre for centre in centres])
    mesh = pv.PolyData.from_regular_faces(points, np.concatenate([faces + 8 * n for n in numbers]))
    set_patches(mesh, np.repeat(numbers, len(faces)), [f"cube{number}" for number in numbers])
    return mesh


def _crossing() -> Any:
    return _cubes(0, (0.5, 0.3, 0.2))


def _cup() -> Any:
    return _cubes(0, faces=_TRIANGLES[2:])


def _sharpening() -> None:
    """The slowest kernel to compile. It is given nothing to do, so that it waits for no other."""
    from wrapbench.editing.surface import Cavity, Surface
    from wrapbench.geometry.target import Target
    from wrapbench.geometry.tree import Tree
    from wrapbench.surface.sharpening.skin import VERTEX, Marks
    from wrapbench.surface.sharpening.steps import STEPS, advance

    rows, zero, done = np.zeros((0, 3)), (0.0, 0.0, 0.0), np.full(4, len(STEPS))
    floats, ints, bits = np.zeros(0, np.float32), np.zeros(0, np.int32), np.zeros(0, np.uint8)
    tree = Tree(rows, ints.reshape(0, 3), floats, ints, zero, 1.0, zero, zero)
    mesh = tree, ints, ints, ints, np.zeros(0, bool), ints, ints, ints, done
    guard = Cavity.empty(), Target(tree, floats, 1.0, 1.0, True), 0, ints, 1.0
    marks = Marks(np.zeros(0, VERTEX), rows, bits, bits, rows, bits, ints, 1.0)
    advance(Surface(*mesh, (0, 0.0, 0.0), *guard, marks), ints, 0, 0.0, done)


def _wrap() -> None:
    wb.wrap_stages(wb.sample_mesh(), alpha="3%", sharp=False)  # which has pinches
    wb.alpha_wrap(_cubes(0), alpha=_ALPHA, sharp=False, seeds=[(0, 0, 0)])


def _notes() -> None:
    from wrapbench.operations.base.sources import as_soup
    from wrapbench.operations.wrap_steps.notes import summarize

    summarize(wb.alpha_wrap(_cubes(0), alpha=_ALPHA, sharp=False), as_soup(_cubes(0)), {})


def _options() -> None:
    finer = wb.LocalSize(_ALPHA / 2, bounds=(0, 1, 0, 1, 0, 1))
    wb.alpha_wrap(_crossing(), alpha=_ALPHA, sizes=[finer, wb.LocalSize(0.2, patches="cube0")])
    moved = np.eye(4)
    moved[0, 3] = 0.5
    wb.swept_volume(_cubes(0), [np.eye(4), moved], alpha=2 * _ALPHA)


def _gaps() -> None:
    wb.alpha_wrap(_cup(), alpha=_ALPHA / 2, sharp=False, gap=1.5, inside=[(0.1, 0, 0)])
    wb.find_leak(_cubes(0, faces=_TRIANGLES[1:]), (0, 0, 0), alpha=_ALPHA / 2)


def _octree() -> None:
    wb.wrap_stages(wb.sample_mesh(), alpha="5%", method="octree", sharp=False)  # needs refining


def _simplify() -> None:
    wb.simplify(_cubes(0, size=2), encloses=_cubes(0, size=0.1), tolerance=0.5)


def _detection() -> None:
    wb.check(_cubes(0))


def _curves() -> None:
    wb.find_self_intersections(_crossing()).curves()


def _fans() -> None:
    import pyvista as pv

    wb.find_self_intersections(pv.Cone(resolution=300))


def _enclosure() -> None:
    wb.check(_cubes(0, size=2), encloses=_cubes(0), avoids=_cubes(3))


def _cutting() -> None:
    wb.resolve_self_intersections(_crossing(), mode="cut")


def _solids() -> None:
    for mesh in (_crossing(), _cubes(0, (1, 1, 0)), _cubes(0, (0.5, 0.3, 0), faces=_TRIANGLES[1:])):
        wb.resolve_self_intersections(mesh)
    wb.resolve_self_intersections(_cubes(0, (0.5, 0.3, 0.2), *range(3, 90, 3)))  # mostly sound
    wb.resolve_self_intersections(_cubes(0, (0.5, 0.3, 0)))  # flush walls
    wb.resolve_self_intersections(_crossing(), keep_cavities=True)
    wb.resolve_self_intersections(_cubes(*range(0, 200, 2), faces=_TRIANGLES[:1]))


def _repair() -> None:
    wb.sanitize(_crossing(), tolerance=0.01)
    wb.repair(_cubes(0, (0.5, 0.3, 0.2), faces=_TRIANGLES[2:]))
    wb.repair(_cubes(0, faces=_TRIANGLES[:2]), thickness=0.1)
    skewed = _CORNERS + np.sin(np.arange(24).reshape(8, 3) ** 2) / 10
    wb.repair((skewed, _TRIANGLES[2:]))  # a hole that is not flat


def _slivers() -> None:
    from wrapbench.surface.slivers import without_slivers

    without_slivers(_CORNERS, _TRIANGLES, np.zeros(len(_TRIANGLES)))


def _files() -> None:
    import pyvista as pv

    from wrapbench.io.formats import obj, off, stl
    from wrapbench.io.formats.ply import mesh as ply
    from wrapbench.io.formats.point_lists import xyz

    mixed = pv.PolyData.from_irregular_faces(_CORNERS, [*_QUADS[1:], *_TRIANGLES[:2]])
    notes: list[str] = []
    for form, binary in product((stl, ply, obj, off, xyz), (True, False)):
        form.decode(b"".join(form.encode(mixed, binary, notes.append)), notes.append)


# First what the workbench opens with, then the longest, so that no core finishes one alone.
WARM_UPS: dict[str, Callable[[], None]] = {
    "sharpening": _sharpening,
    "files": _files,
    "detection": _detection,
    "fans": _fans,
    "curves": _curves,
    "wrap": _wrap,
    "octree": _octree,
    "enclosure": _enclosure,
    "notes": _notes,
    "options": _options,
    "simplify": _simplify,
    "cutting": _cutting,
    "solids": _solids,
    "slivers": _slivers,
    "gaps": _gaps,
    "repair": _repair,
}
