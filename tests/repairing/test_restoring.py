"""`repair` gives back the solid that was broken: its volume, its shells and its handles."""

import damage
import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
from damage import band, revolved
from shapes import box, flipped, join, rotated, sphere, triangles

import wrapbench as wb

pytestmark = pytest.mark.filterwarnings("error")

BALL = sphere(3)
HOLLOW = join(BALL, flipped(sphere(3, 0.8)))
BLOCK = box((0, 0, 0), (3, 2, 1))
TURNS = np.arange(12) * np.pi / 6


def restored(shape, right, **options):
    solid = wb.repair(shape, **options)
    assert oracle.repair_faults(solid, shape) == []
    assert damage.shape_faults(solid, right, samples=600) == []
    return solid


def middles(shape):
    return shape[0][shape[1]].mean(axis=1)


def only(shape, chosen):
    return shape[0], shape[1][chosen]


def clipped(shape, normal, origin, closed=False):
    mesh = shapes.poly(shape)
    if closed:
        return oracle.arrays(mesh.clip_closed_surface(normal, origin=origin).triangulate())
    return oracle.arrays(mesh.clip(normal, origin=origin, invert=False).triangulate())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", damage.KINDS)
def test_seeded_damage(kind, seed):
    restored(*damage.broken(kind, np.random.default_rng(seed)))


def test_a_washer_whose_faces_were_tessellated_apart():
    outline = [(8, 0), (20, 0), (20, 5), (8, 5)]
    sides = zip((36, 48, 36, 48), damage.sides_of(outline), strict=True)
    solid = restored(join(*(band(count, *ends) for count, ends in sides)), revolved(outline, 48))
    assert oracle.volume(solid) == pytest.approx(np.pi * (20**2 - 8**2) * 5, rel=0.01)
    assert 0 < solid.field_data["Crack"][0] < 0.1
    assert solid.field_data["FilledHoles"][0] == 0


def panels(scale):
    corners = BLOCK[0][BLOCK[1]]
    is_level = np.ptp(corners, axis=1, keepdims=True) == 0
    centres = np.where(is_level, corners, (1.5, 1, 0.5))
    return triangles(centres + scale * (corners - centres))


@pytest.mark.parametrize("scale", [0.97, 0.998, 1.002, 1.01, 1.05])
def test_panels_that_fall_short_or_overshoot(scale):
    restored(rotated(panels(scale), 1), rotated(BLOCK, 1))


@pytest.mark.parametrize("noise", [3e-4, 3e-3])
def test_a_soup_whose_corners_are_astray(noise):
    corners = BALL[0][BALL[1]]
    soup = triangles(corners + np.random.default_rng(0).normal(0, noise, corners.shape))
    assert restored(soup, BALL).field_data["OriginalShare"][0] > 0.99


def test_panels_that_are_shifted_by_more_than_their_faces_are_wide():
    drum = revolved(damage.OUTLINES["drum"], 900)
    x, y, _ = middles(drum).T
    shifts = np.random.default_rng(0).uniform(-4e-4, 4e-4, (4, 3)) + np.c_[0:4, 0:4, 0:4] * 3e-4
    parts = [only(drum, 2 * (x > 0.1) + (y > 0.2) == number) for number in range(4)]
    solid = restored(join(*map(shapes.placed, parts, [1] * 4, shifts)), drum)
    assert solid.field_data["OriginalShare"][0] > 0.99


def test_sound_faces_away_from_a_crack_keep_their_coordinates():
    heights = middles(BALL)[:, 2]
    shape = join(only(BALL, heights < 0), shapes.placed(only(BALL, heights > 0), 1, (2e-3, 0, 0)))
    far = shape[0][np.unique(shape[1])]
    kept = set(map(tuple, restored(shape, BALL).points))
    assert set(map(tuple, far[np.abs(far[:, 2]) > 0.2])) <= kept


def test_crack_limits_what_is_zipped():
    shape = panels(0.99)
    restored(shape, BLOCK, crack=0.05)
    with pytest.warns(wb.WrapbenchWarning, match="mostly a thin shell.*wider `?crack"):
        assert oracle.volume(wb.repair(shape, crack=0.001)) < 0.2


def gyroid(x, y, z):
    x, y, z = 2 * np.pi * np.array([x, y, z])
    return np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x)


def from_middle(*at):
    return np.linalg.norm(np.array(at) - 0.5, axis=0)


@pytest.mark.parametrize(
    ("field", "way"),
    [
        pytest.param(lambda *at: 0.45 - abs(gyroid(*at)), 1, id="gyroid wall"),
        pytest.param(lambda *at: 0.45 - abs(gyroid(*at)), -1, id="gyroid wall, inside out"),
        pytest.param(lambda *at: gyroid(*at) - 0.5, 1, id="through points of the grid"),
        pytest.param(lambda *at: np.cos(2 * np.pi * np.array(at)).sum(0) - 0.3, 1, id="Schwarz"),
        pytest.param(lambda *at: 0.61 - np.linalg.norm(at, axis=0), -1, id="in a corner"),
        pytest.param(lambda *at: 0.6 - from_middle(*at), -1, id="through all sides"),
        pytest.param(lambda *at: 0.76 - from_middle(*at), 1, id="only its corners"),
    ],
)
def test_an_isosurface_is_capped_at_its_grid(field, way):
    grid = pv.ImageData(dimensions=(17,) * 3, spacing=(1 / 16,) * 3)
    points, faces = oracle.arrays(grid.contour([0], scalars=field(*grid.points.T)))
    solid = wb.repair((points, faces[:, ::way]))
    assert oracle.repair_faults(solid, (points, faces)) == []
    spots = np.random.default_rng(0).random((500, 3))
    assert np.mean((oracle.windings(spots, solid) > 0.5) == (field(*spots.T) > 0)) > 0.96
    assert np.array_equal(solid.bounds, np.c_[points.min(axis=0), points.max(axis=0)].ravel())


def test_flat_sheets_that_cross_are_not_boxed_in():
    square = triangles((0, 0, 0.5), (1, 0, 0.5), (1, 1, 0.5), (0, 0, 0.5), (1, 1, 0.5), (0, 1, 0.5))
    sheets = join(*((np.roll(square[0], axis, axis=1), square[1]) for axis in range(3)))
    assert oracle.volume(wb.repair(sheets, thickness=0.01)) == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize("face", [0, len(BALL[1])], ids=["outer", "inner"])
@pytest.mark.parametrize("fault", ["missing", "doubled", "reversed"])
def test_a_void_outlives_one_bad_face(fault, face):
    points, faces = HOLLOW
    own = {"missing": [], "doubled": [faces[face]] * 2, "reversed": [faces[face, ::-1]]}[fault]
    solid = restored((points, np.vstack([np.delete(faces, face, axis=0), *own])), HOLLOW)
    void = oracle.volume(BALL) * 0.8**3
    assert solid.field_data["KeptVoidVolumes"] == pytest.approx([void], rel=1e-3)
    assert "Kept 1 void" in solid.field_data["Report"][0]


@pytest.mark.parametrize("first", [0, 1], ids=["valid", "holed"])
def test_voids_are_filled_if_that_is_asked(first):
    solid = restored(only(HOLLOW, np.s_[first:]), BALL, voids="fill")
    assert solid.field_data["FilledVoidCentres"] == pytest.approx(np.zeros((1, 3)), abs=1e-6)


def test_an_inner_skin_is_filled_if_that_is_asked():
    skins = join(*(shapes.placed(shapes.holed_sphere(0.3, 3), scale) for scale in (1, 0.97)))
    restored(skins, BALL, voids="fill")


def test_a_room_between_walls_is_kept():
    lows, highs = 3.75 * np.eye(3), 4 - 3.75 * np.eye(3)
    walls = join(*(box(low, (4, 4, 4)) for low in lows), *(box((0, 0, 0), high) for high in highs))
    restored(walls, join(box((0, 0, 0), (4, 4, 4)), flipped(box((0.25,) * 3, (3.75,) * 3))))


def ring(radius):
    return revolved(list(zip(2 + radius * np.cos(TURNS), radius * np.sin(TURNS), strict=True)), 24)


@pytest.mark.parametrize("normal", [(0, 0, 1), (1, 0.5, 0.3)])
@pytest.mark.parametrize("shell", [HOLLOW, join(ring(1), flipped(ring(0.7)))], ids=["ball", "ring"])
def test_a_part_of_a_hollow_shell_stays_hollow(shell, normal):
    origin = (0.01, 0, -0.3)
    restored(clipped(shell, normal, origin), clipped(shell, normal, origin, closed=True))


@pytest.mark.parametrize("wall", [0.03, 0.3])
@pytest.mark.parametrize("scraps", [np.s_[:1], np.s_[::17]], ids=["one", "several"])
def test_scraps_of_its_lip_do_not_fill_a_cup(scraps, wall):
    cup = revolved([(0, 0), (1, 0), (1, 2), (1 - wall, 2), (1 - wall, 0.1), (0, 0.1)], 48)
    kept = middles(cup)[:, 2] < 1.999
    kept[np.flatnonzero(~kept)[scraps]] = True
    restored(only(cup, kept), cup)


@pytest.mark.parametrize("normal", [(0, 0, 1), (1, 0, 0)])
@pytest.mark.parametrize("solid", [BALL, ring(1), BLOCK], ids=["ball", "ring", "block"])
def test_a_missing_strip_is_bridged(solid, normal):
    middle, step = solid[0].mean(axis=0) + 0.013, 0.04 * np.array(normal)
    halves = clipped(solid, step, middle + step), clipped(solid, -step, middle - step)
    assert restored(join(*halves), solid).area == pytest.approx(shapes.poly(solid).area, rel=0.01)


def test_islands_become_part_of_the_cap():
    ball = sphere(4)
    ways = np.array([(0.4, 0, 0.92), (-0.28, 0.28, 0.92), (-0.19, -0.32, 0.93)])
    near = (np.linalg.norm(middles(ball)[:, None] - ways, axis=2) < 0.11).any(axis=1)
    shape = rotated(only(ball, near | (middles(ball)[:, 2] < 0.7)), 3)
    assert restored(shape, ball).field_data["FilledHoles"][0] == 1


@pytest.mark.parametrize("share", [0.15, 0.4])
def test_a_surface_that_is_riddled_with_holes_is_closed(share):
    restored(only(BALL, np.random.default_rng(0).random(len(BALL[1])) > share), BALL)


@pytest.mark.parametrize("start", [0.5, 1], ids=["overlapping", "abutting"])
def test_a_bolt_that_is_inside_out_is_no_void(start):
    blocks = box((-1, -1, -1), (1, 1, 1)), box((start, -1, -1), (3, 1, 1))
    bolt = flipped(box((0, -0.2, -0.2), (2, 0.2, 0.2)))
    restored(join(*blocks, bolt), box((-1, -1, -1), (3, 1, 1)))


@pytest.mark.parametrize(("bore", "pin", "phase"), [(96, 90, 0.01), (200, 16, 0.1), (32, 33, 0)])
def test_a_fitted_pin_leaves_no_tunnels(bore, pin, phase):
    collar = revolved([(5, 0), (20, 0), (20, 10), (5, 10)], bore)
    shape = join(collar, revolved([(0, 0), (5, 0), (5, 10), (0, 10)], pin, phase=phase))
    restored(shape, revolved([(0, 0), (20, 0), (20, 10), (0, 10)], bore))


def test_a_cage_is_solid_since_a_wrap_with_caps_cannot_enter_it():
    ball = sphere(4)
    solid = wb.repair(only(ball, np.abs(middles(ball)).max(axis=1) < 0.76))
    assert oracle.volume(solid) == pytest.approx(oracle.volume(ball), rel=0.05)


def test_a_low_hall_gets_a_floor_and_gap_overrules_the_guess():
    for height, options in ((8, {}), (1, {"gap": 1000})):
        hall = box((0, 0, 0), (100, 80, height))
        restored(only(hall, middles(hall)[:, 2] > 0), hall, **options)


def house(x):
    roof = triangles((-6, -5, 6), (6, -5, 6), (6, 5, 6), (-6, -5, 6), (6, 5, 6), (-6, 5, 6))
    return shapes.placed(join(box((-5, -4, 0), (5, 4, 6)), roof), 1, (x, 0, 0))


def test_lengths_follow_each_house_and_not_the_town():
    solid = wb.repair(join(house(0), house(10_000)))
    assert oracle.volume(solid) == pytest.approx(2 * 480, rel=0.01)
    assert solid.field_data["Thickness"][0] < 0.02


def test_a_tiny_sound_part_is_unchanged():
    tiny = shapes.placed(box(), 1e-4, (11, 5, 5))
    solid = wb.repair(join(only(shapes.placed(box(), 10), np.s_[1:]), tiny))
    assert set(map(tuple, solid.points[solid.points[:, 0] > 10.5])) == set(map(tuple, tiny[0]))


def test_each_cap_has_a_number_and_can_be_a_patch():
    cone = band(24, (1, 0), (0.5, 3))
    solid = wb.repair(cone, name_caps=True)
    assert list(solid.field_data["PatchNames"]) == ["walls", "cap_1", "cap_2"]
    assert np.array_equal(solid["PatchId"], solid["CapId"])
    heights = solid.cell_centers().points[:, 2]
    assert np.array_equal(solid["CapId"], (heights == 0) + 2 * np.isclose(heights, 3))
    assert solid.field_data["CapDiameters"] == pytest.approx([2, 1])
    assert "PatchId" not in wb.repair(cone).cell_data


def test_an_eggshell_is_a_warning_and_a_sheet_is_none():
    with pytest.warns(wb.WrapbenchWarning, match="mostly a thin shell.*wider `?gap"):
        wb.repair(shapes.holed_sphere(0.3, 3), gap=0.1)
    assert "Doubts" not in wb.repair(only(BALL, middles(BALL)[:, 2] > 0.8)).field_data
