"""What the morphs and skins of a COLLADA document do to a mesh."""

from collections.abc import Callable
from xml.etree.ElementTree import Element

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.io.cells import Cells, ranges
from wrapbench.io.formats.scenes.collada.document import (
    Document,
    as_indices,
    exactly,
    index_rows,
    inputs,
    numbers,
    offset_of,
)
from wrapbench.io.formats.scenes.collada.meshes import Primitive, positions
from wrapbench.io.formats.scenes.skinning import skinned
from wrapbench.io.placing import Shape, transformed
from wrapbench.runtime.cancellation import check_cancelled


def child(holder: Element, tag: str) -> Element:
    if (found := holder.find(tag)) is None:
        raise InputError(f"a <{holder.tag}> has no <{tag}>.")
    return found


def targets_of(document: Document, morph: Element) -> list[tuple[str, float]]:
    """The ids and weights of those that have any weight."""
    targets = child(morph, "targets")
    names = document.names(document.source(targets, "MORPH_TARGET", morph))
    weights = document.table(document.source(targets, "MORPH_WEIGHT", morph), 1)[:, 0]
    return [(name, weight) for name, weight in zip(names, weights, strict=False) if weight]


def morphed(document: Document, morph: Element, parts: list[Primitive]) -> list[Primitive]:
    targets = targets_of(document, morph)
    share = 1 if morph.get("method") == "RELATIVE" else 1 - sum(weight for _, weight in targets)
    blends = [share * part.points for part in parts]
    for name, weight in targets:
        mesh = child(document.find(name, "geometry"), "mesh")
        points = positions(document, mesh, child(mesh, "vertices"))
        for blend, part in zip(blends, parts, strict=True):
            blend += weight * points[part.ids]
        check_cancelled()
    return [part._replace(points=blend) for part, blend in zip(parts, blends, strict=True)]


def bound(skin: Element, parts: list[Primitive]) -> list[Primitive]:
    """As the mesh stood when it was bound to its skeleton."""
    if (given := skin.find("bind_shape_matrix")) is None:
        return parts
    return placed(parts, exactly(16, given).reshape(4, 4))


def placed(parts: list[Primitive], matrix: Floats) -> list[Primitive]:
    step = -1 if np.linalg.det(matrix[:3, :3]) < 0 else 1
    return [_moved(part, transformed(part.points, matrix[None])[0], step) for part in parts]


def posed(
    document: Document, skin: Element, parts: list[Primitive], world_of: Callable[[str], Floats]
) -> list[Primitive]:
    """In the world's frame. The parts are `bound`, and `world_of` finds a joint by its name."""
    joints, given = child(skin, "joints"), child(skin, "vertex_weights")
    names = document.names(document.source(joints, "JOINT", skin))
    binds = document.table(document.source(joints, "INV_BIND_MATRIX", skin), 16).reshape(-1, 4, 4)
    poses = np.array([world_of(name) for name in names]) @ binds[: len(names)]
    poses = np.concatenate([np.eye(4)[None], poses])  # the joint -1 is the mesh as it was bound

    table = index_rows(given, numbers(child(given, "v")))
    pulled_by, picks = (
        as_indices(table[:, offset_of(inputs(given, name)[0])]) for name in ("JOINT", "WEIGHT")
    )
    weights = document.table(document.source(given, "WEIGHT", skin), 1)[picks, 0]
    influences = Cells.of_sizes(as_indices(numbers(child(given, "vcount"))), pulled_by)
    if (sizes := influences.sizes).min() < 0 or influences.offsets[-1] != len(table):
        raise InputError("the weights of a skin do not match their counts.")
    found = []
    for part in parts:
        own = ranges(influences.offsets[part.ids], sizes[part.ids])
        owners = np.arange(len(part.ids)).repeat(sizes[part.ids])
        shape = skinned(
            Shape(part.points, part.rows), poses, owners, pulled_by[own] + 1, weights[own]
        )
        found.append(_moved(part, shape.points, 1 if shape.rows is part.rows else -1))
    return found


def _moved(part: Primitive, points: Floats, step: int) -> Primitive:
    """A `step` of -1 turns the faces over."""
    colours = None if part.colours is None else part.colours[:, ::step]
    return part._replace(points=points, rows=part.rows[:, ::step], colours=colours)
