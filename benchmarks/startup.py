"""How long a user waits: python benchmarks/startup.py [MESH] [--other CHECKOUT].

MESH should have about 3,000 faces. Another checkout, with its own .venv, takes turns with this one.
Each has a cache of its own, and the medians of the wall times count.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyvista as pv

Command = list[str | Path]


class Checkout:
    def __init__(self, python: Path, folder: Path) -> None:
        self.python, self.folder, self.cache = python, folder, folder / "cache"
        folder.mkdir()

    def seconds(self, command: Command, *, empty: bool) -> float:
        if empty:
            shutil.rmtree(self.cache, ignore_errors=True)
        start = time.perf_counter()
        done = subprocess.run(
            [self.python, "-P", "-m", "wrapbench", *command],
            cwd=self.folder,
            env=os.environ | {"NUMBA_CACHE_DIR": str(self.cache)},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(f"{self.python} failed at {command}:\n{done.stderr}")
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", type=Path, nargs="?")
    parser.add_argument("--other", type=Path)
    parser.add_argument("--rounds", type=int, default=3, help="3 times as many with a full cache")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        mesh = given.mesh.absolute() if given.mesh else folder / "bottle.stl"
        if not given.mesh:
            pv.ParametricFigure8Klein(u_res=40, v_res=40).save(mesh)
        checkouts = [Checkout(Path(sys.executable), folder / "this")]
        if given.other:
            scripts = given.other.absolute() / ".venv" / ("Scripts" if os.name == "nt" else "bin")
            checkouts.append(Checkout(scripts / "python", folder / "other"))
        wrap: Command = ["wrap", mesh, "-o", "wrap.stl"]
        for title, command, empty in (
            ("wrap, empty cache", wrap, True),
            ("wrap, full cache", wrap, False),
            ("compile", ["compile"], True),
        ):
            turns = [
                [each.seconds(command, empty=empty) for each in checkouts]
                for _ in range(given.rounds * (1 if empty else 3))
            ]
            medians = map(statistics.median, zip(*turns, strict=True))
            print(f"| {title} |", *(f"{seconds:.2f} s |" for seconds in medians), flush=True)


if __name__ == "__main__":
    main()
