"""Time the carving of a wrap on one thread and on several, and print a Markdown table.

The two take turns, and each counts its best run. The serial share is that of one thread's time
which is spent outside of the work that `in_threads` would share out.
"""

import argparse
import math
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import models

from wrapbench.geometry.target import Target
from wrapbench.operations.base.sources import as_soup
from wrapbench.runtime import progress
from wrapbench.runtime.progress import in_threads, keeping_threads, thread_count
from wrapbench.wrapping.delaunay import blocks
from wrapbench.wrapping.delaunay.wrap import delaunay_wrap
from wrapbench.wrapping.scene import Scene


def timing(spent: list[float]) -> Callable[..., Iterator[Any]]:
    def timed(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        start = time.perf_counter()
        yield from in_threads(work, items)
        if len(items) > 1:
            spent.append(time.perf_counter() - start)

    return timed


def carved(target: Target, threads: int) -> tuple[float, float, int, bytes]:
    """The seconds, the serial share, the number of faces and the wrap itself."""
    os.environ["WRAPBENCH_THREADS"] = str(threads)
    shared: list[float] = []
    blocks.in_threads = progress.in_threads = timing(shared)
    start = time.perf_counter()
    with keeping_threads():  # as every public call does
        wrap = delaunay_wrap(target, None, lambda _: None)
    seconds = time.perf_counter() - start
    share = 1 - sum(shared) / seconds
    return seconds, share, len(wrap.faces), wrap.points.tobytes() + wrap.faces.tobytes()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="by default, generated meshes")
    parser.add_argument("--alpha", type=float, default=0.4, help="in percent of the diagonal")
    parser.add_argument("--threads", type=int, default=thread_count())
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--min-faces", type=int, default=50_000, help="leave out smaller wraps")
    options = parser.parse_args()

    print(f"| mesh | faces | ms, 1 thread | ms, {options.threads} | gain | serial | same bytes |")
    print("|---|--:|--:|--:|--:|--:|---|")
    gains, shares, all_same = [], [], True
    for name, shape in models.in_folder(options.folder) if options.folder else models.generated():
        alpha = math.dist(shape[0].min(axis=0), shape[0].max(axis=0)) * options.alpha / 100
        target = Scene.of(as_soup(shape), alpha / 30).target(alpha, alpha / 30)
        *_, faces, expected = carved(target, options.threads)  # that run loads the kernels
        if faces < options.min_faces:
            continue
        runs = [carved(target, n) for _ in range(options.turns) for n in (1, options.threads)]
        one, many, same = min(runs[::2]), min(runs[1::2]), all(run[3] == expected for run in runs)
        gains.append(one[0] / many[0])
        shares.append(one[1])
        all_same &= same
        print(
            f"| {name} | {faces:,} | {1000 * one[0]:,.0f} | {1000 * many[0]:,.0f} | "
            f"{gains[-1]:.2f} x | {one[1]:.0%} | {'yes' if same else 'NO'} |",
            flush=True,
        )
    if not gains:
        parser.error("no wrap has that many faces")
    print(
        f"\nGeometric mean: {statistics.geometric_mean(gains):.2f} x. "
        f"Median serial share: {statistics.median(shares):.0%}."
    )
    return int(not all_same)


if __name__ == "__main__":
    sys.exit(main())
