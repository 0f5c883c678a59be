"""Time and peak memory as the input and the output grow tenfold, as a Markdown table and a plot.

Each figure comes from a fresh process. Memory is its peak beyond the imports and the kernels, so it
includes the input's own arrays. Reading the peak needs Linux.

A second table has the longest waits for progress and for Ctrl-C on a large input, on one thread.
"""

import argparse
import multiprocessing
import os
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import models
import numpy as np
import stalls

import wrapbench as wb

BYTES_PER_INPUT_FACE, BYTES_PER_OUTPUT_FACE = 400, 800
LONGEST_STALL, FACES_FOR_STALLS = 1.0, 3_000_000
GROWTH = (1, 10**0.5, 10)


class Run(NamedTuple):
    faces_in: int
    size_out: int
    seconds: float
    peak: int  # bytes


SERIES = {  # from the growth to the input, and to alpha if it is wrapped
    "wrap, growing input": lambda k: (models.scan(round(300_000 * k)), "1%"),
    "wrap, growing output": lambda k: (models.scan(30_000), f"{0.252 / k**0.5}%"),
    "detection": lambda k: (models.crossing_scans(round(300_000 * k)), None),
    "detection, one fan": lambda k: (models.fan(round(5_000 * k)), None),
}


def _resident(key: str) -> int:
    return 1024 * int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _work(shape: models.Shape, alpha: str | None) -> int:
    if alpha is None:
        return len(wb.find_self_intersections(shape))
    return wb.alpha_wrap(shape, alpha=alpha, sharp=False).n_cells


def _measure(path: Path, alpha: str | None) -> Run:
    _work(models.crossing_scans(2000), alpha and "5%")
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _resident("VmRSS")
    with np.load(path) as stored:
        shape = stored["points"], stored["faces"]
    start = time.perf_counter()
    size = _work(shape, alpha)
    return Run(len(shape[1]), size, time.perf_counter() - start, _resident("VmHWM") - before)


def measure(shape: models.Shape, alpha: str | None, turns: int = 3) -> Run:
    """The least time and the most memory of several runs."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "mesh.npz"), points=shape[0], faces=shape[1])
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            runs = [pool.apply(_measure, (path, alpha)) for _ in range(turns)]
    return min(runs)._replace(peak=max(run.peak for run in runs))


def plot(series: dict[str, list[Run]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    for (name, runs), marker in zip(series.items(), "os^v", strict=True):
        faces = [run.size_out if "output" in name else run.faces_in for run in runs]
        left.loglog(faces, [run.seconds for run in runs], marker=marker, label=name)
        right.loglog(faces, [run.peak / 1e6 for run in runs], marker=marker)
    for axes, label in ((left, "seconds"), (right, "peak memory, MB")):
        axes.set(xlabel="faces of the side that grows", ylabel=label)
        axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    figure.savefig(path, dpi=110)


def report_stalls() -> bool:
    os.environ["WRAPBENCH_THREADS"] = "1"
    print("| job | without progress, s | ending at | deaf to Ctrl-C, s | ending at |")
    print("|---|--:|---|--:|---|")
    longest = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for _, job in stalls.jobs(20_000, Path(folder)):  # imports, and loads the kernels
            stalls.measure(job)
        for name, job in stalls.jobs(FACES_FOR_STALLS, Path(folder)):
            gaps = stalls.measure(job)
            longest = max(longest, *(gap.longest for gap in gaps))
            cells = " | ".join(f"{gap.longest:.2f} | {gap.place}" for gap in gaps)
            print(f"| {name} | {cells} |", flush=True)
    return longest <= LONGEST_STALL


def report_growth(plot_path: Path | None) -> bool:
    print("| job | faces in | faces or pairs out | seconds | peak MB | budget MB |")
    print("|---|--:|--:|--:|--:|--:|")
    series: dict[str, list[Run]] = {name: [] for name in SERIES}
    within_budget = True
    for name, make in SERIES.items():
        for growth in GROWTH:
            shape, alpha = make(growth)
            series[name].append(run := measure(shape, alpha))
            budget = BYTES_PER_INPUT_FACE * run.faces_in + BYTES_PER_OUTPUT_FACE * run.size_out
            within_budget &= alpha is None or run.peak <= budget
            print(
                f"| {name} | {run.faces_in:,} | {run.size_out:,} | {run.seconds:.2f} | "
                f"{run.peak / 1e6:,.0f} | {f'{budget / 1e6:,.0f}' if alpha else ''} |",
                flush=True,
            )
    if plot_path:
        plot(series, plot_path)
    print()
    return within_budget


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="save the plot here")
    parser.add_argument("--only", choices=("growth", "stalls"), help="one of the two tables")
    options = parser.parse_args()
    grows_well = options.only == "stalls" or report_growth(options.plot)
    responds = options.only == "growth" or report_stalls()
    return int(not (grows_well and responds))


if __name__ == "__main__":
    sys.exit(main())
