"""A primitive that is compressed with Draco."""

import struct
from collections.abc import Iterator
from itertools import islice

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Ints
from wrapbench.runtime.cancellation import aside

DRACO = "KHR_draco_mesh_compression"
_HEADER = struct.Struct("<5sBBBBH")  # magic, version, is it a mesh, method, flags
_EDGEBREAKER, _HAS_METADATA = 1, 0x8000
_SLACK = 4  # encoders split points after the accessors' counts are written
_DAMAGED = "a mesh that is compressed with Draco is damaged"


def decoded(data: bytes, ids: dict[str, int], declared: int) -> tuple[Ints, dict[str, np.ndarray]]:
    """The rows, and the attributes that have those `ids`. It `declared` so many points and rows."""
    import DracoPy

    _check_size(_stated_size(data), declared)
    try:
        mesh = aside(lambda: DracoPy.decode(data))
    except (DracoPy.FileTypeException, ValueError, RuntimeError):
        raise InputError(f"{_DAMAGED}.") from None
    arrays = {each["unique_id"]: each["data"] for each in mesh.attributes}
    named = {name: arrays[key] for name, key in ids.items() if key in arrays}
    if (points := named.get("POSITION")) is None:
        raise InputError(f"{_DAMAGED}: it has no points.")
    faces = getattr(mesh, "faces", ())
    _check_size(len(points) + len(faces), declared)
    return np.asarray(faces) if len(faces) else np.arange(len(points))[:, None], named


def _check_size(size: int, declared: int) -> None:
    if size > _SLACK * declared:
        raise InputError(f"{_DAMAGED}: it holds far more than its accessors declare.")


def _stated_size(data: bytes) -> int:
    """The points and faces that the library will make room for, or 0 if that is not plain."""
    _, *version, is_mesh, method, flags = _HEADER.unpack_from(data.ljust(_HEADER.size))
    counts = data[_HEADER.size : _HEADER.size + 16]
    if flags & _HAS_METADATA or version < [2, 2]:
        return 0
    if not is_mesh:
        return int.from_bytes(counts[:4], "little")
    return sum(islice(_varints(counts[1:] if method == _EDGEBREAKER else counts), 2))


def _varints(data: bytes) -> Iterator[int]:
    value = shift = 0
    for byte in data:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            yield value
            value = shift = 0
