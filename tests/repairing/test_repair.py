"""`repair`, judged by libigl on shapes whose volume is known."""

import json

import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
from scipy.spatial.distance import pdist
from shapes import box, flipped, join, rotated, sphere, triangles

import wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.repairing import stages as repairing

HOLED = box()[0], box()[1][1:]
SQUARE = triangles((0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 0, 0), (1, 1, 0), (0, 1, 0))
FIN = triangles((0.5, 0.5, 0.5), (2, 0.4, 0.2), (2, 0.6, 0.8))
ROW = join(box(), box((1, 0, 0), (2, 1, 1)), box((2, 0, 0), (3, 0.5, 1)))
HOLLOW = join(box((0, 0, 0), (3, 3, 3)), flipped(box((1, 1, 1), (2, 2, 2))))


def repaired(shape, **options):
    solid = wb.repair(shape, **options)
    assert oracle.repair_faults(solid, shape) == []
    assert solid.field_data["WrappedParts"][0] == 0
    return solid


def origins(solid):
    return {wb.Origin(value).name for value in np.unique(solid["Origin"])}


def doubled(shape):
    return join(shape, flipped(shape))


def cracked(shape, width):
    points, faces = triangles(shape[0][shape[1]])
    return points + np.random.default_rng(0).normal(0, width, points.shape), faces


def with_t_junction(shape):
    points, (a, b, c) = shape[0], shape[1][0]
    middle = len(points)
    faces = np.concatenate([shape[1][1:], [(a, middle, c), (middle, b, c)]])
    return np.vstack([points, 0.3 * points[a] + 0.7 * points[b]]), faces


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("shape", "volume", "made"),
    [
        pytest.param(HOLED, 1, {"FILLED"}, id="hole"),
        pytest.param(flipped(box()), 1, set(), id="inside out"),
        pytest.param(cracked(box(), 0), 1, set(), id="unwelded"),
        pytest.param(cracked(box(), 1e-6), 1, set(), id="cracks"),
        pytest.param(with_t_junction(box()), 1, set(), id="T-junction"),
        pytest.param(join(box(), box((0.5, 0, 0), (1.5, 1, 1))), 1.5, set(), id="overlap"),
        pytest.param(join(box(), box((0.2,) * 3, (0.6,) * 3)), 1, set(), id="buried"),
        pytest.param(ROW, 2.5, set(), id="shared walls"),
        pytest.param(doubled(ROW), 2.5, set(), id="doubled"),
        pytest.param(join(box(), shapes.placed(SQUARE, 0.5, 0.25)), 1, set(), id="buried sheet"),
        pytest.param(join(box(), shapes.placed(SQUARE, 0.5)), 1, set(), id="flush panel"),
        pytest.param(join(box(), box((1, 1, 0), (2, 2, 1))), 2, {"WRAPPED"}, id="on an edge"),
        pytest.param(join(box(), box((1, 1, 1), (2, 2, 2))), 2, {"WRAPPED"}, id="on a corner"),
        pytest.param(join(HOLLOW, box((2.5, 0, 0), (4, 3, 3))), 35, set(), id="void"),
    ],
)
def test_known_volumes(shape, volume, made, turned):
    solid = repaired(rotated(shape, 1) if turned else shape)
    assert oracle.volume(solid) == pytest.approx(volume, rel=1e-4)
    assert origins(solid) == {"ORIGINAL", *made}


def test_a_valid_solid_is_unchanged():
    solid = repaired(shape := rotated(HOLLOW, 2))
    assert np.array_equal(solid.points, shape[0])
    assert np.array_equal(solid.regular_faces, shape[1])
    assert "unchanged" in solid.field_data["Report"][0]


def test_a_cap_carries_the_surface_on():
    solid = repaired(shapes.holed_sphere(0.5, 3))
    on_cap = solid.points[solid.regular_faces[solid["Origin"] == wb.Origin.FILLED]]
    assert np.abs(np.linalg.norm(on_cap, axis=2) - 1).max() < 0.03  # a flat one is 0.13 short
    assert solid.field_data["FilledHoles"][0] == 1


def test_gap_limits_the_holes_that_are_filled():
    ball = shapes.holed_sphere(0.3, 3)
    assert origins(repaired(ball, gap=1)) == {"ORIGINAL", "FILLED"}
    shell = repaired(ball, gap=0.2, thickness=0.01)
    assert oracle.volume(shell) == pytest.approx(0.01 * shapes.poly(ball).area, rel=0.02)


def test_narrow_holes_are_filled_though_a_wide_one_stays_open():
    points, faces = ball = shapes.holed_sphere(0.6, 3, (0, 0, 1))
    low = points[faces, 2].max(axis=1).argmin()
    pierced = points, np.delete(faces, low, axis=0)
    shell = repaired(pierced, gap=0.4, thickness=0.01)
    assert origins(shell) == {"THICKENED", "FILLED"}
    assert shell.field_data["FilledHoles"][0] == 1
    probes = np.array([points[faces[low]].mean(axis=0), (0, 0, 0)])
    assert oracle.windings(probes, shell) == pytest.approx([1, 0], abs=1e-6)
    assert oracle.volume(shell) == pytest.approx(0.01 * shapes.poly(ball).area, rel=0.02)


def test_a_needle_that_stitching_collapses_is_not_lost():
    needle = triangles((1, 1, 1), (1, 1, 1 + 1e-7), (2, 1.5, 1))
    solid = repaired(join(HOLED, needle))
    assert oracle.windings(needle[0], solid) == pytest.approx(1)


def tube(radius, sides=24, centre=(0, 0), top=3):
    """Without ends, and facing outward."""
    turns = 2 * np.pi * np.arange(sides) / sides
    ring = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]) * radius + (*centre, 0)
    own, then = np.arange(sides), np.roll(np.arange(sides), -1)
    faces = np.column_stack([own, then, then + sides, own, then + sides, own + sides])
    return np.vstack([ring, ring + np.array([0, 0, top])]), faces.reshape(-1, 3)


def tube_volume(radius, sides=24):
    return 3 * sides / 2 * radius**2 * np.sin(2 * np.pi / sides)


PIPE = join(tube(1), flipped(tube(0.8, 17)))
BORE = tube_volume(1) - tube_volume(0.8, 17)


@pytest.mark.parametrize(
    ("shape", "volume", "holes"),
    [
        pytest.param(PIPE, BORE, 2, id="pipe"),
        pytest.param(join(tube(1), tube(0.8, 17)), BORE, 2, id="both walls outward"),
        pytest.param(doubled(PIPE), BORE, 2, id="doubled"),
        pytest.param((PIPE[0] * (1, 1, 0.1), PIPE[1]), BORE / 10, 2, id="short"),
        pytest.param(
            join(tube(1), *(flipped(tube(0.2, 24, at)) for at in [(0.5, 0), (-0.5, 0), (0, 0)])),
            tube_volume(1) - 3 * tube_volume(0.2),
            2,
            id="three bores",
        ),
        pytest.param(
            join(PIPE, tube(0.5), flipped(tube(0.3))),
            BORE + tube_volume(0.5) - tube_volume(0.3),
            4,
            id="pipe in a pipe",
        ),
        pytest.param(
            join(tube(1), tube(0.5, top=6)), tube_volume(1) + tube_volume(0.5), 4, id="post"
        ),
    ],
)
def test_rims_within_rims_get_a_ring(shape, volume, holes):
    solid = repaired(rotated(shape, 1))
    assert oracle.volume(solid) == pytest.approx(volume, rel=1e-4)
    assert origins(solid) == {"ORIGINAL", "FILLED"}
    assert solid.field_data["FilledHoles"][0] == holes


def test_a_ring_between_uneven_rims_of_one_part_leaves_the_bore_open():
    outer, inner = tube(1), flipped(tube(0.8))
    floor = np.vstack([inner[0][:24], outer[0][:24]]), tube(1)[1]
    outer[0][24:, 2] += np.random.default_rng(0).uniform(-0.03, 0.03, 24)
    inner[0][24:, 2] -= 0.05
    solid = repaired(join(outer, inner, floor))
    assert oracle.volume(solid) == pytest.approx(tube_volume(1) - tube_volume(0.8), rel=0.02)
    assert solid.n_cells == solid.n_points * 2 == 4 * 48  # a torus
    assert origins(repaired(floor)) == {"THICKENED"}


def test_gap_is_the_width_of_a_ring():
    assert oracle.volume(repaired(PIPE, gap=0.3)) == pytest.approx(BORE)
    assert origins(repaired(PIPE, gap=0.1)) == {"THICKENED"}


def wire_frame(shape):
    ends = np.column_stack([shape[1].ravel(), np.roll(shape[1], 1, axis=1).ravel()])
    return shape[0], ends[:, [0, 1, 1]]


@pytest.mark.parametrize(
    ("shape", "most_faces"),
    [
        pytest.param(sphere(1), 30 * 120, id="ball"),
        pytest.param(cracked(sphere(1), 1e-5), 30 * 120, id="ends that nearly meet"),
        pytest.param((rotated(box(), 1)[0] * (1, 1, 0), box()[1]), 100 * 18, id="crossings"),
        pytest.param((box()[0] * (1, 0.05, 0.002), box()[1]), 200 * 18, id="crowded"),
    ],
)
def test_the_rods_of_a_wire_frame_are_joined_and_not_cut_to_pieces(shape, most_faces):
    solid = wb.repair(frame := wire_frame(shape), thickness=0.004)
    assert oracle.wrap_faults(solid, frame) == []
    assert origins(solid) == {"THICKENED"}
    assert solid.n_cells < most_faces


@pytest.mark.parametrize("points", [30, 3000])
def test_a_line_has_the_thickness_however_finely_it_is_sampled(points):
    turns = np.linspace(0, 6, points)
    line = np.column_stack([np.cos(turns), np.sin(turns), turns / 4])
    solid = wb.repair(pv.lines_from_points(line), thickness=0.02)
    # A rod is up to 10% wider than asked, and a joint is the hull of two squares that are askew.
    assert 1 < oracle.volume(solid) / (0.02**2 * 6 * np.hypot(1, 0.25)) < 1.3
    assert oracle.distances(line, solid).min() > 0.2 * 0.02
    assert (oracle.windings(line, solid) > 0.99).all()
    assert solid.n_cells < 3000


def test_a_film_between_a_cap_and_its_own_faces_is_thickened():
    assert "WRAPPED" not in origins(repaired(*shapes.regression("film_under_cap")))


def test_folds_are_not_covered_with_more_folds():
    assert "WRAPPED" not in origins(repaired(*shapes.regression("folded_plates")))


def least_angle_between_edges(solid):
    """Of any two that leave one vertex."""
    points, faces = oracle.arrays(solid)
    tails, heads = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
    ways = points[heads] - points[tails]
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    return min(pdist(ways[tails == tail]).min() for tail in np.unique(tails))


@pytest.mark.parametrize(
    "name",
    [
        "area_by_rounding",
        "boxes_touching_by_rounding",
        "slivers_from_plates",
        "needle_between_plates",
    ],
)
def test_no_two_edges_are_one_to_a_volume_mesher(name):
    assert least_angle_between_edges(repaired(*shapes.regression(name))) > 1e-5


def test_piled_plates_make_one_plate():
    pile = triangles(np.random.default_rng(0).random((40, 3, 3)) * (1, 1, 0))
    solid = repaired(pile, thickness=0.01)
    spots = np.random.default_rng(1).random((4000, 3)) * (1, 1, 0)
    covered = np.mean(oracle.distances(spots, pile) < 0.003)
    assert oracle.volume(solid) == pytest.approx(0.0105 * covered, rel=0.06)


@pytest.mark.parametrize("suffix", ["ply", "glb", "3mf"])
@pytest.mark.parametrize("on", ["point_data", "cell_data"])
def test_colours_survive_the_command(on, suffix, tmp_path):
    mesh = shapes.poly(join(HOLED, shapes.placed(SQUARE, 1, 3)))
    at = mesh.points if on == "point_data" else mesh.cell_centers().points
    getattr(mesh, on)["RGB"] = np.where(at[:, :1] < 2, (255, 0, 0), (0, 90, 200)).astype(np.uint8)
    wb.write(mesh, given := tmp_path / f"given.{suffix}")
    assert main(["repair", str(given), "-o", str(tmp_path / f"solid.{suffix}")]) == 0
    solid = wb.read(tmp_path / f"solid.{suffix}")
    assert oracle.solid_faults(oracle.arrays(solid)) == []
    colours = solid["RGB"]
    at = solid.points if len(colours) == solid.n_points else solid.cell_centers().points
    assert np.array_equal(colours, np.where(at[:, :1] < 2, (255, 0, 0), (0, 90, 200)))


@pytest.mark.parametrize("suffix", ["ply", "glb", "3mf"])
@pytest.mark.parametrize(
    "shape",
    [triangles(box()[0][box()[1]]), join(box(), box((0.5, 0.2, 0.3), (2, 2, 2)))],
    ids=["valid", "crossing"],
)
def test_flat_colours_do_not_bleed(shape, suffix, tmp_path):
    mesh, palette = shapes.poly(shape), np.array([(255, 0, 0), (0, 90, 200)], np.uint8)
    mesh.point_data["RGB"] = palette.repeat(mesh.n_points // 2, axis=0)
    solid = repaired(mesh)
    assert solid.n_open_edges == 0
    wb.write(solid, path := tmp_path / f"solid.{suffix}")
    saved, wanted = wb.read(path), palette[solid["SourceCellId"] * 2 // mesh.n_cells, None]
    assert oracle.solid_faults(oracle.arrays(saved)) == []
    colours = saved["RGB"][:, None] if suffix == "ply" else saved["RGB"][saved.regular_faces]
    assert (colours == wanted).all()


def test_the_command_reports_the_unit(tmp_path, capsys):
    mesh = shapes.poly(HOLED)
    mesh.field_data["Units"] = ["millimeter"]
    wb.write(mesh, given := tmp_path / "given.vtp")
    units = []
    for command in ("repair", "resolve"):
        main([command, str(given), "-o", str(tmp_path / "out.vtp"), "--json"])
        units.append(json.loads(capsys.readouterr().out)["units"])
    assert units == ["millimetre"] * 2


def test_sheets_are_thickened_and_not_capped():
    assert oracle.volume(repaired(SQUARE, thickness=0.01)) == pytest.approx(0.01, rel=0.02)
    points, faces = sphere(3)
    assert origins(repaired((points, faces[points[faces, 2].min(axis=1) > 0.8]))) == {"THICKENED"}
    solid = repaired(join(box(), FIN))
    assert origins(solid) == {"ORIGINAL", "THICKENED"}
    areas = solid.compute_cell_sizes()["Area"]
    share = areas[solid["Origin"] == 0].sum() / areas.sum()
    assert solid.field_data["OriginalShare"][0] == pytest.approx(share)


@pytest.mark.parametrize(
    "source",
    [pv.lines_from_points(np.eye(3)), pv.PolyData(np.eye(3)), pv.PolyData(np.ones((1, 3)))],
    ids=["lines", "points", "one point"],
)
def test_lines_and_points_are_thickened(source):
    solid = wb.repair(source)
    assert oracle.solid_faults(solid) == []
    assert (oracle.windings(np.asarray(source.points), solid) > 0.99).all()


def test_sound_faces_keep_their_coordinates_and_data():
    shape = join(shapes.holed_sphere(0.3, 2), box((0.8, -0.2, -0.2), (2, 0.2, 0.2)))
    mesh = shapes.poly(shape)
    mesh.cell_data["PatchId"] = (np.arange(mesh.n_cells) >= mesh.n_cells - 12).astype(np.int32)
    mesh.field_data["PatchNames"] = ["ball", "arm"]
    mesh.cell_data["number"], mesh.point_data["x"] = np.arange(mesh.n_cells), mesh.points[:, 0]
    before, solid = mesh.copy(), repaired(mesh)
    assert mesh == before
    ids, own = solid["SourceCellId"], solid["Origin"] == wb.Origin.ORIGINAL
    assert np.array_equal(solid["number"], ids)
    assert np.array_equal(solid["PatchId"], mesh["PatchId"][ids])
    assert list(solid.field_data["PatchNames"]) == ["ball", "arm"]
    corners = solid.regular_faces[own]
    assert np.allclose(solid["x"][corners], solid.points[corners, 0])
    far = np.flatnonzero(shape[0][shape[1], 0].max(axis=1) < 0.5)
    kept = solid.regular_faces[own & np.isin(ids, far)]
    assert np.array_equal(solid.points[kept], shape[0][shape[1][far]])


def test_a_panel_over_a_notch_is_kept_though_its_corners_and_middles_lie_on_solids():
    below, above = box((-1, -1, -1), (0.7, 2, 0)), box((0.9, -1, 0), (2, 2, 1))
    assert "THICKENED" in origins(repaired(rotated(join(below, above, SQUARE), 3)))


def test_each_side_of_a_baffle_keeps_its_own_cells():
    solid = repaired(doubled(SQUARE))
    up = solid.face_normals[:, 2]
    assert set(solid["SourceCellId"][up > 0.9]) == {0, 1}
    assert set(solid["SourceCellId"][up < -0.9]) == {2, 3}


@pytest.mark.filterwarnings("ignore:.*OpenFOAM and VTK read")
@pytest.mark.parametrize("seed", range(10))
def test_furniture_and_wrecks_also_once_saved(seed, tmp_path):
    random = np.random.default_rng(seed)
    wreck = shapes.relocated(random, shapes.mangled(random, shapes.random_solids(random)))
    solid = repaired(shapes.furniture(random) if seed % 2 else wreck)
    wb.write(solid, tmp_path / "solid.stl")
    assert oracle.solid_faults(wb.read(tmp_path / "solid.stl")) == []


@pytest.mark.parametrize("fault", ["admitted", "hidden"])
def test_failed_surgery_falls_back_on_a_wrap(monkeypatch, fault):
    def botch(shells, *_):
        return shells, np.full(len(shells.faces), fault == "admitted")

    monkeypatch.setattr(repairing, "fused", botch)
    with pytest.warns(wb.WrapbenchWarning, match="Wrapped 1 whole part"):
        solid = wb.repair(shape := join(box(), FIN))
    assert oracle.wrap_faults(solid, shape) == []
    assert origins(solid) == {"WRAPPED"}


@pytest.mark.parametrize(("name", "value"), [("gap", -1), ("thickness", 0), ("thickness", 1e-30)])
def test_bad_lengths_are_refused(name, value):
    with pytest.raises(wb.InputError) as caught:
        wb.repair(HOLED, **{name: value})
    assert caught.value.setting == name


def test_the_filter_and_the_accessor():
    mesh, mend = shapes.poly(SQUARE), wb.RepairFilter()
    mend.SetInputDataObject(mesh)
    mend.SetThickness(0.02)
    mend.Update()
    for solid in (pv.wrap(mend.GetOutputDataObject(0)), mesh.wrapbench.repair(thickness=0.02)):
        assert oracle.volume(solid) == pytest.approx(0.02, rel=0.03)


def test_the_command_and_batch(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    wb.write(shapes.poly(HOLED), "in/holed.obj")
    assert main(["repair", "in/holed.obj", "-o", "solid.stl", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["original_share"] == pytest.approx(11 / 12)
    assert oracle.volume(wb.read("solid.stl")) == 1
    assert main(["batch", "in", "out", "--repair", "--gap", "0.1", "--jobs", "1"]) == 0
    assert 0 < oracle.volume(wb.read("out/holed.stl")) < 0.02
    for mistake in (
        "--repair --resolve",
        "--repair --alpha 1",
        "--thickness 1",
        "--repair --gap x",
    ):
        assert main(["batch", "in", "out", *mistake.split()]) == 2
