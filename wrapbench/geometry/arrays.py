"""The arrays that kernels take, and what NumPy code does with rows of three."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wrapbench.runtime.cancellation import check_cancelled

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Flags = NDArray[np.bool_]


def as_floats(values: ArrayLike) -> Floats:
    """In the one form that kernels are compiled for. Copied only if it is in another."""
    return _in_form(values, np.float64)


def as_indices(values: ArrayLike) -> Ints:
    """As `as_floats`, for numbers of points and faces."""
    return _in_form(values, np.int32)


def _in_form(values: ArrayLike, dtype: type) -> np.ndarray:
    array: np.ndarray = np.asarray(values, dtype, order="C")
    return array if array.flags.writeable else array.copy()


def normals_of(points: Floats, faces: Ints) -> Floats:
    """For NumPy code: the (m, 3) normals, each as long as twice its face's area."""
    check_cancelled()
    a, b, c = (points.take(corner, axis=0) for corner in faces.T)
    return np.cross(b - a, c - a)


def unit_for(size: float) -> float:
    """A power of two to divide by, so that high powers of `size` stay in range. 1 if they do."""
    return 1.0 if size == 0 or 1e-6 < size < 1e9 else math.ldexp(1.0, math.frexp(size)[1] - 1)


def units(vectors: Floats) -> Floats:
    """For NumPy code: each of length 1, or 0."""
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
