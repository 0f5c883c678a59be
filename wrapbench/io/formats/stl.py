"""STL: choosing between its binary and its text form, and the binary form itself."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.weld import weld
from wrapbench.io.arrays import field
from wrapbench.io.assembly import assemble, is_closed, judge_face_count, name_sections
from wrapbench.io.cells import Cells
from wrapbench.io.formats import stl_text
from wrapbench.io.formats.printing import pieces, triangles_of, warn_of_lost_names
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.io.text.decoding import TRUNCATED, Text, Warn, wide_encoding
from wrapbench.io.text.names import UNSAFE_IN_STL, warn_of_openfoam
from wrapbench.runtime.cancellation import check_cancelled

_HEADER = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_PADDING = b"\0\x1a\xff \t\r\n"
_VISIBLE_SHIFT = 1e-3  # of the bounding box's longest side
_SHIFT_PER_OFFSET = 0.1  # faces come nearer to the input than their vertices do


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    if not _is_text(data):
        return _decode_binary(data, warn)
    facets = stl_text.parse(Text(data), warn)
    points, ids = _weld(facets.corners)
    faces = Cells.of_sizes(facets.sizes, ids)
    if not facets.ended and not is_closed(faces):
        warn("'endsolid' is missing and the surface is open, so the file may be truncated.")
    mesh = assemble(points, polys=faces)
    name_sections(mesh, facets.solids, facets.titles, warn)
    return mesh


def _declared_count(data: bytes) -> int:
    return int.from_bytes(data[_HEADER - 4 : _HEADER], "little")


def _is_text(data: bytes) -> bool:
    """The word "solid" proves nothing: many binary headers begin with it too."""
    count = _declared_count(data)
    if len(data) == _HEADER + count * _RECORD.itemsize and count < 0x09000000:
        return False
    sample = data[: 1 << 16].decode(wide_encoding(data) or "latin-1", "replace")
    if re.search(r"(?i)loop\s+vertex\s", sample):
        return True
    return "\0" not in sample.rstrip("\0") and (len(data) < _HEADER or count > 0)


def _weld(parts: Iterable[Floats]) -> tuple[Floats, Ints]:
    """The distinct points and the index of each corner. Parts are welded first, while in cache."""
    survivors, ids, count = [], [], 0
    for corners in filter(len, parts):
        distinct, places = weld(corners)
        survivors.append(corners[distinct])
        ids.append(places + count)
        count += len(distinct)
        check_cancelled()
    if not count:
        raise InputError("the file holds no facets.")
    points = np.concatenate(survivors)
    distinct, places = weld(points)
    check_cancelled()
    return points[distinct], places[np.concatenate(ids)]


def _decode_binary(data: bytes, warn: Warn) -> pv.PolyData:
    if len(data) < _HEADER:
        raise InputError(f"a binary STL has at least {_HEADER} bytes; the file is truncated.")
    records = np.frombuffer(data, _RECORD, _count_records(data, warn), _HEADER)
    points, ids = _weld(_corners(records))
    faces = Cells.of_rows(ids.reshape(-1, 3))
    judge_face_count(_declared_count(data), faces, warn)
    return assemble(points, polys=faces)


def _corners(records: np.ndarray) -> Iterator[Floats]:
    for piece in pieces(0, len(records)):
        corners = np.ascontiguousarray(records["corners"][piece]).reshape(-1, 3)
        if not np.isfinite(corners).all():
            face = piece.start + np.argmin(np.isfinite(corners).all(axis=1)) // 3
            raise InputError(f"face {face} has a NaN or infinite coordinate.")
        yield corners.astype(np.float64)


def _count_records(data: bytes, warn: Warn) -> int:
    """How many faces the file really holds, between its header and any padding or trailer."""
    size = _RECORD.itemsize
    declared = _declared_count(data)
    room, spare = divmod(len(data) - _HEADER, size)
    if declared == room and not (declared == 0 and data[_HEADER:].strip(_PADDING)):
        return declared
    filled = max(-((_HEADER - len(data.rstrip(_PADDING))) // size), 0)
    if filled <= declared <= room:
        return declared
    if declared > room or declared == 0:
        if filled > room or (declared > room and data[len(data) - spare :].strip(b"\r\n")):
            raise InputError(
                f"the header declares {declared:,} faces, but the file is cut short within face "
                f"{room + 1:,}. {TRUNCATED}"
            )
        return filled
    if filled <= room and _are_faces(data, declared, filled):
        return filled
    extra = len(data) - _HEADER - declared * size
    warn(f"ignored {extra:,} bytes after the {declared:,} faces that the header declares.")
    return declared


def _are_faces(data: bytes, declared: int, count: int) -> bool:
    """Whether the records past the declared ones are neither text nor wildly out of scale."""
    start = _HEADER + declared * _RECORD.itemsize
    if re.fullmatch(rb"[\t-\r -~]*\0*", data[start : start + _RECORD.itemsize]):
        return False
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.frombuffer(data, _RECORD, count, _HEADER)["corners"])
        return float(sizes[declared:].max()) <= 1e6 * (float(sizes[:declared].max()) or 1.0)


def encode(
    mesh: pv.PolyData, binary: bool | None, warn: Warn, by_patch: bool = False
) -> Iterable[bytes]:
    """`by_patch` says that the user wants a solid for each patch, though those are open."""
    points, triangles, cell_ids = triangles_of(mesh, "STL", warn)
    if not len(triangles):
        raise InputError("STL holds only faces, and the mesh has none. Use .vtp or .obj.")
    patches, said = patch_ids(mesh), []
    if binary or (binary is None and patches is None):
        if (harm := _harm_of_float32(mesh, points, triangles)) is None:
            warn_of_lost_names(mesh, "binary STL", warn)
            return _encode_binary(points.astype(np.float32), triangles)
        said.append(f"saved as full-precision text, because the float32 of binary STL {harm}.")
    if harm := _harm_to_readers(mesh, points, triangles):
        is_exact = binary is False or mesh.GetFieldData().HasArray("Offset")
        if not isinstance(rounded := "" if is_exact else _rounded(mesh, warn), str):
            return encode(rounded, binary, warn, by_patch)
        said += [f"Slicers, OpenFOAM and VTK read even a text STL as float32, which {harm}."]
        said += [rounded, "Save it as 3MF, as OBJ, which OpenFOAM reads in doubles, or as VTP."]
    if said:
        warn(" ".join(filter(None, said)))
    solids = None if patches is None else patches[cell_ids]
    if solids is not None:
        warn_of_openfoam(patch_names(mesh), solids, UNSAFE_IN_STL, warn)
        if not by_patch and _is_cut_open(triangles, solids):
            warn(
                "each patch is saved as an open solid, which OpenFOAM wants and printing tools "
                "take for broken. `one_body` saves one closed solid, and loses the names. 3MF "
                "keeps both."
            )
    return stl_text.lines(points, triangles, solids, patch_names(mesh))


def _rounded(mesh: pv.PolyData, warn: Warn) -> pv.PolyData | str:
    from wrapbench.io.rounding import in_float32, is_valid

    return in_float32(mesh, warn) if is_valid(mesh) else ""


def _is_cut_open(triangles: Ints, solids: Ints) -> bool:
    """Whether the runs of equal `solids` are parts of closed surfaces."""
    runs = np.cumsum(np.diff(solids, prepend=solids[0]) != 0)[:, None]
    owners = np.empty(triangles.max() + 1, np.int64)
    owners[triangles] = runs
    return bool((owners[triangles] != runs).any()) and is_closed(Cells.of_rows(triangles))


def shift_of_float32(points: Floats, triangles: Ints) -> float:
    """The most that rounding changes a coordinate of a face."""
    with np.errstate(over="ignore"):
        x, y, z = np.abs(points.astype(np.float32) - points).T
    return float(np.maximum(np.maximum(x, y), z)[triangles].max())


def _harm_of_float32(mesh: pv.PolyData, points: Floats, triangles: Ints) -> str | None:
    """Why the file itself must not be rounded."""
    shift = shift_of_float32(points, triangles)
    if shift in (0, np.inf):
        return "cannot hold its coordinates" if shift else None
    if mesh.GetFieldData().HasArray("Offset"):
        return "would move the wrap's vertices, and could make it touch its input"
    from wrapbench.checks.float32 import survives_float32

    return None if survives_float32(points, triangles) else "would spoil the mesh"


def _harm_to_readers(mesh: pv.PolyData, points: Floats, triangles: Ints) -> str | None:
    """What goes wrong for a program that rounds the exact text."""
    shift = shift_of_float32(points, triangles)
    if shift in (0, np.inf):
        return "cannot hold its coordinates" if shift else None
    from wrapbench.checks.float32 import survives_float32

    moves = f"moves vertices by up to {shift:.2g}"
    if not survives_float32(points, triangles, _VISIBLE_SHIFT):
        return f"{moves} and spoils the mesh"
    offset = field(mesh, "Offset")
    if isinstance(offset, float) and shift > _SHIFT_PER_OFFSET * offset:
        return f"{moves}, so that a wrap with the offset {offset:.2g} could touch its input"
    return None


def _encode_binary(points: Floats, triangles: Ints) -> Iterator[bytes]:
    yield b"Binary STL written by wrapbench".ljust(_HEADER - 4)
    yield len(triangles).to_bytes(4, "little")
    for piece in pieces(0, len(triangles)):
        corners = points[triangles[piece]]
        records = np.zeros(len(corners), _RECORD)
        records["corners"], records["normal"] = corners, stl_text.unit_normals(corners)
        yield records.tobytes()
