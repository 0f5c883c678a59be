"""`gap` and `inside`, on shapes whose openings and volumes are known."""

import re

import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.operations.base.sources import as_soup
from wrapbench.operations.registry import OPERATIONS, LeakSettings, WrapRequest
from wrapbench.operations.wrap_steps.notes import summarize
from wrapbench.runtime.progress import SILENT

both_methods = pytest.mark.parametrize("method", ["delaunay", "octree"])
ALPHA, OFFSET = 0.045, 0.0015


def turned(profile):
    """The sheet that a line of (radius, z) sweeps round the z axis."""
    line = pv.lines_from_points(np.array([(r, 0, z) for r, z in profile], float))
    return line.extrude_rotate(resolution=48, capping=False).triangulate().clean(tolerance=1e-7)


GROOVE = [(0.5, 0.3), (0.4, 0.3), (0.4, 0.5), (0.5, 0.5)]
JAR = turned([(0, 0), (0.5, 0), *GROOVE, (0.5, 0.8), (0.15, 0.8)])
THICK_JAR = turned(
    [(0, 0), (0.5, 0), (0.5, 1), (0.15, 1), (0.15, 0.7), (0.4, 0.7), (0.4, 0.1), (0, 0.1)]
)
MUG = turned([(0, 0), (0.4, 0), (0.4, 0.9), (0.35, 0.9), (0.35, 0.1), (0, 0.1)])
VENTURI = turned([(0.2, 0), (0.2, 0.4), (0.1, 0.6), (0.25, 0.9), (0.25, 1.2)])


def wrapped(source, **settings):
    wrap = wb.alpha_wrap(source, alpha=ALPHA, **settings)
    assert oracle.wrap_faults(wrap, source, inside="seeds" not in settings) == []
    return wrap


def holds(wrap, *points):
    return (oracle.windings(np.array(points, float), wrap) > 0.5).tolist()


def cap_heights(wrap, number=1):
    return wrap.cell_centers().points[wrap["CapId"] == number, 2]


@both_methods
@pytest.mark.parametrize("settings", [{"gap": 0.31}, {"inside": [(0.1, 0.2, 0.1)]}])
def test_a_mouth_is_capped_flat_and_a_groove_is_kept(method, settings):
    wrap = wrapped(JAR, method=method, **settings)
    assert holds(wrap, (0, 0, 0.4), (0.45, 0, 0.4)) == [True, False]
    assert cap_heights(wrap) == pytest.approx(0.8 + OFFSET, abs=OFFSET / 4)
    fields = wrap.field_data
    assert fields["CapAreas"] == pytest.approx([np.pi * 0.15**2], rel=0.03)
    assert fields["CapDiameters"] == pytest.approx([0.3], rel=0.05)
    assert fields["CapCentres"][0] == pytest.approx((0, 0, 0.8), abs=0.005)
    assert wrap["Distance"] == pytest.approx(oracle.distances(wrap.points, JAR), rel=1e-5)
    assert "PatchId" not in wrap.cell_data


def test_a_wider_mouth_and_a_through_hole_stay_open():
    ring = turned([(0.12, 0), (0.5, 0), (0.5, 0.3), (0.12, 0.3), (0.12, 0)])
    for source, gap in ((JAR, 0.25), (ring, 0.6)):
        wrap, plain = wrapped(source, gap=gap), wb.alpha_wrap(source, alpha=ALPHA)
        assert not wrap["CapId"].any()
        assert np.array_equal(wrap.points, plain.points)


@both_methods
def test_a_bore_is_capped_at_its_outer_end(method):
    for source, top, settings in (
        (THICK_JAR, 1, {"gap": 0.4}),
        (MUG, 0.9, {"inside": (0.3, 0, 0.3)}),
    ):
        wrap = wrapped(source, method=method, **settings)
        assert cap_heights(wrap) == pytest.approx(top + OFFSET, abs=OFFSET)


def test_caps_on_a_curved_wall_are_ranked_and_take_its_patch():
    tube = (
        pv.Cylinder(direction=(0, 0, 1), radius=0.5, height=1.4, resolution=48)
        .triangulate()
        .subdivide(4)
    )
    centres = tube.cell_centers().points
    holes = [
        np.linalg.norm(centres - (x, 0, 0), axis=1) < r for x, r in ((0.5, 0.12), (-0.5, 0.25))
    ]
    source = pv.MultiBlock({"tube": tube.extract_cells(~(holes[0] | holes[1]))})
    wrap = wb.alpha_wrap(source, alpha=ALPHA, gap=0.65)
    assert wb.check(wrap, encloses=source).volume == pytest.approx(tube.volume, rel=0.015)
    assert wrap.field_data["CapCentres"][:, 0] == pytest.approx([-0.5, 0.5], abs=0.04)
    assert list(wrap.field_data["PatchNames"]) == ["tube"]


@both_methods
@pytest.mark.parametrize("sharp", [True, False])
def test_a_fluid_volume_has_a_named_cap_at_each_mouth(method, sharp, tmp_path):
    wrap = wrapped(VENTURI, method=method, sharp=sharp, seeds=(0, 0, 0.2), gap=0.6)
    whole = turned([(0, 0), (0.2, 0), (0.2, 0.4), (0.1, 0.6), (0.25, 0.9), (0.25, 1.2), (0, 1.2)])
    assert oracle.volume(wrap) == pytest.approx(
        abs(oracle.volume(whole)), rel=0.03 if sharp else 0.06
    )
    assert np.array_equal(wrap["PatchId"], wrap["CapId"])
    wb.write(wrap, tmp_path / "fluid.stl")
    assert list(wb.read(tmp_path / "fluid.stl").field_data["PatchNames"]) == [
        "walls",
        "cap_1",
        "cap_2",
    ]
    if sharp:
        coarse = wb.simplify(wrap, encloses=VENTURI, tolerance=OFFSET)
        for mesh in (wrap, coarse):
            areas = np.bincount(mesh["CapId"], mesh.compute_cell_sizes()["Area"])[1:]
            assert areas == pytest.approx(np.pi * np.array([0.25, 0.2]) ** 2, rel=0.04)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"inside": (0.45, 0, 0.4)}, "Point 0 .* is in the open"),
        ({"inside": (9e9, 0, 0)}, "is in the open"),
        (
            {"inside": (0, 0, 0.4), "gap": 0.2},
            r"way out near \(.*, 0\.[78].* is 0\.(29|3).* Try .?gap",
        ),
        ({"seeds": (0, 0, 0.4), "gap": 0.2}, "Seed 0 .* way out near"),
        ({"seeds": (0, 0, 0.4), "inside": (0, 0, 0.4)}, "is for a wrap from outside"),
        ({"gap": -1}, "positive length"),
    ],
)
def test_what_cannot_be_capped_says_why(settings, words):
    with pytest.raises(wb.InputError, match=words):
        wb.alpha_wrap(JAR, alpha=ALPHA, **settings)


def test_a_point_that_is_dry_already_needs_no_cap():
    assert not wrapped(shapes.box(), inside=[(0.5, 0.5, 0.5), (0, 0, 0)])["CapId"].any()


@both_methods
def test_the_gaps_that_are_advised_work(method):
    (note,) = wb.check(wb.alpha_wrap(JAR, alpha=ALPHA, method=method), encloses=JAR).notes
    found = wb.find_leak(JAR, (0, 0, 0.4), alpha="5%").field_data["SealingGap"][0]
    assert 0.3 < found < 0.4
    for gap in (re.search(r"try `gap` (\S+%)", note)[1], found):
        assert holds(wrapped(JAR, method=method, gap=gap), (0, 0, 0.4)) == [True]


def test_seeds_get_a_cap_on_an_opening_that_alpha_only_just_passes():
    ball, capped = shapes.holed_sphere(0.3, 3), set()
    for alpha in np.arange(0.25, 0.28, 0.0025):
        fluid = wb.alpha_wrap(ball, alpha=alpha, offset=0.025, gap=1.2, seeds=(0, 0, 0))
        assert oracle.wrap_faults(fluid, ball, inside=False) == []
        assert holds(fluid, (0, 0, 0), (0, 0, 1.2)) == [True, False]
        capped.add(bool(fluid["CapId"].any()))
    assert capped == {True, False}


def test_a_leak_has_one_sealing_gap_whoever_asks():
    soup, figures = as_soup(JAR), set()
    for method, alpha in (("delaunay", 0.03), ("delaunay", 0.08), ("octree", ALPHA)):
        summary = summarize(wb.alpha_wrap(JAR, alpha=alpha, method=method, sharp=False), soup, {})
        figures.add(re.search(r"try `gap` (\S+%)", summary.doubts[0])[1])
        figures.add(f"{100 * summary.facts['sealing_gap'] / soup.diagonal:.6g}%")
    for point, alpha in (((0, 0, 0.4), "5%"), ((0.3, 0.1, 0.1), "3%")):
        words = (
            OPERATIONS["leak"]
            .run(soup, LeakSettings(point, alpha=alpha), SILENT)
            .summarize({})
            .text
        )
        figures.add(re.search(r"A gap of \S+ \((\S+%)\)", words)[1])
    assert len(figures) == 1


@pytest.mark.parametrize("settings", [{}, {"offset": "0.1%"}, {"method": "octree"}])
def test_a_commands_note_is_that_of_the_finished_wrap(settings):
    soup = as_soup(JAR)
    made = OPERATIONS["wrap"].run(soup, WrapRequest(alpha="2%", sharp=False, **settings), SILENT)
    afresh = summarize(made.mesh, soup, {})
    assert afresh.facts["sealing_gap"] > 0
    assert made.summarize({}) == afresh


def test_measuring_the_hole_for_a_note_can_be_stopped():
    def stop(_, stage):
        if stage == "measuring the hole":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wb.check(wb.alpha_wrap(JAR, alpha=0.08), encloses=JAR, progress=stop)
