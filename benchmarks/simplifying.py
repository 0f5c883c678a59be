"""Time `simplify` beside the wrap of another checkout, and print a Markdown table.

OTHER is a checkout of release 0.1.0 with its own .venv. Both sides are timed in fresh processes
that take turns, and each counts its best run. Alpha is 1%, and the tolerance a third of that.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import models
import numpy as np
from startup import python_of

_TIMER = """
import sys, timeit, numpy, pyvista, wrapbench as wb
mesh = pyvista.PolyData.from_regular_faces(*numpy.load(sys.argv[1]).values())
wrap = wb.alpha_wrap(mesh, alpha="1%")
print(min(timeit.repeat(sys.argv[2], number=1, repeat=4, globals=globals())))
"""
_CALLS = (
    "wb.simplify(wrap, encloses=mesh, tolerance=f'{1 / 3}%')",
    "wb.alpha_wrap(mesh, alpha='1%')",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("folder", type=Path, nargs="?", help="by default, generated meshes")
    parser.add_argument("--min-faces", type=int, default=2000, help="leave out smaller inputs")
    given = parser.parse_args()
    pythons, ratios = (Path(sys.executable), python_of(given.other)), []
    print("| mesh | ms, simplify | ms, the other's wrap | ratio |\n|---|--:|--:|--:|")
    for name, shape in models.in_folder(given.folder) if given.folder else models.generated():
        if len(shape[1]) < given.min_faces:
            continue
        with tempfile.TemporaryDirectory() as folder:
            np.savez(path := Path(folder, "mesh.npz"), *shape)
            own, other = (
                float(subprocess.check_output([python, "-P", "-c", _TIMER, path, call]))
                for python, call in zip(pythons, _CALLS, strict=True)
            )
        ratios.append(own / other)
        print(
            f"| {name} | {1000 * own:,.0f} | {1000 * other:,.0f} | {ratios[-1]:.2f} |", flush=True
        )
    if not ratios:
        parser.error("no mesh has that many faces")
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main()
