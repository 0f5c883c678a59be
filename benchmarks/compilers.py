"""The compilers on the same jobs: python benchmarks/compilers.py [MESH ...].

Each runs every operation on the sample and the meshes, in a process of its own. It prints the time
that the operations take once compiled, and fails if any byte of a result differs.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyvista as pv

import wrapbench as wb
from wrapbench.runtime.choice import COMPILERS

OPERATIONS: dict[str, Callable[[pv.PolyData], pv.PolyData]] = {
    "wrap": lambda mesh: wb.alpha_wrap(mesh),
    "wrap with a gap": lambda mesh: wb.alpha_wrap(mesh, alpha="3%", gap="10%", sharp=False),
    "octree": lambda mesh: wb.alpha_wrap(mesh, alpha="3%", method="octree", sharp=False),
    "simplify": lambda mesh: wb.simplify(
        wb.alpha_wrap(mesh, alpha="4%", sharp=False), encloses=mesh, tolerance="0.5%"
    ),
    "intersections": lambda mesh: wb.find_self_intersections(mesh).curves(),
    "resolve": lambda mesh: wb.resolve_self_intersections(mesh),
    "repair": lambda mesh: wb.repair(mesh),
}


def digest(mesh: pv.PolyData) -> str:
    arrays = [mesh.points, mesh.faces, mesh.lines]
    arrays += [*mesh.point_data.values(), *mesh.cell_data.values()]
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).hexdigest()


def measure(paths: list[Path]) -> dict[str, tuple[list[str], float]]:
    """For each operation, the digests of its results and its seconds."""
    warnings.simplefilter("ignore")
    meshes, found = [wb.sample_mesh(), *map(wb.read, paths)], {}
    for name, operation in OPERATIONS.items():
        operation(meshes[0])
        start = time.perf_counter()
        results = list(map(operation, meshes))
        found[name] = list(map(digest, results)), time.perf_counter() - start
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", type=Path, nargs="*")
    parser.add_argument("--json", action="store_true", help="the compiler in use alone, as JSON")
    given = parser.parse_args()
    if given.json:
        print(json.dumps(measure(given.meshes)))
        return
    runs = []
    for compiler in COMPILERS:
        chosen = os.environ | {"WRAPBENCH_COMPILER": compiler}
        subprocess.run([sys.executable, "-m", "wrapbench", "compile", "-q"], env=chosen, check=True)
        command = [sys.executable, __file__, "--json", *given.meshes]
        runs.append(json.loads(subprocess.check_output(command, env=chosen)))
    print(f"| | equal | {' | '.join(COMPILERS)} |\n|---|---|{'--:|' * len(COMPILERS)}")
    verdicts = []
    for name in OPERATIONS:
        digests, seconds = zip(*(run[name] for run in runs), strict=True)
        verdicts.append("yes" if all(each == digests[0] for each in digests) else "NO")
        print(f"| {name} | {verdicts[-1]} | {' | '.join(f'{each:.2f} s' for each in seconds)} |")
    sys.exit("NO" in verdicts)


if __name__ == "__main__":
    main()
