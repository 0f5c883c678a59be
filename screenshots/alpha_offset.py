"""Draw the built-in sample at three alphas and three offsets.

xvfb-run -a python screenshots/alpha_offset.py
"""

from itertools import product
from pathlib import Path

import pyvista as pv

import wrapbench as wb
from wrapbench.plotting.colours import WRAP

ALPHAS, OFFSETS = ("6%", "2%", "0.6%"), ("0.05%", "0.4%", "2%")


def main() -> None:
    sample = wb.sample_mesh()
    plotter = pv.Plotter(shape=(3, 3), off_screen=True, window_size=(1350, 960), border=False)
    for (row, offset), (column, alpha) in product(enumerate(OFFSETS), enumerate(ALPHAS)):
        wrap = wb.alpha_wrap(sample, alpha=alpha, offset=offset)
        plotter.subplot(row, column)
        plotter.add_mesh(wrap, color=WRAP)
        title = f"alpha {alpha}, offset {offset}: {wrap.n_cells:,} faces"
        plotter.add_text(title, position="upper_edge", font_size=8)
        plotter.camera_position = [(220, -490, 250), (0, 0, 2), (0, 0, 1)]
    plotter.enable_anti_aliasing("ssaa")
    plotter.screenshot(Path(__file__).with_name("alpha-offset.png"))
    plotter.close()


if __name__ == "__main__":
    main()
