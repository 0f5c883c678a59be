"""Every kind of source, the arrays that are carried over, and bad input."""

import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
from shapes import box
from vtkmodules.vtkFiltersSources import vtkSphereSource

import wrapbench as wb


def plain_vtk():
    source = vtkSphereSource()
    source.Update()
    return source.GetOutput()


@pytest.mark.parametrize(
    "make",
    [
        pv.Cube,
        plain_vtk,
        lambda: pv.Sphere().strip(),
        lambda: pv.ImageData(dimensions=(3, 3, 3)),
        lambda: pv.ImageData(dimensions=(3, 3, 3)).to_tetrahedra(),
        lambda: pv.MultiBlock(
            [pv.Cone(), pv.Line((0, 0, 1), (0, 0, 2)), pv.PolyData([[3.0, 0, 0]])]
        ),
    ],
)
def test_datasets_are_enclosed_and_unchanged(make):
    source = make()
    wrap = wb.alpha_wrap(source, alpha="6%")
    assert pv.wrap(source) == pv.wrap(make())
    blocks = source if isinstance(source, pv.MultiBlock) else [pv.wrap(source)]
    assert oracle.windings(
        np.concatenate([block.points for block in blocks]), wrap
    ) == pytest.approx(1)


def test_a_path_and_the_accessor(tmp_path):
    wb.write(pv.Cone(), tmp_path / "cone.vtp")
    assert wb.alpha_wrap(tmp_path / "cone.vtp") == pv.Cone().wrapbench.alpha_wrap()


def test_a_concave_polygon_keeps_its_notch():
    corners = [
        (0, 0, 0),
        (3, 0, 0),
        (3, 3, 0),
        (2, 3, 0),
        (2, 1, 0),
        (1, 1, 0),
        (1, 3, 0),
        (0, 3, 0),
    ]
    wrap = wb.alpha_wrap((corners, [range(8)]), alpha=0.1)
    assert oracle.windings([(1.5, 2, 0), (0.5, 2, 0)], wrap) == pytest.approx([0, 1], abs=1e-9)


@pytest.mark.parametrize("method", ["delaunay", "octree"])
def test_faces_get_the_nearest_cell_patch_and_arrays(method):
    blocks = pv.MultiBlock({"left": pv.Cube(), "right é": pv.Cube(center=(3, 0, 0))})
    for block in blocks:
        block["x"], block.cell_data["z"] = (
            block.points[:, 0] * 1.0,
            block.cell_centers().points[:, 2],
        )
    wrap = wb.alpha_wrap(blocks, alpha=0.2, method=method, carry=["x", "z"])
    centres = wrap.cell_centers().points
    assert np.array_equal(wrap["PatchId"], centres[:, 0] > 1.5)
    assert (np.diff(wrap["PatchId"]) >= 0).all()
    assert wrap.GetFieldData().GetAbstractArray("PatchNames").GetValue(1) == "right é"
    on_top = (centres[:, 2] > 0.5) & (np.abs(centres[:, :2] - (3, 0)) < 0.4).all(axis=1)
    assert set(wrap["SourceCellId"][on_top]) == {6 + np.argmax(blocks[1]["z"])}
    assert set(wrap["z"][on_top]) == {0.5}
    assert wrap["x"] == pytest.approx(wrap.points[:, 0], abs=0.02)


def spoilt(value):
    points, faces = box()
    points[3, 1] = value
    return points, faces


@pytest.mark.parametrize(
    "function",
    [
        wb.alpha_wrap,
        wb.check,
        wb.sanitize,
        wb.find_self_intersections,
        wb.resolve_self_intersections,
    ],
)
@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pv.PolyData(), "empty"),
        (pv.MultiBlock(), "empty"),
        (spoilt(np.nan), "Point 3 .*nan"),
        (spoilt(np.inf), "Point 3 .*inf"),
        ((box()[0], [[0, 1, 8]]), "index 8"),
        ((box()[0], [[0, 1, -1]]), "index -1"),
        ((box()[0], [[0, 1, 2.5]]), "integers"),
        ((box()[0][:, :2], box()[1]), "shape"),
        (None, "NoneType"),
        ("missing.stl", "missing.stl"),
    ],
)
def test_bad_sources(function, source, message):
    with pytest.raises(wb.InputError, match=message):
        function(source)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[
            ({"alpha": bad}, "alpha is .*positive")
            for bad in (0, -1, "0%", "wide", np.nan, np.inf, None, True)
        ],
        ({"offset": "-1%"}, "offset is '-1%'"),
        ({"offset": 1e-14}, "offset is 1e-14.*cannot resolve.*at least"),
        ({"method": "voxel"}, "'voxel'"),
        ({"max_faces": 0}, "max_faces"),
        ({"max_iterations": -1}, "max_iterations"),
        ({"seeds": [(0, 0)]}, "seeds"),
        ({"carry": "heat"}, "no array 'heat'"),
        ({"progress": True}, "progress"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.alpha_wrap(box(), **options)


def test_a_percentage_of_a_single_point():
    with pytest.raises(wb.InputError, match="model units"):
        wb.alpha_wrap(pv.PolyData([[0.0, 0, 0]]))


@pytest.mark.parametrize("method", ["delaunay", "octree"])
def test_an_evident_excess_is_refused_before_the_work(method):
    stages = set()
    with pytest.raises(wb.LimitError, match="Try an alpha"):
        wb.alpha_wrap(box(), alpha=1e-5, method=method, progress=lambda _, stage: stages.add(stage))
    assert stages <= {"preparing", "building the tree"}


@pytest.mark.parametrize("method", ["delaunay", "octree"])
def test_the_suggested_alpha_fits_the_limit(method):
    with pytest.raises(wb.LimitError) as refusal:
        wb.alpha_wrap(shapes.sphere(), alpha=0.05, max_faces=7000, method=method)
    alpha = float(str(refusal.value).split("Try an alpha of ")[1].split()[0])
    assert (
        wb.alpha_wrap(shapes.sphere(), alpha=alpha, max_faces=7000, method=method).n_cells <= 7000
    )


def test_hidden_area_does_not_count_against_the_limit():
    layers = shapes.join(*(shapes.sphere(1, radius) for radius in np.linspace(0.5, 1, 60)))
    assert wb.alpha_wrap(layers, alpha=0.1, max_faces=5000).n_cells < 5000


def test_scarce_memory_is_a_limit_error(monkeypatch):
    monkeypatch.setattr("wrapbench.runtime.memory.available_memory", lambda: 1000)
    monkeypatch.setattr("wrapbench.runtime.memory._TRIFLE", 0)
    with pytest.raises(wb.LimitError, match="memory"):
        wb.alpha_wrap(box())


CALLS = {
    "delaunay": lambda **options: wb.alpha_wrap(wb.sample_mesh(), **options),
    "octree": lambda **options: wb.wrap_stages(wb.sample_mesh(), method="octree", **options),
    "check": lambda **options: wb.check(box(), encloses=shapes.sphere(), **options),
    "resolve": lambda **options: wb.resolve_self_intersections(
        wb.sample_mesh(), mode="cut", **options
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_progress_rises_to_one_and_can_stop_the_work(name):
    fractions = []
    CALLS[name](progress=lambda fraction, _: fractions.append(fraction), progress_bar=True)
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)

    def stop(fraction, _):
        if 0.3 < fraction < 1:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        CALLS[name](progress=stop)
