import numpy as np
import oracle
import pytest
import shapes

from wrapbench.geometry.measures import heights_of
from wrapbench.surface.slivers import without_slivers


def box_with_sliver(weights):
    """The first face is split at a point that is next to a corner or an edge."""
    points, faces = shapes.box()
    a, b, c = faces[0]
    fan = [(a, b, 8), (b, c, 8), (c, a, 8)]
    return np.vstack([points, weights @ points[faces[0]]]), np.vstack([fan, faces[1:]])


@pytest.mark.parametrize(
    "weights", [(1 - 2e-7, 1e-7, 1e-7), (0.5 - 1e-7, 0.5, 1e-7)], ids=["needle", "cap"]
)
def test_a_sliver_goes_and_the_solid_stays(weights):
    points, faces = box_with_sliver(np.array(weights))
    assert heights_of(points, faces).min() < 1e-6
    solid = without_slivers(points, faces, np.full(len(faces), 1e-6))[:2]
    assert heights_of(*solid).min() > 0.1
    assert oracle.solid_faults(solid) == []
    assert oracle.volume(solid) == pytest.approx(1, abs=1e-6)


def test_one_that_is_thicker_than_its_reach_stays():
    points, faces = box_with_sliver(np.array((0.5 - 1e-4, 0.5, 1e-4)))
    assert np.array_equal(without_slivers(points, faces, np.full(len(faces), 1e-6))[1], faces)
