"""OFF, with any colours, normals or texture coordinates after the numbers that matter."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain, product
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.assembly import assemble, judge_face_count
from wrapbench.io.cells import Cells, ranges
from wrapbench.io.formats import printing
from wrapbench.io.text.decoding import TRUNCATED, Block, LineReader, Text, Warn, joined
from wrapbench.io.text.rows import all_tokens, reflowed
from wrapbench.io.text.scanner import PLAIN
from wrapbench.io.unusable import Skipped, without_unusable_points

_KEYWORD = re.compile(
    rb"(?im)(?:^|(?<=\r))[ \t]*((?:ST)?C?N?C?)(4?)(n?)OFF(?![a-z])([ \t]+BINARY)?"
)


class _Body(NamedTuple):
    points: Floats
    faces: Cells  # with those that have no points
    declared: int
    empty: Skipped

    @property
    def is_tidy(self) -> bool:
        """Whether the faces are as many as declared, and most have three points."""
        sizes = self.faces.sizes
        return len(sizes) == self.declared >= 2 * int(np.count_nonzero(sizes < 3))


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    text = Text(data)
    keyword = _KEYWORD.search(text.plain, 0, 1 << 16)
    if keyword and any(keyword.groups()[1:]):
        problem = "only text OFF in three dimensions is supported. Export it as plain OFF."
        raise text.error(keyword.start(), problem)
    text.refuse_binary()
    start, prefix = (keyword.end(), keyword[1].upper()) if keyword else (0, b"")
    try:
        body = _by_lines(text, LineReader(text.blocks(start)))
    except InputError:
        if (free := _freely(text, start, prefix)) is None:
            raise
        body = free
    else:
        if not body.is_tidy or (body.faces.sizes < 3).any():
            body = _freely(text, start, prefix) or body
    judge_face_count(body.declared, body.faces, warn)
    sizes = body.faces.sizes[body.faces.sizes > 0]
    body.empty.report(len(sizes), warn)
    mesh = assemble(body.points, polys=Cells.of_sizes(sizes, body.faces.connectivity))
    return without_unusable_points(mesh, warn, text)


def _freely(text: Text, start: int, prefix: bytes) -> _Body | None:
    """Line ends mean nothing in OFF, except that one ends a face's colour. So all must add up."""
    tokens = all_tokens(text, start)
    if len(tokens.starts) < 3 or (tokens.kinds[:3] != PLAIN).any():
        return None
    if not 0 <= tokens.values[:2].min() <= tokens.values[:2].max() < 2**31:
        return None
    n_points, n_faces = (int(count) for count in tokens.values[:2])
    width = 3 + 3 * (b"N" in prefix) + 2 * (b"ST" in prefix)
    for first, colours in product((3, 2), (4, 3) if b"C" in prefix else (0,)):
        if first == 2 and tokens.firsts[1] != 2:
            continue  # the count of edges can be missing only at the end of a line
        point = [False] * (width + colours)
        block = reflowed(tokens, first, [(n_points, point), (n_faces, [True])])
        end = first + n_points * len(point)
        if block is None and end in tokens.firsts:
            firsts = np.arange(first, end, len(point)), tokens.firsts[tokens.firsts >= end]
            block = replace(tokens, firsts=np.concatenate(firsts))
        if block is not None:
            with suppress(InputError):
                block = replace(block, firsts=np.concatenate([[0], block.firsts]))
                if (body := _by_lines(text, LineReader([block]))).is_tidy:
                    return body
    return None


def _by_lines(text: Text, reader: LineReader) -> _Body:
    n_points, n_faces = _counts(reader)
    points, count = [], 0
    for block in reader.take(n_points):
        points.append(_points(block, count))
        count += block.n_lines
    if count < n_points:
        raise InputError(
            f"the header declares {n_points:,} points, but the file holds {count:,}. {TRUNCATED}"
        )
    empty = Skipped(text, "face", "without points")
    parts = [_faces(block, n_points, empty) for block in reader.take()]
    faces = Cells.of_sizes(joined([part[0] for part in parts]), joined([part[1] for part in parts]))
    return _Body(joined(points), faces, n_faces, empty)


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


def _points(block: Block, first_point: int) -> Floats:
    heads = block.firsts[:-1]
    block.refuse(np.diff(block.firsts) < 3, heads, "a point needs three coordinates.")
    return block.coordinates(heads[:, None] + np.arange(3), first_point)


def _faces(block: Block, n_points: int, empty: Skipped) -> tuple[Ints, Ints]:
    heads = block.firsts[:-1]
    sizes = block.integers(heads)
    wrong = (sizes < 0) | ((sizes == 0) & (np.diff(block.firsts) > 1))
    block.refuse(wrong, heads, "a face cannot have {} points. Check the header's counts.")
    empty.add(block.starts[heads[sizes == 0]])
    problem = "the face has fewer than its {} indices; the line is cut short."
    block.refuse(sizes >= np.diff(block.firsts), heads, problem)
    return sizes, block.indices(ranges(heads + 1, sizes), n_points)


def encode(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterable[bytes]:
    faces, _ = printing.faces_of(mesh)
    points = printing.points_to_write(mesh)
    printing.warn_of_lost_names(mesh, "OFF", warn)
    vertex = mesh.GetNumberOfVerts() if faces.n_cells else 0
    printing.warn_of_lost_cells("OFF", warn, vertex=vertex, line=mesh.GetNumberOfLines())
    header = b"OFF\n%d %d 0\n" % (len(points), faces.n_cells)
    return chain([header], printing.point_lines(points), printing.cell_lines(faces))
