"""Files of 4 x 4 matrices."""

import re
from pathlib import Path

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats


def read_poses(path: Path) -> Floats:
    """A .npy file, or text with sixteen numbers for each matrix, row by row."""
    try:
        if path.suffix.lower() == ".npy":
            numbers = np.load(path, allow_pickle=False).astype(np.float64)
        else:
            text = re.sub(r"#.*", "", path.read_text("utf-8-sig"))
            numbers = np.array(re.findall(r"[^\s,;\[\]]+", text), np.float64)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"Cannot read poses from {path}: {error}") from None
    if not numbers.size or numbers.size % 16:
        raise InputError(
            f"{path} holds {numbers.size} numbers, but each pose is 16: a 4 x 4 matrix."
        )
    return numbers.reshape(-1, 4, 4)
