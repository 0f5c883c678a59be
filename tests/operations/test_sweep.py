import numpy as np
import oracle
import pytest
import shapes
from scipy.spatial.transform import Rotation, Slerp

import wrapbench as wb


def poses_of(rotations, shifts):
    poses = np.tile(np.eye(4), (len(rotations), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = rotations.as_matrix(), shifts
    return poses


def about_z(*degrees):
    return Rotation.from_rotvec(np.outer(degrees, (0, 0, 1)), degrees=True)


def copies(shape, rotations, shifts, count):
    keys, times = np.arange(len(rotations)), np.linspace(0, len(rotations) - 1, count)
    places = np.column_stack([np.interp(times, keys, axis) for axis in np.transpose(shifts)])
    turns = Slerp(keys, rotations)(times).as_matrix()
    return shapes.join(
        *((shape[0] @ turn.T + place, shape[1]) for turn, place in zip(turns, places, strict=True))
    )


def test_a_rod_turned_through_a_right_angle():
    rod, still = shapes.box((0, -0.01, -0.01), (1, 0.01, 0.01)), np.zeros((2, 3))
    wrap = wb.swept_volume(rod, poses_of(about_z(0, 90), still), alpha=0.03, offset=0.0005)
    assert oracle.wrap_faults(wrap, copies(rod, about_z(0, 90), still, 1000)) == []
    assert oracle.volume(wrap) == pytest.approx((np.pi / 4 + 0.02) * 0.02, rel=0.08)


@pytest.mark.parametrize("lighten", [False, True])
def test_a_tumbling_part(lighten, monkeypatch):
    if lighten:
        monkeypatch.setattr("wrapbench.operations.sweep._MANY_TRIANGLES", 0)
    part = shapes.placed(shapes.torus(18 if lighten else 4), 0.5, (1, 0, 0))
    rotations, shifts = Rotation.random(3, random_state=1), [(0, 0, 0), (1, 0, 0), (1, 2, 0)]
    wrap = wb.swept_volume(part, poses_of(rotations, shifts), alpha="15%", offset="2%")
    assert oracle.wrap_faults(wrap, copies(part, rotations, shifts, 101)) == []


def test_a_moving_point_and_a_single_pose():
    point = np.array([[1.0, 0, 0]]), np.zeros((1, 3), int)
    wrap = wb.swept_volume(point, poses_of(about_z(0, 170), 0), alpha=0.1, offset=0.002)
    assert oracle.wrap_faults(wrap, copies(point, about_z(0, 170), np.zeros((2, 3)), 499)) == []
    at_rest = wb.swept_volume(shapes.box(), poses_of(about_z(0), (5, 0, 0)), alpha="5%")
    assert at_rest.bounds == pytest.approx((5, 6, 0, 1, 0, 1), abs=0.01)


def test_half_a_turn_goes_both_ways():
    with pytest.warns(wb.WrapbenchWarning, match="half a turn"):
        wrap = wb.swept_volume(
            shapes.box((1, 0, 0), (2, 0.2, 0.2)), poses_of(about_z(0, 180), 0), alpha="20%"
        )
    assert oracle.windings([(0, 1.5, 0.1), (0, -1.5, 0.1)], wrap) == pytest.approx(1)


@pytest.mark.parametrize(
    ("pose", "message"),
    [
        (np.diag([1.01, 1, 1, 1]), "Pose 1 .*scales"),
        (np.diag([-1, 1, 1, 1]), "mirrors"),
        (np.eye(4) + np.eye(4, k=-3), "transposed"),
        (np.eye(4) * np.nan, "NaN"),
        (np.eye(3), "poses"),
    ],
)
def test_poses_must_be_rigid(pose, message):
    with pytest.raises(wb.InputError, match=message):
        wb.swept_volume(shapes.box(), [np.eye(4), pose])


def test_a_gap_keeps_a_moving_shell_solid():
    shell, poses = shapes.holed_sphere(0.5, 2), [np.eye(4), np.eye(4) + 0.05 * np.eye(4, k=3)]
    lined, solid = (wb.swept_volume(shell, poses, alpha="4%", gap=gap) for gap in (None, "40%"))
    assert lined.volume < 2 and solid.volume == pytest.approx(4.2, rel=0.1)
