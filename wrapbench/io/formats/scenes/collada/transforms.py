"""The transform of a COLLADA node, from the steps that it lists."""

from xml.etree.ElementTree import Element

import numpy as np
from scipy.special import cosdg, sindg

from wrapbench.geometry.arrays import Floats
from wrapbench.io.formats.scenes.collada.document import exactly

_COUNTS = {"matrix": 16, "translate": 3, "scale": 3, "rotate": 4, "lookat": 9, "skew": 7}


def matrix_of(node: Element) -> Floats:
    matrix = np.eye(4)
    for step in node:
        if step.tag in _COUNTS and (step.text or "").strip():
            matrix = matrix @ _step(step.tag, exactly(_COUNTS[step.tag], step))
    return matrix


def _step(kind: str, values: Floats) -> Floats:
    matrix = np.eye(4)
    if kind == "matrix":
        matrix[:3] = values.reshape(4, 4)[:3]
    elif kind == "translate":
        matrix[:3, 3] = values
    elif kind == "scale":
        matrix[:3, :3] = np.diag(values)
    elif kind == "rotate" and values[:3].any():
        # In degrees, so that a right angle is exact.
        axis, cosine, sine = _unit(values[:3]), cosdg(values[3]), sindg(values[3])
        along = np.outer(axis, axis)
        matrix[:3, :3] = along + cosine * (np.eye(3) - along) + sine * np.cross(np.eye(3), axis)
    elif kind == "lookat":
        eye, target, up = values.reshape(3, 3)
        back = _unit(eye - target)
        right = _unit(np.cross(up, back))
        matrix[:3] = np.column_stack([right, np.cross(back, right), back, eye])
    elif kind == "skew" and values[0]:
        # Points slide along the second vector, until the first has turned by the angle.
        turned, slide = _unit(values[1:4]), _unit(values[4:])
        across = _unit(turned - (turned @ slide) * slide)
        before = np.arctan2(turned @ slide, turned @ across)
        shear = np.tan(before + np.radians(values[0])) - np.tan(before)
        matrix[:3, :3] += shear * np.outer(slide, across)
    return matrix


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)
