"""One primitive of a glTF's mesh as a shape: its cells, morph targets, skin and colours."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count, takewhile

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.cells import Cells, unstrip
from wrapbench.io.colours import Colours, as_colours
from wrapbench.io.formats.scenes.glb import OURS, Tree
from wrapbench.io.formats.scenes.gltf import draco
from wrapbench.io.formats.scenes.gltf.accessors import Accessors, extension, item
from wrapbench.io.formats.scenes.skinning import skinned
from wrapbench.io.placing import TEXTURES_DROPPED, Shape, used_points
from wrapbench.io.text.decoding import Warn

POINTS, LINES, LINE_LOOP, LINE_STRIP, TRIANGLES, TRIANGLE_STRIP, TRIANGLE_FAN = range(7)
_LISTS = {POINTS: 1, LINES: 2, TRIANGLES: 3}  # the points of a cell
_FAULTS = (InputError, AttributeError, LookupError, TypeError, ValueError)  # of malformed JSON


def ours(holder: Tree) -> Tree:
    """What wrapbench wrote, for which glTF has no place."""
    extras = holder.get("extras")
    return own if isinstance(extras, dict) and isinstance(own := extras.get(OURS), dict) else {}


def joint_sets(primitive: Tree) -> list[int]:
    names = primitive["attributes"]
    return list(takewhile(lambda n: f"JOINTS_{n}" in names and f"WEIGHTS_{n}" in names, count()))


def rows_in(primitive: Tree, accessors: Accessors, weights: Sequence[float]) -> int:
    """The points and cells that it declares. Each morph and set of joints adds its points."""
    n_points = accessors.count(primitive["attributes"]["POSITION"])
    n_indices = accessors.count(primitive["indices"]) if "indices" in primitive else n_points
    layers = 1 + np.count_nonzero(weights) + len(joint_sets(primitive)[1:])
    n_cells = n_indices // _LISTS.get(primitive.get("mode", TRIANGLES), 1)
    return min(n_points, n_indices) * int(layers) + n_cells


def shape_of(
    primitive: Tree,
    accessors: Accessors,
    weights: Sequence[float],
    poses: Floats | None,
    warn: Warn,
) -> Shape:
    """`weights` are those of its morph targets, and `poses` (k, 4, 4) those of its joints."""
    attributes = primitive["attributes"]
    n_points, rows, decoded = _cells(primitive, accessors)
    used, rows = used_points(n_points, rows)

    def attribute(name: str, *types: str) -> Floats:
        return accessors.values(attributes[name], types, used, decoded.get(name))

    points = attribute("POSITION", "VEC3")
    for target, weight in zip(primitive.get("targets", ()), weights, strict=False):
        if weight and "POSITION" in target:
            points += weight * accessors.values(target["POSITION"], ("VEC3",), used)
    colours = None
    try:
        if "COLOR_0" in attributes:
            raw = accessors.raw(
                attributes["COLOR_0"], ("VEC3", "VEC4"), used, decoded.get("COLOR_0")
            )
            colours = (
                as_colours(raw) / 255 if raw.dtype.kind == "f" else raw / np.iinfo(raw.dtype).max
            )
        tinted = _tinted(colours, len(points), primitive, accessors.tree, warn)
    except _FAULTS:
        warn("some colours cannot be read, and are white.")
        tinted = None
    shape = Shape(points, rows, tinted, _sections(ours(primitive), len(rows)))
    if poses is None:
        return shape
    joints, pulls = (
        np.hstack([attribute(f"{name}_{n}", "VEC4") for n in joint_sets(primitive)])
        for name in ("JOINTS", "WEIGHTS")
    )
    owners = np.arange(len(points)).repeat(joints.shape[1])
    return skinned(shape, poses, owners, joints.astype(np.int64).ravel(), pulls.ravel())


def _cells(primitive: Tree, accessors: Accessors) -> tuple[int, Ints, Mapping[str, np.ndarray]]:
    """The number of points, the rows, and any attributes that came with them."""
    position = primitive["attributes"]["POSITION"]
    given, n_points = item(accessors.tree, "accessors", position), accessors.count(position)
    if (packed := extension(primitive, draco.DRACO)) is not None:
        data = bytes(accessors.view(packed["bufferView"]))
        rows, arrays = draco.decoded(data, packed["attributes"], rows_in(primitive, accessors, ()))
        return len(arrays["POSITION"]), rows, arrays
    if n_points and "bufferView" not in given and "sparse" not in given:
        raise InputError(f"accessor {position} has no data. Export it without compression.")
    ids = accessors.indices(primitive["indices"]) if "indices" in primitive else np.arange(n_points)
    return n_points, _rows(ids, primitive.get("mode", TRIANGLES)), {}


def _rows(ids: Ints, mode: int) -> Ints:
    if mode in _LISTS:
        if len(ids) % _LISTS[mode]:
            raise InputError(
                f"a mesh has {len(ids)} indices, which make no whole cells of {_LISTS[mode]}."
            )
        return ids.reshape(-1, _LISTS[mode])
    if mode in (LINE_LOOP, LINE_STRIP):
        segments = np.column_stack([ids, np.roll(ids, -1)])
        return segments if mode == LINE_LOOP else segments[:-1]
    if mode == TRIANGLE_STRIP:
        ids = ids.astype(np.int64)
        rows = unstrip(Cells(np.array([0, len(ids)]), ids))[0]
    elif mode == TRIANGLE_FAN:
        rows = np.column_stack([ids[:1].repeat(len(ids[2:])), ids[1:-1], ids[2:]])
    else:
        raise InputError(f"a mesh has the unknown mode {mode!r}.")
    return rows[(rows != np.roll(rows, 1, axis=1)).all(axis=1)]  # without the joins of strips


def _tinted(
    colours: Floats | None, n_points: int, primitive: Tree, tree: Tree, warn: Warn
) -> Colours | None:
    """The colours of the points times the base colour of the material."""
    material = item(tree, "materials", primitive["material"]) if "material" in primitive else {}
    base = material.get("pbrMetallicRoughness") or {}
    older = extension(material, "KHR_materials_pbrSpecularGlossiness") or {}
    if "baseColorTexture" in base or "diffuseTexture" in older:
        warn(TEXTURES_DROPPED)
    factor = np.ones(4)
    given = older.get("diffuseFactor", base.get("baseColorFactor", factor))
    factor[: len(given)] = given
    if material.get("alphaMode", "OPAQUE") == "OPAQUE":
        factor[3] = 1
    if colours is None:
        return None if (factor == 1).all() else as_colours(factor[None]).repeat(n_points, axis=0)
    factors = np.ones((n_points, 4))
    factors[:, : colours.shape[1]] = colours
    return as_colours(np.clip(factors * factor, 0, 1))


def _sections(noted: Tree, n_rows: int) -> tuple[Ints, list[str]] | None:
    """The patches of a GLB that wrapbench wrote, unless its faces have changed since."""
    with suppress(*_FAULTS, OverflowError):
        ids, sizes = np.array(noted["runs"], np.int64).T
        names = list(map(str, noted["names"]))
        fits = ids.min() >= 0 and ids.max() < len(names) and sizes.max() <= n_rows
        if fits and sizes.sum() == n_rows:
            return ids.repeat(sizes), names
    return None
