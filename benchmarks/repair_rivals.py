"""`repair` against pymeshfix and PyMeshLab on the broken meshes of a folder. libigl judges.

Each program runs in a process of its own, once to warm up and once timed.
"""

import argparse
import multiprocessing
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from models import Shape, oracle

import wrapbench as wb


def ours(points: np.ndarray, faces: np.ndarray) -> Shape:
    warnings.simplefilter("ignore", wb.WrapbenchWarning)
    solid = wb.repair((points, faces))
    return np.asarray(solid.points), solid.regular_faces


def meshfix(points: np.ndarray, faces: np.ndarray) -> Shape:
    import pymeshfix

    return pymeshfix.clean_from_arrays(
        points, faces.astype(np.int32), joincomp=False, remove_smallest_components=False
    )


def meshlab(points: np.ndarray, faces: np.ndarray) -> Shape:
    """It has no single call for this, so these are its cleaning filters in their usual order."""
    import pymeshlab

    meshes = pymeshlab.MeshSet()
    meshes.add_mesh(pymeshlab.Mesh(points, faces.astype(np.int32)))
    meshes.meshing_remove_duplicate_faces()
    meshes.meshing_remove_null_faces()
    meshes.meshing_repair_non_manifold_edges()
    meshes.meshing_repair_non_manifold_vertices()
    meshes.meshing_re_orient_faces_coherently()
    meshes.meshing_close_holes(maxholesize=100_000)
    return meshes.current_mesh().vertex_matrix(), meshes.current_mesh().face_matrix()


PROGRAMS = {"wrapbench": ours, "pymeshfix": meshfix, "PyMeshLab": meshlab}


def timed(name: str, shape: Shape) -> tuple[Shape, float]:
    PROGRAMS[name](*oracle.arrays(wb.sample_mesh()))
    start = time.process_time()
    return PROGRAMS[name](*shape), time.process_time() - start


def verdict(result: Any, shape: Shape) -> str:
    """Whether it is valid, whether nothing is lost, and the share of it that is input surface."""
    if not len(result[1]):
        return "no | no | empty"
    size = np.linalg.norm(np.ptp(shape[0], axis=0))
    spots = oracle.points_on(shape)
    spots = spots[oracle.distances(spots, result) > 1e-3 * size]
    whole = not len(spots) or (oracle.windings(spots, result) > 0.5).all()
    corners = result[0][result[1]]
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
    share = np.average(oracle.distances(corners.mean(axis=1), shape) < 1e-5 * size, weights=areas)
    answers = [
        "yes" if holds else "no"
        for holds in (not oracle.solid_faults(oracle.arrays(result)), whole)
    ]
    return " | ".join([*answers, f"{share:.0%}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--most", type=int, default=60_000, help="faces; larger are left out")
    parser.add_argument("--timeout", type=float, default=120, help="seconds for one run")
    options = parser.parse_args()
    print(
        "| mesh | program | valid | nothing lost | original | CPU time / ours |",
        "|---" * 6 + "|",
        sep="\n",
    )
    context = multiprocessing.get_context("spawn")
    pools = {name: context.Pool(1) for name in PROGRAMS}
    for path in sorted(options.folder.iterdir()):
        try:
            mesh = wb.read(path).triangulate(pass_verts=False, pass_lines=False)
        except wb.InputError:
            continue
        if not 0 < mesh.n_cells <= options.most or wb.check(mesh).ok:
            continue
        shape, own = oracle.arrays(mesh), np.nan
        for name in PROGRAMS:
            try:
                result, seconds = pools[name].apply_async(timed, (name, shape)).get(options.timeout)
            except Exception as error:
                print(f"| {path.name} | {name} | no | no | {type(error).__name__} | |", flush=True)
                pools[name].terminate()
                pools[name] = context.Pool(1)
                continue
            own = seconds if name == "wrapbench" else own
            row = f"{verdict(result, shape)} | {seconds / own:.2g}"
            print(f"| {path.name} | {name} | {row} |", flush=True)
    for pool in pools.values():
        pool.terminate()


if __name__ == "__main__":
    main()
