"""OFF, with any colours, normals or texture coordinates after the numbers that matter."""

import re
from collections.abc import Iterable
from itertools import chain

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.io import printing
from wrapbench.io.assembly import assemble, judge_face_count
from wrapbench.io.cells import Cells, ranges
from wrapbench.io.text import TRUNCATED, Block, LineReader, Text, Warn, joined

_KEYWORD = re.compile(rb"(?im)(?:^|(?<=\r))[ \t]*(?:ST)?C?N?C?(4?)(n?)OFF(?![a-z])([ \t]+BINARY)?")


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    text = Text(data)
    keyword = _KEYWORD.search(text.plain, 0, 1 << 16)
    if keyword and any(keyword.groups()):
        problem = "only text OFF in three dimensions is supported. Export it as plain OFF."
        raise text.error(keyword.start(), problem)
    text.refuse_binary()
    reader = LineReader(text, keyword.end() if keyword else 0)
    n_points, n_faces = _counts(reader)
    points = joined([_points(block) for block in reader.take(n_points)])
    if len(points) < n_points:
        raise InputError(
            f"the header declares {n_points:,} points, but the file holds {len(points):,}. "
            + TRUNCATED
        )
    parts = [_faces(block, n_points) for block in reader.take()]
    faces = Cells.of_sizes(joined([part[0] for part in parts]), joined([part[1] for part in parts]))
    judge_face_count(n_faces, faces, warn)
    return assemble(points, polys=faces)


def _counts(reader: LineReader) -> tuple[int, int]:
    line = next(reader.take(1), None)
    if line is None:
        raise InputError("the counts of points and faces are missing; it is empty or truncated.")
    tokens = np.arange(*line.firsts)
    if not 2 <= len(tokens) <= 3 or line.codes(tokens).max() >= 0:
        raise line.error(tokens[0], "expected 'OFF' and the counts of points, faces and edges.")
    counts = line.integers(tokens[:2])
    line.refuse(counts < 0, tokens[:2], "the count {} is negative.")
    return int(counts[0]), int(counts[1])


def _points(block: Block) -> Floats:
    heads = block.firsts[:-1]
    block.refuse(np.diff(block.firsts) < 3, heads, "a point needs three coordinates.")
    return block.coordinates(heads[:, None] + np.arange(3))


def _faces(block: Block, n_points: int) -> tuple[Ints, Ints]:
    heads = block.firsts[:-1]
    sizes = block.integers(heads)
    block.refuse(sizes < 1, heads, "a face cannot have {} points. Check the header's counts.")
    problem = "the face has fewer than its {} indices; the line is cut short."
    block.refuse(sizes >= np.diff(block.firsts), heads, problem)
    tokens = ranges(heads + 1, sizes)
    ids = block.integers(tokens)
    problem = f"the index {{}} is out of range for {n_points} points, counted from 0."
    block.refuse((ids < 0) | (ids >= n_points), tokens, problem)
    return sizes, ids


def encode(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterable[bytes]:
    faces, _ = printing.faces_of(mesh)
    points = printing.points_to_write(mesh)
    printing.warn_of_lost_names(mesh, "OFF", warn)
    vertex = mesh.GetNumberOfVerts() if faces.n_cells else 0
    printing.warn_of_lost_cells("OFF", warn, vertex=vertex, line=mesh.GetNumberOfLines())
    header = b"OFF\n%d %d 0\n" % (len(points), faces.n_cells)
    return chain([header], printing.point_lines(points), printing.cell_lines(faces))
