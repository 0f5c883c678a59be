"""The meshes that the benchmarks run on: generated ones, or those of a folder."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyvista as pv

import wrapbench as wb

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import oracle
import shapes

Shape = tuple[np.ndarray, np.ndarray]


def scan(n_faces: int) -> Shape:
    """A bumpy ring of about that many faces. Its shape does not depend on their number."""
    points, faces = shapes.torus(round((n_faces / 4) ** 0.5))
    return points + 0.04 * np.sin(9 * points[:, [1, 2, 0]]), faces


def crossing_scans(n_faces: int) -> Shape:
    half = scan(n_faces // 2)
    return shapes.join(half, shapes.rotated(half, 1))


def fan(n_faces: int) -> Shape:
    """A disc whose triangles all share its centre."""
    steps = np.arange(n_faces)
    rim = np.exp(2j * np.pi * steps / n_faces)
    points = np.column_stack(
        [np.append(rim.real, 0), np.append(rim.imag, 0), np.zeros(n_faces + 1)]
    )
    return points, np.column_stack([np.full(n_faces, n_faces), steps, np.roll(steps, -1)])


def generated() -> Iterator[tuple[str, Shape]]:
    random = np.random.default_rng(0)
    points, faces = scan(200_000)
    yield "assembly", triangles_of(wb.sample_mesh())
    yield "scan with holes", (points, faces[np.sin(7 * points[faces[:, 0]]).sum(axis=1) < 2.6])
    yield "crossing scans", crossing_scans(40_000)
    yield "boxes", shapes.integer_boxes(random, 150, 12)[0]
    yield "turned cubes", shapes.join(*(shapes.rotated(shapes.box(), seed) for seed in range(12)))


def in_folder(folder: Path) -> Iterator[tuple[str, Shape]]:
    for path in sorted(folder.iterdir()):
        try:
            yield path.name, triangles_of(wb.read(path))
        except wb.InputError as error:
            print(f"Left out {path.name}: {error}", file=sys.stderr)


def triangles_of(mesh: pv.PolyData) -> Shape:
    """Welded triangles with area, each once: the input on which all the programs agree."""
    mesh = mesh.triangulate(pass_verts=False, pass_lines=False)
    if not mesh.n_cells:
        raise wb.InputError("It has no faces.")
    points, faces = oracle.arrays(mesh)
    faces = faces[oracle.has_area(points, faces)]
    return points, faces[np.sort(np.unique(np.sort(faces), axis=0, return_index=True)[1])]
