"""The face estimate over the faces of the real wrap, as a Markdown table."""

import argparse
import sys
import time
import warnings
from pathlib import Path

import wrapbench as wb
from wrapbench.operations.base.sources import as_soup
from wrapbench.wrapping.estimates import FaceEstimator
from wrapbench.wrapping.scene import Scene

WRAPS = (*(("delaunay", alpha) for alpha in (5, 2, 1, 0.7)), ("octree", 2), ("octree", 1))
FACTOR = 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    warnings.simplefilter("ignore", wb.WrapbenchWarning)
    print("| mesh | CPU s |", *(f"{method} {alpha}% |" for method, alpha in WRAPS))
    print("|---|" + "--:|" * (1 + len(WRAPS)))
    is_within = True
    for path in parser.parse_args().files:
        soup = as_soup(path)
        estimator, start = FaceEstimator(Scene.of(soup, 0.0)), time.process_time()
        estimates = [estimator.usual(soup.diagonal * alpha / 100, how) for how, alpha in WRAPS]
        seconds = time.process_time() - start
        ratios = [
            estimate / wb.alpha_wrap(soup, alpha=f"{alpha}%", method=method).n_cells
            for estimate, (method, alpha) in zip(estimates, WRAPS, strict=True)
        ]
        is_within &= all(1 / FACTOR < ratio < FACTOR for ratio in ratios)
        print(f"| {path.name} | {seconds:.1f} |", *(f"{each:.2f} |" for each in ratios), flush=True)
    return int(not is_within)


if __name__ == "__main__":
    sys.exit(main())
