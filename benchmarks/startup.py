"""How long a user waits, beside another checkout: python benchmarks/startup.py OTHER [MESH].

OTHER is a checkout of release 0.1.0 with its own .venv. The two take turns, each with a cache of
its own, and the medians of their wall times are compared. MESH should have about 3,000 faces.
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

    def seconds(self, commands: list[Command], *, empty: bool) -> float:
        if empty:
            shutil.rmtree(self.cache, ignore_errors=True)
        start = time.perf_counter()
        for command in commands:
            done = subprocess.run(
                [self.python, "-P", "-m", "wrapbench", *command],
                cwd=self.folder,
                env=os.environ | {"NUMBA_CACHE_DIR": str(self.cache)},
                capture_output=True,
                text=True,
            )
            if done.returncode > 1 or "Traceback" in done.stderr:  # 1 is a negative verdict
                sys.exit(f"{self.python} failed at {command}:\n{done.stderr}")
        return time.perf_counter() - start


def python_of(checkout: Path) -> Path:
    return checkout.absolute() / ".venv" / ("Scripts" if os.name == "nt" else "bin") / "python"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("mesh", type=Path, nargs="?")
    parser.add_argument("--rounds", type=int, default=3, help="3 times as many with a full cache")
    given = parser.parse_args()
    python = python_of(given.other)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        mesh = given.mesh.absolute() if given.mesh else folder / "bottle.stl"
        if not given.mesh:
            pv.ParametricFigure8Klein(u_res=40, v_res=40).save(mesh)
        ours, theirs = Checkout(Path(sys.executable), folder / "a"), Checkout(python, folder / "b")
        wrap: list[Command] = [["wrap", mesh, "-o", "wrap.stl"]]
        sample = Path("wrapbench-demo", "sample.stl")
        five_waits: list[Command] = [
            ["demo"],
            ["demo", "--method", "octree"],
            ["resolve", sample, "-o", "resolved.stl"],
            ["intersections", sample, "-o", "curves.vtp"],
            ["demo", "--simplify", "0.5%"],
        ]
        cases: list[tuple[str, list[Command], list[Command], bool, int]] = [
            ("wrap, empty cache", wrap, wrap, True, given.rounds),
            ("wrap, full cache", wrap, wrap, False, 3 * given.rounds),
            ("compile, beside five first commands", [["compile"]], five_waits, True, given.rounds),
        ]
        print("| | this | other | ratio |\n|---|--:|--:|--:|")
        for title, own, other, empty, rounds in cases:
            turns = [
                (ours.seconds(own, empty=empty), theirs.seconds(other, empty=empty))
                for _ in range(rounds)
            ]
            new, old = map(statistics.median, zip(*turns, strict=True))
            print(f"| {title} | {new:.2f} s | {old:.2f} s | {new / old:.2f} |", flush=True)


if __name__ == "__main__":
    main()
