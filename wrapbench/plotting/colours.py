"""The colours of the four panes: Okabe and Ito's set and viridis, for colour-blind eyes too."""

import numpy as np
import pyvista as pv
from numpy.typing import ArrayLike, NDArray

from wrapbench.io.arrays import Label

Colours = NDArray[np.uint8]  # (n, 3)

BACKGROUND, BACKGROUND_TOP = "#1b1f26", "#2f3641"
TEXT, EDGE = "#e3e7ed", "#10131a"
ORANGE, SKY, GREEN, YELLOW = "#e69f00", "#56b4e9", "#009e73", "#f0e442"
BLUE, VERMILION, PURPLE, WHITE = "#0072b2", "#f2641a", "#cc79a7", "#ffffff"
SURFACE, WRAP, WRAP_LINING, BACK_FACE = "#c5cad3", "#8cc8ee", "#35597a", "#8f3f73"
LABELS = {Label.OUTSIDE: "#8d99ab", Label.BOUNDARY: ORANGE, Label.INSIDE: "#1c8ad6"}
CUT, CAP, LEAK, FADED = "#3d8fd1", "#2fc79b", "#ff4fa3", "#737b88"
ORIGINS = {
    "Original": SURFACE,
    "Filled": CAP,
    "Thickened": YELLOW,
    "Wrapped": ORANGE,
}  # of a repair
# Pale, so that the defects stand out against them.
_PATCHES = ("#a9c4de", "#e0cfa6", "#a8cfc0", "#d6b9a8", "#c0bce0", "#d3d8a9", "#9fb7bd", "#b9bec7")


def rgb(*colours: str) -> Colours:
    return np.array([pv.Color(colour).int_rgb for colour in colours], np.uint8)


def of_patch(number: int) -> str:
    return _PATCHES[number % len(_PATCHES)]


def of_patches(ids: ArrayLike) -> Colours:
    return rgb(*_PATCHES)[np.asarray(ids) % len(_PATCHES)]


def ramp(values: ArrayLike, low: float, high: float) -> Colours:
    """Viridis without its darkest end, which would vanish against the background."""
    from matplotlib import colormaps

    shares = np.clip((np.asarray(values, np.float64) - low) / ((high - low) or 1), 0, 1)
    return colormaps["viridis"](0.2 + 0.8 * shares, bytes=True)[..., :3]
