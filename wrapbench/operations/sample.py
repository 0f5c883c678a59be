"""The built-in sample: a motor and pump on a base, broken the way exported assemblies are."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.cells import triangle_mesh
from wrapbench.io.patches import set_patches

Part = tuple[Floats, Ints]
_BOX_QUADS = np.array(
    [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
)


def sample_mesh() -> pv.PolyData:
    """A broken assembly to try things on, in millimetres, with a patch for each part.

    It has gaps, a hole, flipped faces, parts that cross, clutter inside and fins with no thickness.
    """
    motor = _turned(
        [(-150, 0), (-150, 38), (-138, 52), *[(x, 52) for x in range(-126, -19, 9)], (-18, 0)], 48
    )
    centres = motor[0][motor[1]].mean(axis=1)
    hole = (np.linalg.norm(centres - (-45, -45, 26), axis=1) < 7.5)[:, None]
    flipped = ((centres[:, 0] < -138) & (centres[:, 2] > 18))[:, None]
    motor = motor[0], np.where(flipped, motor[1][:, ::-1], motor[1])[~hole[:, 0]]
    turn = np.linspace(-np.pi / 2, np.pi / 2, 9)
    bulge = [(68 + 24 * np.sin(angle), 50 + 22 * np.cos(angle)) for angle in turn]
    volute = [(44, 0), *bulge, (96, 28)]
    inlet = [(98.5, 28), (132, 24), (132, 42), (141, 42), (141, 0)]  # a gap from the volute
    outlet = [(20, 0), (20, 17), (104, 19), (104, 35), (113, 35), (113, 0)]
    ring = np.linspace(0, 2 * np.pi, 6, endpoint=False)
    bolt = _turned([(126, 0), (126, 4.5), (148, 4.5), (148, 0)], 6)
    parts = {
        "motor": [motor, _box((-112, -20, 48), (-66, 20, 76))],
        "fins": [_fin(angle) for angle in np.radians([0, 55, 125, 180])],
        "rotor": [
            _turned([(-130, 0), (-130, 30), (-45, 30), (-45, 0)], 20),
            _box((58, -40, -4), (78, 40, 4)),
            _box((58, -4, -40), (78, 4, 40)),
        ],
        "shaft": [
            _turned([(-140, 0), (-140, 9), (75, 9), (75, 0)], 16),
            _turned([(2, 0), (2, 24), (11.5, 24), (11.5, 0)], 24),
            _turned([(13, 0), (13, 24), (23, 24), (23, 0)], 24),
        ],
        "pump": [_turned(volute, 40)],
        "inlet": [
            _turned(inlet, 32),
            *[(bolt[0] + (0, 34 * np.cos(a), 34 * np.sin(a)), bolt[1]) for a in ring],
        ],
        "outlet": [_upright(_turned(outlet, 32), (68, 42, 0))],
        "base": [
            _box((-160, -62, -92), (112, 62, -80)),
            _box((-128, -40, -80), (-104, 40, -36)),
            _box((-60, -40, -80), (-36, 40, -36)),
            _box((52, -34, -80), (84, 34, -56)),
        ],
    }
    pieces = [(patch, piece) for patch, group in enumerate(parts.values()) for piece in group]
    firsts = np.cumsum([0] + [len(points) for _, (points, _) in pieces])
    points = np.concatenate([points for _, (points, _) in pieces]).astype(np.float32)
    faces = np.concatenate([f + first for (_, (_, f)), first in zip(pieces, firsts, strict=False)])
    used, faces = np.unique(faces, return_inverse=True)
    mesh = triangle_mesh(points[used], faces)
    set_patches(mesh, np.concatenate([[patch] * len(f) for patch, (_, f) in pieces]), list(parts))
    return mesh


def _halves(quads: Ints) -> Ints:
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _box(low: tuple[float, ...], high: tuple[float, ...]) -> Part:
    return np.where(np.arange(8)[:, None] >> np.arange(3) & 1, high, low) * 1.0, _halves(_BOX_QUADS)


def _turned(profile: Sequence[tuple[float, float]], sides: int) -> Part:
    """The surface that a line of (x, radius) sweeps round the x axis."""
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    points = np.array([(x, r * np.cos(a), r * np.sin(a)) for x, r in profile for a in angles])
    rings = [sides * k + np.arange(sides) * (r > 0) for k, (_, r) in enumerate(profile)]
    quads = [np.column_stack([a, np.roll(a, -1), np.roll(b, -1), b]) for a, b in pairwise(rings)]
    faces = _halves(np.concatenate(quads))
    return points, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def _upright(part: Part, foot: tuple[float, ...]) -> Part:
    return part[0][:, [1, 2, 0]] + foot, part[1]


def _fin(angle: float) -> Part:
    outline = [(-136, 50), (-26, 50), (-34, 72), (-128, 72)]
    points = np.array([(x, r * np.cos(angle), r * np.sin(angle)) for x, r in outline])
    return points, _halves(np.array([[0, 1, 2, 3]]))
