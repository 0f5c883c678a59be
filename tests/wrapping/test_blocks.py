"""Carving in blocks, on a wrap that is large enough to have many."""

import numpy as np
import oracle
import pytest
import shapes
from scipy.spatial import KDTree

from wrapbench.geometry.slabs import slabs_of
from wrapbench.geometry.target import target_for
from wrapbench.geometry.tree_building import build_tree
from wrapbench.wrapping.delaunay import blocks
from wrapbench.wrapping.delaunay.cells import HULL
from wrapbench.wrapping.delaunay.wrap import delaunay_wrap

SHAPE = shapes.join(shapes.torus(), shapes.holed_sphere(0.6, 2))


def wrapped(alpha=0.035):
    tree = build_tree(*SHAPE)
    target = target_for(tree, slabs_of(tree), alpha, alpha / 30, alpha, 1.0)
    return delaunay_wrap(target, None, lambda _: None)


@pytest.fixture(scope="module")
def wrap():
    return wrapped()


def test_the_order_of_the_blocks_changes_nothing(wrap, monkeypatch):
    counts = []

    def backwards(work, parts):
        counts.append(len(parts))
        return [work(part) for part in parts[::-1]][::-1]

    monkeypatch.setattr(blocks, "in_threads", backwards)
    again = wrapped()
    assert max(counts) >= 4
    assert [a.tobytes() for a in again[:5]] == [a.tobytes() for a in wrap[:5]]


@pytest.mark.parametrize("threads", ["1", "7"])
def test_nor_does_the_number_of_threads(threads, wrap, monkeypatch):
    monkeypatch.setenv("WRAPBENCH_THREADS", threads)
    assert [a.tobytes() for a in wrapped()[:5]] == [a.tobytes() for a in wrap[:5]]


def test_the_cells_are_one_delaunay_triangulation_of_the_box(wrap):
    mesh = wrap.triangulation
    live, corners = mesh.live_cells()
    assert np.array_equal(np.unique(corners), np.arange(mesh.n_vertices))
    facets = (4 * live[:, None] + np.arange(4)).ravel()
    facets = facets[mesh.cells.across[facets] != HULL]
    assert len(facets) == 4 * len(live) - 12
    assert np.array_equal(mesh.cells.across[mesh.cells.across[facets]], facets)
    volumes = np.linalg.det(mesh.points[corners[:, 1:]] - mesh.points[corners[:, :1]]) / 6
    assert np.abs(volumes).sum() == pytest.approx(np.ptp(mesh.points, axis=0).prod(), rel=1e-9)
    spheres = mesh.cells.spheres[live[::20]]
    assert (KDTree(mesh.points).query(spheres[:, :3])[0] > spheres[:, 3] * (1 - 1e-5)).all()


def test_the_wrap_is_valid(wrap):
    assert oracle.wrap_faults((wrap.points, wrap.faces), SHAPE) == []
