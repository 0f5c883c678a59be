"""Reading 3MF, with lib3mf."""

import ctypes
import re
import tempfile
import zipfile
import zlib
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, counted
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.colours import WHITE, Colours
from wrapbench.io.formats.scenes.slicers import SlicerParts, slicer_parts
from wrapbench.io.placing import Node, Shape, coloured_by_corner, decoding, scene_mesh
from wrapbench.io.text.decoding import TRUNCATED, Warn
from wrapbench.io.units import unit_named
from wrapbench.runtime.cancellation import aside, check_cancelled

MOST_UNPACKED = 2 << 30
_ENCRYPTED = "it is encrypted. Export it without encryption."


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    try:
        import lib3mf

        wrapper = lib3mf.get_wrapper()
    except (ImportError, OSError) as error:
        raise InputError(
            f"3MF is read by lib3mf, which cannot be loaded ({error}). Install it with: "
            "pip install lib3mf"
        ) from None
    with decoding("3MF"), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        archive, path = _checked_archive(data), Path(folder, "model.3mf")
        path.write_bytes(data)
        try:
            model, has_stand_ins = _model(wrapper, path, warn), False
        except lib3mf.ELib3MFException as error:
            if "Coordinate Indices" not in str(error):
                raise
            _repack_with_stand_ins(archive, path, warn)
            model, has_stand_ins = _model(wrapper, path, warn), True
        tree = _Tree(lib3mf, model, slicer_parts(archive), has_stand_ins, warn)
        unit = unit_named(lib3mf.ModelUnit(model.GetUnit()).name)
        return scene_mesh(tree.roots(), tree.node, unit)


def _model(wrapper: Any, path: Path, warn: Warn) -> Any:
    model = wrapper.CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(False)  # which most slicers' files would fail
    aside(lambda: (reader.ReadFromFile(str(path)), model))  # the model must outlive the call
    for index in range(reader.GetWarningCount()):
        # The others are about what slicers add of their own.
        if re.search("(?i)unit|required ext", words := reader.GetWarning(index)[1]):
            warn(f"it may be misread, as lib3mf reports: {words}")
    return model


def _repack_with_stand_ins(archive: zipfile.ZipFile, path: Path, warn: Warn) -> None:
    """lib3mf refuses a whole file for one face that has a point twice.

    So each mesh gets three more points, and a face on those stands in for each such face. That
    keeps the numbers of the others, which triangle sets and slicers refer to.
    """
    count = 0

    def mended(mesh: re.Match[bytes]) -> bytes:
        size = len(re.findall(rb"<vertex\s", mesh[0]))

        def face(tag: re.Match[bytes]) -> bytes:
            nonlocal count
            corners = set(map(int, re.findall(rb"""\sv[123]\s*=\s*["'](\d+)""", tag[0])))
            if max(corners) >= size:
                raise InputError(f"the index {max(corners)} is out of range for {size} points.")
            if len(corners) == 3:
                return tag[0]
            count += 1
            return b'<triangle v1="%d" v2="%d" v3="%d"' % (size, size + 1, size + 2)

        more = b'<vertex x="0" y="0" z="0"/>' * 3 + b"</vertices>"
        return re.sub(rb"<triangle\s[^/>]*", face, mesh[0]).replace(b"</vertices>", more)

    with zipfile.ZipFile(path, "w") as packed:
        for name in archive.namelist():
            packed.writestr(name, re.sub(rb"(?s)<mesh\b.*?</mesh>", mended, archive.read(name)))
    warn(f"skipped {counted(count, 'face')} with a point twice.")


def _checked_archive(data: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(BytesIO(data))
    except zipfile.BadZipFile:
        cause = f"the archive is cut short. {TRUNCATED}"
        raise InputError(cause if data.startswith(b"PK") else "it is no ZIP archive.") from None
    members = archive.infolist()
    if (size := sum(member.file_size for member in members)) > MOST_UNPACKED:
        raise InputError(
            f"it unpacks to {size / 2**30:.1f} GiB, past the limit of {MOST_UNPACKED >> 30} GiB. "
            "Export fewer parts."
        )
    if any(member.flag_bits & 1 for member in members):
        raise InputError(_ENCRYPTED)
    # Python stops at each stated size, so a member that holds more fails its checksum here.
    try:
        damaged = aside(archive.testzip)
    except (zlib.error, EOFError):
        damaged = "a member"
    if damaged:
        raise InputError(f"the archive is damaged: {damaged} does not match its checksum.")
    for name in archive.namelist():
        if name.endswith(".rels") and b"/encryptedfile" in archive.read(name):
            raise InputError(_ENCRYPTED)
    return archive


class _Tree:
    """Nodes are keyed by their place in `_uses`: build items, and components of objects."""

    def __init__(
        self, lib3mf: Any, model: Any, slicer: SlicerParts, has_stand_ins: bool, warn: Warn
    ) -> None:
        self._has_stand_ins = has_stand_ins
        self._lib3mf, self._model, self._slicer, self._warn = lib3mf, model, slicer, warn
        self._uses: list[tuple[Any, Floats, int | None]] = []  # object, matrix, id of its parent
        self._contents = cache(self._contents_of)

    def roots(self) -> list[int]:
        items, keys = self._model.GetBuildItems(), []
        while items.MoveNext():
            item = items.GetCurrent()
            keys.append(self._use(item.GetObjectResource(), item.GetObjectTransform(), None))
        return keys

    def _use(self, used: Any, transform: Any, parent: int | None) -> int:
        matrix = np.eye(4)
        matrix[:3] = np.array(transform.Fields).T
        self._uses.append((used, matrix, parent))
        return len(self._uses) - 1

    def node(self, key: int) -> Node:
        used, matrix, parent = self._uses[key]
        part = self._slicer.objects.get((parent, used.GetModelResourceID()))
        name = (part and part.name) or used.GetName()
        if used.GetType() == self._lib3mf.ObjectType.Other or (part and not part.is_printed):
            self._left_out(name)
            return Node(name, matrix)
        return Node(name, matrix, *self._contents(used.GetUniqueResourceID()))

    def _left_out(self, name: str) -> None:
        self._warn(
            f"left out {name!r}: it is a modifier, a negative part or otherwise not printed."
        )

    def _contents_of(self, unique_id: int) -> tuple[list[Shape], list[int]]:
        used = self._model.GetResourceByID(unique_id)
        if isinstance(used, self._lib3mf.ComponentsObject):
            parts = map(used.GetComponent, range(used.GetComponentCount()))
            own = used.GetModelResourceID()
            return [], [self._use(p.GetObjectResource(), p.GetTransform(), own) for p in parts]
        if not isinstance(used, self._lib3mf.MeshObject):
            raise InputError("it holds an implicit surface. Export it as a mesh.")
        if used.BeamLattice().GetBeamCount():
            self._warn("skipped the beams of a lattice. Export them as a mesh.")
        return [self._shape(used)] if used.GetTriangleCount() else [], []

    def _shape(self, mesh: Any) -> Shape:
        lib3mf, count = self._lib3mf, mesh.GetTriangleCount()
        points = _fetched(mesh, "getvertices", lib3mf.Position, mesh.GetVertexCount(), np.float32)
        rows = _fetched(mesh, "gettriangleindices", lib3mf.Triangle, count, np.int32)
        sections, names = np.zeros(count, np.int64), [""]
        check_cancelled()
        for group in map(mesh.GetTriangleSet, range(mesh.GetTriangleSetCount())):
            sections[group.GetTriangleList()] = len(names)
            names.append(group.GetName())
        for first, last, part in self._slicer.ranges.get(mesh.GetModelResourceID(), ()):
            sections[first : last + 1] = len(names) if part.is_printed else -1
            names.append(part.name)
            if not part.is_printed:
                self._left_out(part.name)
        kept = (sections >= 0) & (rows[:, 0] < len(points) - 3 * self._has_stand_ins)
        check_cancelled()
        given = _fetched(
            mesh, "getalltriangleproperties", lib3mf.TriangleProperties, count, np.uint32
        )
        shape = Shape(points, rows[kept])
        check_cancelled()
        if (corners := self._colours(given[kept])) is not None:
            shape = coloured_by_corner(points, rows[kept], corners)
        return shape._replace(sections=(sections[kept], names))

    def _colours(self, properties: Ints) -> Colours | None:
        """Of each corner, from rows of a group's id and three ids within that group."""
        kinds, corners = self._lib3mf.PropertyType, None
        for group in map(int, np.setdiff1d(properties[:, 0], [0])):
            kind = self._model.GetPropertyTypeByID(group)
            if kind == kinds.Colors:
                colour_of = self._model.GetColorGroupByID(group).GetColor
            elif kind == kinds.BaseMaterial:
                colour_of = self._model.GetBaseMaterialGroupByID(group).GetDisplayColor
            else:
                continue
            if corners is None:
                corners = np.full((len(properties), 3, 4), WHITE, np.uint8)
            chosen = properties[:, 0] == group
            ids, places = np.unique(properties[chosen, 1:], return_inverse=True)
            palette = np.frombuffer(b"".join(bytes(colour_of(int(i))) for i in ids), np.uint8)
            corners[chosen] = palette.reshape(-1, 4)[places.reshape(-1, 3)]
        if corners is not None and not corners[..., 3].any():
            corners[..., 3] = 255  # some CAD programs write 0 for opaque
        return corners


def _fetched(mesh: Any, getter: str, struct: Any, count: int, dtype: Any) -> np.ndarray:
    """By lib3mf's C function, as its Python method makes an object of every row."""
    rows, wrapper = (struct * count)(), mesh._wrapper
    function = getattr(wrapper.lib, f"lib3mf_meshobject_{getter}")
    wrapper.checkError(mesh, function(mesh._handle, count, ctypes.c_uint64(), rows))
    return np.frombuffer(rows, dtype).reshape(count, -1)
