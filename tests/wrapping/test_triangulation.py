import numpy as np
import pytest
from oracle import fractions

from wrapbench.wrapping.delaunay.triangulation import Triangulation

RANDOM = np.random.default_rng(0)
BALL = RANDOM.normal(size=(40, 3))
CLOUDS = {
    "random": RANDOM.random((40, 3)),
    "grid": np.argwhere(np.ones((3, 3, 4))) * 0.1,
    "plane": np.argwhere(np.ones((6, 6, 1))) * 0.25,
    "line": np.outer(np.arange(12), (0.1, 0.1, 0.1)),
    "sphere": BALL / np.linalg.norm(BALL, axis=1, keepdims=True),
}


@pytest.mark.parametrize("name", CLOUDS)
def test_cells_tile_the_box_and_have_empty_spheres(name):
    mesh = Triangulation(np.full(3, -2.0), np.full(3, 2.0))
    assert None not in [mesh.insert(point) for point in CLOUDS[name]]
    assert mesh.insert(CLOUDS[name][0]) is None
    points, total = fractions(mesh.points), 0
    for cell in mesh.live_cells()[1]:
        arms = points - points[cell[0]]
        u, v, w = arms[cell[1:]]
        volume = u @ np.cross(v, w)
        assert volume > 0
        centre = (u @ u) * np.cross(v, w) + (v @ v) * np.cross(w, u) + (w @ w) * np.cross(u, v)
        assert (arms @ centre <= (arms * arms).sum(axis=1) * volume).all()
        total += volume
    assert total == 6 * 4**3


def test_a_cavity_larger_than_the_scratch_space():
    angles = np.linspace(0, 2 * np.pi, 900, endpoint=False)
    mesh = Triangulation(np.full(3, -3.0), np.full(3, 3.0))
    for point in [*np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), np.zeros(3)]:
        centre = mesh.insert(point)
    cells = mesh.live_cells()[1]
    assert set(cells[(cells == centre).any(axis=1)].ravel()) >= set(range(8, 908))
