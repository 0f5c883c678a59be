"""Wavefront OBJ: points, the elements `p`, `l` and `f`, and groups."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyvista as pv

from wrapbench.geometry.vectors import Floats, Ints
from wrapbench.io.assembly import assemble, name_sections
from wrapbench.io.cells import Cells, checked_cells, points_of, ranges
from wrapbench.io.names import UNSAFE_IN_OBJ, escape
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.io.printing import at_least, cell_lines, faces_of, point_lines, runs
from wrapbench.io.text import Block, Text, Warn, is_any, joined

_CONTINUED = re.compile(rb"(?i)(?<![^\r\n])[ \t]*[vflp][ \t](?:[^\r\n#\\]*\\[ \t]*(?:\r\n?|\n))+")
_BLANK_OUT = bytes.maketrans(b"\\\r\n", b"   ")
_COMMENT = re.compile(rb"^\s*#.*|\s#\s.*")
# A keyword that has lost its space, or carries stray bytes. Skipping it would shift every index.
_DAMAGED = re.compile(r"(?i)[vf][-+.,;:\d].*|[^ -~]+[vf]|[vf][^ -~].*")
_SKIPPED = ("vt", "vn", "vp", "s", "usemtl", "mtllib")


@dataclass
class _Elements:
    """The statements of one keyword, gathered block by block."""

    keywords: tuple[str, ...]
    fewest: int
    sizes: list[Ints] = field(default_factory=list)
    ids: list[Ints] = field(default_factory=list)
    groups: list[Ints] = field(default_factory=list)
    highest: int = 0
    highest_at: int = 0

    def gather(self, block: Block, lines: Ints, n_points: Ints, groups: Ints) -> None:
        """`n_points` and `groups` give the state of the file at each line of the block."""
        heads = block.firsts[lines]
        sizes = block.firsts[lines + 1] - heads - 1
        problem = f"{{}} needs at least {self.fewest} indices; the line is cut short."
        block.refuse(sizes < self.fewest, heads, problem)
        tokens = ranges(heads + 1, sizes)
        ids = block.integers(tokens)
        if ids.min() <= 0:
            block.refuse(ids == 0, tokens, "the index {} is out of range: OBJ counts from 1.")
            ids += (ids < 0) * (np.repeat(n_points[lines], sizes) + 1)
            block.refuse(ids <= 0, tokens, "the index {} is out of range: too few points precede.")
        if ids.max() > self.highest:
            self.highest, self.highest_at = int(ids.max()), block.starts[tokens[ids.argmax()]]
        self.sizes.append(sizes.astype(np.int32))
        self.ids.append(ids - 1)
        self.groups.append(groups[lines])

    def cells(self, text: Text, n_points: int) -> Cells:
        if self.highest > n_points:
            problem = f"the index {self.highest} is out of range for {n_points} points."
            raise text.error(self.highest_at, problem)
        return Cells.of_sizes(joined(self.sizes), joined(self.ids))


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    text = Text(data)
    text.refuse_binary()
    if b"\\" in text.plain:
        text.plain = _CONTINUED.sub(lambda match: match[0].translate(_BLANK_OUT), text.plain)
    kinds = {
        "verts": _Elements(("p",), 1),
        "lines": _Elements(("l",), 2),
        "polys": _Elements(("f", "fo"), 3),
    }
    points, n_points, titles, object_title = [], 0, [b""], b""
    for block in text.blocks():
        codes = block.codes(block.firsts[:-1])
        is_point, is_title = is_any(codes, "v"), is_any(codes, "g", "o")
        counts = n_points + np.cumsum(is_point, dtype=np.int32)
        groups = len(titles) - 1 + np.cumsum(is_title, dtype=np.int32)
        n_points = int(counts[-1])
        points.append(_points(block, np.flatnonzero(is_point)))
        for head in block.firsts[:-1][is_title].tolist():
            title = _title(text, block.starts[head])
            if block.token(head).lower() == "o":
                object_title = title
            titles.append(title or object_title)
        known = is_point | is_title | is_any(codes, *_SKIPPED)
        for elements in kinds.values():
            if (chosen := is_any(codes, *elements.keywords)).any():
                elements.gather(block, np.flatnonzero(chosen), counts, groups)
                known |= chosen
        _check_unknown(block, block.firsts[:-1][~known], warn)

    mesh = assemble(joined(points), **{k: v.cells(text, n_points) for k, v in kinds.items()})
    sections = joined([part for elements in kinds.values() for part in elements.groups])
    name_sections(mesh, sections, titles, warn)
    return mesh


def _points(block: Block, lines: Ints) -> Floats:
    heads = block.firsts[lines]
    block.refuse(block.firsts[lines + 1] - heads < 4, heads, "{} needs three coordinates.")
    return block.coordinates(heads[:, None] + np.arange(1, 4))


def _title(text: Text, position: int) -> bytes:
    rest = text.data[text.token_end(position) : text.line_end(position)]
    title = _COMMENT.sub(b"", rest).strip()
    return b"" if title == b"default" else title


def _check_unknown(block: Block, heads: Ints, warn: Warn) -> None:
    """Other statements do not change the mesh, but a mangled point or face must not pass as one."""
    for head in heads.tolist():
        keyword = block.token(head)
        if _DAMAGED.fullmatch(keyword) or re.fullmatch(r"[-+]?\d[-+\d.,/eE]*", keyword):
            raise block.error(head, "{} is not an OBJ keyword.")
        if keyword.lower() in ("curv", "surf"):
            warn("skipped free-form curves and surfaces. Export them as polygons.")


def encode(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterator[bytes]:
    verts, lines, _, _ = checked_cells(mesh)
    kinds = {
        b"p": at_least(1, verts, np.arange(verts.n_cells)),
        b"l": at_least(2, lines, np.arange(lines.n_cells) + verts.n_cells),
        b"f": faces_of(mesh),
    }
    patches = patch_ids(mesh)
    titles = [escape(name, UNSAFE_IN_OBJ) for name in patch_names(mesh)]
    yield from point_lines(points_of(mesh), b"v %r %r %r\n")
    for keyword, (cells, cell_ids) in kinds.items():
        if patches is None:
            yield from cell_lines(cells, keyword, base=1)
            continue
        for start, stop in runs(patches[cell_ids]):
            yield b"g %s\n" % titles[patches[cell_ids[start]]]
            run = Cells(cells.offsets[start : stop + 1], cells.connectivity)
            yield from cell_lines(run, keyword, base=1)
