"""The face estimate against real wraps, on shapes whose area says little about their faces."""

import numpy as np
import pytest
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.operations.base.sources import as_soup
from wrapbench.wrapping.estimates import FaceEstimator
from wrapbench.wrapping.scene import Scene


def rough():
    points, faces = shapes.sphere(5)
    return points * np.random.default_rng(0).uniform(0.9, 1, (len(points), 1)), faces


def wire():
    turns = np.linspace(0, 30, 400)
    return pv.lines_from_points(np.column_stack([np.cos(turns), np.sin(turns), turns / 10]))


def jar():
    """Its lid is ajar all round."""
    wall = pv.Cylinder(direction=(0, 0, 1), radius=1, height=1.5, capping=False, resolution=40)
    ends = [pv.Disc(center=(0, 0, z), inner=0, outer=1, c_res=40) for z in (-0.75, 0.86)]
    return pv.merge([part.triangulate() for part in (wall, *ends)])


SHAPES = {
    "box": lambda: shapes.rotated(shapes.box(), 0),
    "buried parts": lambda: shapes.join(*(shapes.sphere(2, 1 - k / 20) for k in range(10))),
    "small hole": lambda: shapes.holed_sphere(0.12),  # sealed at the two coarser alphas
    "bent sheet": lambda: pv.Cylinder(capping=False, resolution=50),
    "slit": jar,
    "rough": rough,
    "wire": wire,
    "cloud": lambda: pv.PolyData(shapes.sphere(4)[0]),
    "far and tiny": lambda: shapes.placed(shapes.torus(), 1e-9, 1e-6),
}


def estimator_of(source):
    soup = as_soup(source)
    return FaceEstimator(Scene.of(soup, 0.0)), soup.diagonal


@pytest.mark.parametrize("name", SHAPES)
def test_the_estimate_is_within_a_factor_of_three(name):
    estimator, diagonal = estimator_of(source := SHAPES[name]())
    for method, share in ("delaunay", 0.06), ("delaunay", 0.012), ("octree", 0.02):
        faces = wb.alpha_wrap(source, alpha=share * diagonal, method=method, sharp=False).n_cells
        assert 1 / 3 < estimator.usual(share * diagonal, method) / faces < 3, (method, share)


def test_it_leaps_where_the_wrap_gets_inside():
    (holed, diagonal), (whole, _) = map(estimator_of, (SHAPES["small hole"](), shapes.sphere(4)))
    sealed, entered = (
        holed.usual(share * diagonal, "delaunay") / whole.usual(share * diagonal, "delaunay")
        for share in (0.06, 0.005)
    )
    assert sealed < 1.3 and entered > 2


def test_any_alpha_has_an_estimate_that_never_falls_as_alpha_does():
    estimator, _ = estimator_of(shapes.box())
    counts = [estimator.usual(alpha, "delaunay") for alpha in np.geomspace(1e9, 1e-12, 80)]
    assert counts[0] >= 4 and np.isfinite(counts).all() and (np.diff(counts) >= 0).all()
    assert estimator_of(pv.PolyData([(1.0, 2.0, 3.0)]))[0].usual(1.0, "octree") == 0


@pytest.mark.parametrize(
    "source",
    [
        shapes.placed(shapes.box(), 1.0, 1e14),
        shapes.placed(shapes.box(), 1e200, 0.0),
        pv.Line(),
        pv.PolyData([(0.0, 0.0, 0.0), (1.0, 0.0, 0.0)]),
    ],
    ids=["beyond doubles", "huge", "segment", "two points"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_input_has_an_estimate(source):
    estimator, diagonal = estimator_of(source)
    assert 4 <= estimator.usual(diagonal / 50, "delaunay") < 30_000
