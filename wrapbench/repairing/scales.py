"""Default lengths that follow the parts, so that a house is not measured by its town."""

from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.topology import components
from wrapbench.repairing.pieces import Lengths, Piece, overlapping_boxes, sums

_FLAT = 0.9  # its shadow over its area, from which on a part may be the ground
_ROOMY = 8  # times its largest part that is not flat: the most that a cluster counts for
_STEP = 4  # clusters that differ less than this in size are repaired together


class Class(NamedTuple):
    sources: Ints
    lengths: Lengths


def size_classes(faces: Piece, wires: Piece, lengths: Lengths) -> list[Class]:
    """The clusters of parts that could come to touch, gathered by size; the largest first.

    Lines and points have no size that says how thick they are, so they take the scene's.
    """
    count = len(faces.points)
    rows = np.concatenate([faces.faces, wires.faces + count])
    sources = np.append(faces.sources, wires.sources)
    both = Piece(np.concatenate([faces.points, wires.points]), rows, sources, sources, sources)
    # A source stays in one part, as a face and the cap that was made for it do.
    tags = len(both.points) + sources
    labels = components(int(tags.max()) + 1, tags.repeat(3), rows.ravel())[1]
    parts = np.unique(labels[tags], return_inverse=True)[1]
    if not parts.any():
        return [Class(sources, lengths)]
    boxes, is_wire = (
        both.boxes(parts),
        np.bincount(parts, np.arange(len(parts)) >= len(faces.faces)),
    )
    shadows = np.linalg.norm(sums(parts, both.normals, len(boxes)), axis=1) / 2
    bulks = (
        both.diagonals(parts) * (shadows < _FLAT * np.bincount(parts, both.areas)) * (is_wire == 0)
    )
    scene = min(lengths.diagonal, _ROOMY * bulks.max() or np.inf)
    margin = 4 * lengths.of_size(scene).thickness
    clusters = overlapping_boxes(boxes + np.array([[-margin], [margin]]))
    largest = np.zeros(clusters.max() + 1)
    np.maximum.at(largest, clusters, bulks)
    sizes = np.minimum(both.diagonals(clusters[parts]), np.where(largest, _ROOMY * largest, scene))
    sizes = np.where(np.bincount(clusters, is_wire) > 0, scene, np.minimum(sizes, scene))
    steps = np.floor(np.log(sizes.max() / sizes) / np.log(_STEP))
    return [
        Class(sources[steps[clusters[parts]] == step], lengths.of_size(sizes[steps == step].max()))
        for step in np.unique(steps)
    ]
