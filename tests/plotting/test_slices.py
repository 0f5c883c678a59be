"""The outline and the fill of a section."""

import numpy as np
import pytest
import shapes

from wrapbench.plotting.layers import Section
from wrapbench.plotting.slices import slice_layers

HOLLOW = shapes.join(shapes.box(), shapes.flipped(shapes.box((0.25,) * 3, (0.75,) * 3)))


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(
    ("position", "sign", "area", "length"),
    [(0.5, 1, 0.75, 6), (0.1, -1, 1, 4), (0.25, 1, 0.75, 6), (0.25, -1, 1, 4)],
)
def test_a_double_skin_is_filled_only_between_its_walls(axis, position, sign, area, length):
    layers = slice_layers(shapes.poly(HOLLOW), Section(axis, position, sign), is_solid=True)
    assert layers["fill"].mesh.area == pytest.approx(area)
    steps = np.diff(layers["outline"].mesh.points.reshape(-1, 2, 3), axis=1)
    assert np.linalg.norm(steps, axis=2).sum() == pytest.approx(length)


def test_what_is_no_solid_has_only_an_outline():
    assert list(slice_layers(shapes.poly(HOLLOW), Section(0, 0.5), is_solid=False)) == ["outline"]
