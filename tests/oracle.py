"""Judgements that use nothing of wrapbench: libigl's exact kernel, NumPy and fractions."""

import math
from collections import Counter
from fractions import Fraction

import igl
import igl.copyleft.cgal
import numpy as np


def arrays(mesh):
    """The welded points and triangles of a PolyData or a (points, faces) pair."""
    points, faces = mesh if isinstance(mesh, tuple) else (mesh.points, mesh.regular_faces)
    corners = np.array(points, np.float64)[faces].reshape(-1, 3) + 0.0
    distinct, numbers = np.unique(corners, axis=0, return_inverse=True)
    return distinct, numbers.reshape(-1, 3).astype(np.int64)


def scale_of(*point_sets):
    """A power of two that brings the points near 1, where libigl's floats are safe."""
    return math.ldexp(1.0, -math.frexp(max(np.abs(points).max() for points in point_sets))[1])


def fractions(values):
    return np.vectorize(Fraction, otypes=[object])(values)


def has_area(points, faces):
    a, b, c = (points * scale_of(points))[faces].transpose(1, 0, 2)
    sizes = np.abs(b - a).sum(axis=1) * np.abs(c - a).sum(axis=1)
    result = np.abs(np.cross(b - a, c - a)).sum(axis=1) > 1e-12 * sizes + 1e-200
    for face in np.flatnonzero(~result):
        a, b, c = fractions(points[faces[face]])
        result[face] = np.cross(b - a, c - a).any()
    return result


def crossing_pairs(points, faces):
    found = igl.copyleft.cgal.remesh_self_intersections(
        points * scale_of(points), faces, detect_only=True
    )
    return {tuple(sorted(pair)) for pair in found[2].reshape(-1, 2).tolist()}


def volume(mesh):
    points, faces = arrays(mesh)
    a, b, c = (points - points[0])[faces].transpose(1, 0, 2)
    return np.einsum("ij,ij", np.cross(a, b), c) / 6


def distances(points, mesh):
    corners, faces = arrays(mesh)
    scale = scale_of(corners, points)
    queries = np.array(points, np.float64) * scale
    return np.sqrt(igl.point_mesh_squared_distance(queries, corners * scale, faces)[0]) / scale


def windings(points, mesh):
    corners, faces = arrays(mesh)
    corners, points = corners - corners[0], np.array(points, np.float64) - corners[0]
    scale = scale_of(corners)
    return igl.winding_number(corners * scale, faces, points * scale)


def points_on(mesh, count=2000):
    points, faces = arrays(mesh)
    random = np.random.default_rng(1)
    a, b, c = points[random.choice(faces, count)].transpose(1, 0, 2)
    _, u, v = random.dirichlet((1, 1, 1), count).T[..., None]
    return a + u * (b - a) + v * (c - a)


def surface_faults(mesh):
    points, faces = arrays(mesh)
    if not has_area(points, faces).all():
        return ["faces without area"]
    return ["self-intersections"] if crossing_pairs(points, faces) else []


def solid_faults(mesh, manifold=True):
    points, faces = arrays(mesh)
    edges = Counter(zip(faces.ravel().tolist(), faces[:, [1, 2, 0]].ravel().tolist(), strict=True))
    faults = surface_faults(mesh)
    if any(edges[head, tail] != count for (tail, head), count in edges.items()):
        faults.append("not closed and consistent")
    elif manifold and (max(edges.values()) > 1 or not np.all(igl.is_vertex_manifold(faces))):
        faults.append("not a manifold")
    if manifold and not isinstance(mesh, tuple) and len(points) != mesh.n_points:
        faults.append("coincident or unused vertices")
    if not volume((points * scale_of(points), faces)) > 0:
        faults.append("inside out")
    return faults


def repair_faults(solid, source):
    """The result must be a solid, with all of the source's area on it or inside it."""
    points, faces = arrays(source)
    faults, faces = solid_faults(solid), faces[has_area(points, faces)]
    if faults or not len(faces):
        return faults
    a, b, c = (points * scale_of(points))[faces].transpose(1, 0, 2)
    side = np.ptp(points, axis=0).max()
    longest = np.linalg.norm([b - a, c - b, a - c], axis=2).max(axis=0) / scale_of(points)
    heights = np.linalg.norm(np.cross(b - a, c - a), axis=1) / scale_of(points) ** 2 / longest
    if not (heights > 1e-9 * side).any():
        return []
    spots = points_on((points, faces[heights > 1e-9 * side]))
    lost = (distances(spots, solid) > 5e-4 * side) & (windings(spots, solid) < 0.5)
    return ["some of the input is lost"] * bool(lost.any())


def wrap_faults(wrap, source, inside=True):
    """`source` may have segments (a, b, b) and points (a, a, a) among its faces."""
    (points, faces), (content, cells) = arrays(wrap), arrays(source)
    faults, proper, scale = solid_faults(wrap), has_area(content, cells), scale_of(points, content)
    if proper.any():
        found = igl.copyleft.cgal.intersect_other(
            points * scale, faces, content * scale, cells[proper], detect_only=True
        )
        faults += ["touches the input"] * bool(len(found[0]))
    probes = content[:: len(content) // 500 + 1]
    if not proper.all():
        probes = np.concatenate([probes, points_on((content, cells[~proper]), 300)])
    if not np.allclose(windings(probes, wrap), inside, atol=0.01):
        faults.append("input on the wrong side")
    return faults


def bends(mesh):
    """The ends of each edge, and the turn there in degrees; negative where it is concave."""
    points, faces = arrays(mesh)
    normals = np.cross(*(points[faces[:, 1:]] - points[faces[:, :1]]).transpose(1, 0, 2))
    sides = {(f[k - 1], f[k]): number for number, f in enumerate(faces.tolist()) for k in range(3)}
    rows = np.array([(a, b, own, sides[b, a]) for (a, b), own in sides.items() if a < b])
    ends, own, other = points[rows[:, :2]], normals[rows[:, 2]], normals[rows[:, 3]]
    along = ends[:, 1] - ends[:, 0]
    sines = (np.cross(own, other) * along).sum(axis=1) / np.linalg.norm(along, axis=1)
    return ends, np.degrees(np.arctan2(sines, (own * other).sum(axis=1)))
