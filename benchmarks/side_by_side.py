"""Time wrapbench beside CGAL, libigl, MeshLib or trueform, and print a Markdown table.

The two sides take turns, and each counts its best run. Ours is the whole public call, from PolyData
to PolyData. The peer's is its own call alone, with no tree kept from an earlier run. libigl judges
every result of ours.
"""

import argparse
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import igl.copyleft.cgal as libigl
import models
import numpy as np
import trueform
from CGAL import CGAL_Alpha_wrap_3, CGAL_Kernel, CGAL_Polyhedron_3
from meshlib import mrmeshnumpy, mrmeshpy
from models import Shape, oracle, shapes

import wrapbench as wb


class Race(NamedTuple):
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    counts: Callable[[Any, Any], tuple[int, int]]  # the sizes of the two results
    faults: Callable[[Any], list[str]]


def diagonal(shape: Shape) -> float:
    return math.dist(shape[0].min(axis=0), shape[0].max(axis=0))


def wrap(shape: Shape, percent: float, method: str = "delaunay", sharp: bool = True) -> Race:
    alpha = diagonal(shape) * percent / 100
    corners = CGAL_Alpha_wrap_3.Point_3_Vector([CGAL_Kernel.Point_3(*p) for p in shape[0].tolist()])
    polygons = CGAL_Alpha_wrap_3.Polygon_Vector(
        list(map(CGAL_Alpha_wrap_3.Int_Vector, shape[1].tolist()))
    )

    def theirs() -> Any:
        result = CGAL_Polyhedron_3.Polyhedron_3()
        CGAL_Alpha_wrap_3.alpha_wrap_3(corners, polygons, alpha, alpha / 30, result)
        return result

    return Race(
        partial(wb.alpha_wrap, shapes.poly(shape), alpha=alpha, method=method, sharp=sharp),
        theirs,
        lambda own, other: (own.n_cells, other.size_of_facets()),
        partial(oracle.wrap_faults, source=shape),
    )


def simplify(shape: Shape, percent: float) -> Race:
    mesh = shapes.poly(shape)
    wrapping = partial(wb.alpha_wrap, mesh, alpha=f"{percent}%")
    return Race(
        partial(wb.simplify, wrapping(), encloses=mesh, tolerance=f"{percent / 3}%"),
        wrapping,
        lambda own, other: (own.n_cells, other.n_cells),
        partial(oracle.wrap_faults, source=shape),
    )


def detect(shape: Shape, _: float) -> Race:
    expected = oracle.crossing_pairs(*shape)
    return Race(
        partial(wb.find_self_intersections, shapes.poly(shape)),
        partial(libigl.remesh_self_intersections, *shape, detect_only=True),
        lambda own, _: (len(own), len(expected)),
        lambda own: ["other pairs"] * (set(map(tuple, own.pairs.tolist())) != expected),
    )


def detect_meshlib(shape: Shape, percent: float) -> Race:
    """MeshLib works in float32 on a mesh that it has made manifold, so its pairs can differ."""
    mesh = mrmeshnumpy.meshFromFacesVerts(shape[1].astype(np.int32), shape[0].astype(np.float32))

    def theirs() -> Any:
        mesh.invalidateCaches()
        return mrmeshpy.findSelfCollidingTriangles(mrmeshpy.MeshPart(mesh))

    race = detect(shape, percent)
    return race._replace(theirs=theirs, counts=lambda own, other: (len(own), len(other)))


def resolve(shape: Shape, _: float) -> Race | None:
    if oracle.solid_faults(shape, manifold=False) != ["self-intersections"]:
        return None  # libigl needs closed input
    return Race(
        partial(wb.resolve_self_intersections, shapes.poly(shape)),
        partial(libigl.outer_hull, *shape),
        lambda own, other: (own.n_cells, len(other[1])),
        partial(oracle.solid_faults, manifold=False),
    )


def resolve_trueform(shape: Shape, percent: float) -> Race | None:
    points, faces = np.ascontiguousarray(shape[0]), shape[1].astype(np.int32)
    race = resolve(shape, percent)
    return race and race._replace(
        theirs=lambda: trueform.outer_shell(trueform.Mesh(faces, points)),
        counts=lambda own, other: (own.n_cells, len(other.faces)),
    )


JOBS = {  # the race, the other side, and what is counted
    "wrap": (wrap, "CGAL", "faces"),
    "plain": (partial(wrap, sharp=False), "CGAL", "faces"),
    "octree": (partial(wrap, method="octree"), "CGAL", "faces"),
    "simplify": (simplify, "the wrap", "faces"),
    "detect": (detect, "libigl", "pairs"),
    "detect-meshlib": (detect_meshlib, "MeshLib", "pairs"),
    "resolve": (resolve, "libigl", "faces"),
    "resolve-trueform": (resolve_trueform, "trueform", "faces"),
}


def best_times(race: Race, turns: int) -> tuple[list[float], list[Any]]:
    best, results = [math.inf, math.inf], [race.ours(), None]  # that run loads the kernels
    for _ in range(turns):
        for side, call in enumerate((race.ours, race.theirs)):
            start = time.perf_counter()
            result = call()
            best[side], results[side] = min(best[side], time.perf_counter() - start), result
    return best, results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("folder", type=Path, nargs="?", help="by default, generated meshes")
    parser.add_argument("--alpha", type=float, default=1, help="in percent of the diagonal")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--min-faces", type=int, default=0, help="leave out smaller inputs")
    options = parser.parse_args()
    warnings.simplefilter("ignore", wb.WrapbenchWarning)
    make_race, peer, counted = JOBS[options.job]

    print(f"| mesh | faces in | ms | ms, {peer} | speed | {counted} | {counted}, {peer} | valid |")
    print("|---|--:|--:|--:|--:|--:|--:|---|")
    ratios, all_valid = [], True
    for name, shape in models.in_folder(options.folder) if options.folder else models.generated():
        if len(shape[1]) < options.min_faces or not (race := make_race(shape, options.alpha)):
            continue
        (own, other), results = best_times(race, options.turns)
        ratios.append(other / own)
        faults, counts = race.faults(results[0]), race.counts(*results)
        all_valid &= not faults
        print(
            f"| {name} | {len(shape[1]):,} | {1000 * own:,.1f} | {1000 * other:,.1f} | "
            f"{ratios[-1]:#.3g} x | {counts[0]:,} | {counts[1]:,} | {'; '.join(faults) or 'yes'} |",
            flush=True,
        )
    if not ratios:
        parser.error("no mesh is fit for this job")
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):#.3g} x the speed of {peer}.")
    return int(not all_valid)


if __name__ == "__main__":
    sys.exit(main())
