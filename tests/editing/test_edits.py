"""Each edit against brute force: the same change made to plain lists, and judged by the oracle."""

import igl
import numpy as np
import oracle
import pytest
import shapes

from wrapbench.editing import cavities, edits
from wrapbench.editing.surface import NEXT_VERTEX, editable, edited
from wrapbench.geometry.slabs import slabs_of
from wrapbench.geometry.target import Target
from wrapbench.geometry.tree_building import build_tree
from wrapbench.runtime.jit import kernel

MOVE, SPLIT, FLIP, COLLAPSE, REFILL = KINDS = range(5)
GAINS = 0, 1, 0, -1, 0  # of vertices
THINNEST = 1e-9


@kernel
def edit(surface, kind, half, point):
    if kind == MOVE:
        return edits.move(surface, surface.tails[half], point)
    if kind == SPLIT:
        return edits.split(surface, half, point)
    if kind == FLIP:
        return edits.flip(surface, half)
    if kind == COLLAPSE:
        return edits.collapse(surface, half, point)
    candidate, points = surface.spare[NEXT_VERTEX], surface.tree.points
    points[candidate, 0], points[candidate, 1], points[candidate, 2] = point
    opened = cavities.open_face(surface, half) and cavities.swallow(surface, 0)
    return opened and edits.refill(surface, candidate)


def mesh_of(surface):
    used, faces, _ = edited(surface)
    return surface.tree.points[used], faces


def by_hand(surface, kind, half, point):
    """Every edit puts a fan in place of some faces."""
    tail, head, third = np.roll(surface.tree.faces[half // 3], -(half % 3)).tolist()
    faces = surface.tree.faces[~surface.absent].tolist()
    on_edge = kind in (SPLIT, FLIP)
    ends = {tail, head} if on_edge or kind == COLLAPSE else {tail}
    old = [face for face in faces if (ends <= set(face) if on_edge else ends & set(face))]
    sides = {(face[k - 1], face[k]) for face in old for k in range(3)}
    points = np.vstack([surface.tree.points, point])
    apex = third if kind == FLIP else len(points) - 1
    fan = [[apex, a, b] for a, b in sides if (b, a) not in sides and apex not in (a, b)]
    used, faces = np.unique([face for face in faces if face not in old] + fan, return_inverse=True)
    return points[used], faces.reshape(-1, 3)


def corners_of(mesh):
    return sorted(min(face[k:] + face[:k] for k in range(3)) for face in mesh[0][mesh[1]].tolist())


def is_valid(mesh):
    points, faces = mesh
    if len(np.unique(points, axis=0)) < len(points) or oracle.solid_faults(mesh):
        return False
    shells = igl.facet_components(faces)[1]
    for shell in np.unique(shells):  # a void is in a solid, and a solid is in none
        own, others = faces[shells == shell], faces[shells != shell]
        depth = oracle.windings(points[own[0, :1]], (points, others))[0] if len(others) else 0
        if round(depth) != (oracle.volume((points, own)) < 0):
            return False
    return True


def assert_in_order(surface):
    halves = np.flatnonzero(np.repeat(~surface.absent, 3))
    heads = surface.tree.faces[:, [1, 2, 0]].ravel()
    assert (surface.twins[surface.twins[halves]] == halves).all()
    assert (surface.tails[surface.twins[halves]] == heads[halves]).all()
    used = np.unique(surface.tails[halves])
    assert np.flatnonzero(surface.outgoing >= 0).tolist() == used.tolist()
    assert (surface.tails[surface.outgoing[used]] == used).all()
    assert np.isin(surface.outgoing[used], halves).all()


def attempts(surface, random, count, step):
    """Random edits. Points are on a lattice, so that ties are common."""
    for _ in range(count):
        half = int(random.choice(np.flatnonzero(np.repeat(~surface.absent, 3))))
        point = surface.tree.points[surface.tails[half]] + step * random.integers(-3, 4, 3)
        case = int(random.choice(KINDS)), half, tuple(point.tolist())
        before, expected = corners_of(mesh_of(surface)), by_hand(surface, *case)
        is_made = edit(surface, *case)
        assert corners_of(mesh_of(surface)) == (corners_of(expected) if is_made else before)
        assert_in_order(surface)
        yield case[0], is_made, expected


def lattice_ball(radius, centre=0):
    points, faces = shapes.sphere(1, radius)
    return np.round(points) + centre, faces


@pytest.mark.parametrize("seed", range(3))
def test_an_edit_is_made_just_if_the_solid_stays_valid(seed):
    solid = shapes.join(
        lattice_ball(8), shapes.flipped(lattice_ball(5)), shapes.box((9, -3, -3), (13, 3, 3))
    )
    surface = editable(*solid, spare=200, thinnest=THINNEST)
    seen, count = set(), len(solid[0])
    for kind, is_made, expected in attempts(surface, np.random.default_rng(seed), 250, 2):
        gained, count = len(expected[0]) - count, len(mesh_of(surface)[0])
        assert is_made == (gained == GAINS[kind] and is_valid(expected))
        seen.add((kind, is_made))
    assert len(seen) == 2 * len(KINDS)


@pytest.mark.parametrize("away", [0, 1])
def test_no_edit_touches_or_lets_out_what_is_enclosed(away):
    content = shapes.join(lattice_ball(5), shapes.triangles(np.eye(3) / 4 + (0, 0, 6.5)))
    tree = build_tree(*content)
    target = Target(tree, slabs_of(tree), 1.0, 1.0, False)
    surface, refused = editable(*lattice_ball(8), target, spare=200, away=away), 0
    for _, is_made, expected in attempts(surface, np.random.default_rng(away), 150, 1):
        faults = oracle.wrap_faults(expected, content) if is_valid(expected) else None
        assert not is_made or faults == []
        refused += bool(faults)
    assert refused > 5


TETRAHEDRON = (
    np.vstack([np.zeros(3), np.eye(3)]),
    np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]),
)


def test_a_shell_is_not_turned_inside_out():
    surface = editable(*TETRAHEDRON)
    assert not edit(surface, MOVE, 5, (0.2, 0.2, -1.0))
    assert edit(surface, MOVE, 5, (0.2, 0.2, 3.0))


@pytest.mark.parametrize("remade", [False, True])
def test_a_shell_is_not_swallowed_even_if_all_its_faces_are_new(remade):
    solid = shapes.join(
        shapes.placed(TETRAHEDRON, 10), shapes.placed(TETRAHEDRON, 1, (0.5, 0.5, 12))
    )
    surface = editable(*solid, spare=9)
    if remade:  # only faces that share another's place in the tree are left
        for face in (4, 5, 6, 7):
            edge = surface.tree.points[surface.tree.faces[face, :2]]
            assert edit(surface, SPLIT, 3 * face, tuple(edge.mean(axis=0)))
        surface.absent[4:8] = True
    assert not edit(surface, MOVE, 5, (0.0, 0.0, 90.0))
    assert edit(surface, MOVE, 5, (0.0, 0.0, 11.0))


def test_an_edit_stays_within_its_zone_and_its_room():
    surface = editable(*lattice_ball(8), spare=1)._replace(zone=(0, -20.0, 9.0))
    corners = surface.tree.points[surface.tails[:240]]
    x, y, z = corners[half := int(corners[:, 0].argmax())]
    assert not edit(surface, MOVE, half, (9.0, y, z))
    assert not edit(surface, SPLIT, half, (x + 0.5, y + 0.5, z))
    assert edit(surface, MOVE, half, (8.5, y, z))
