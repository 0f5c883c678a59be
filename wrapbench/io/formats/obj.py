"""Wavefront OBJ: points, the elements `p`, `l` and `f`, and groups."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.io.assembly import assemble, name_sections
from wrapbench.io.cells import Cells, checked_cells, points_of, ranges
from wrapbench.io.colours import as_colours, set_colours
from wrapbench.io.formats.printing import at_least, cell_lines, faces_of, point_lines, runs
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.io.text.decoding import Block, Text, Warn, is_any, joined
from wrapbench.io.text.names import UNSAFE_IN_OBJ, escape, warn_of_openfoam
from wrapbench.io.text.scanner import WORD
from wrapbench.io.unusable import Skipped, without_unusable_points

_CONTINUED = re.compile(rb"(?<![^\r\n])(?:[^\r\n#]|(?<=\S)#)*?\\[ \t]*(?:\r*\n|\r|\Z)")
_STATEMENT = re.compile(
    rb"(?i)[ \t]*(?:(?:v[tnp]?|fo?|[lp])[ \t]+[-+.\d\\]|(?:[gos]|usemtl|mtllib)[ \t]+\S|#|\Z)"
)
_BREAK = re.compile(rb"\s*\\[ \t]*[\r\n]\s*|\s+\\\s*\Z")
_COMMENT = re.compile(rb"^\s*#.*|\s#\s.*")
# A keyword that has lost its space, or carries stray bytes. Skipping it would shift every index.
_DAMAGED = re.compile(r"(?i)[vf][-+.,;:\d].*|[^ -~]+[vf]|[vf][^ -~].*")
_SKIPPED = ("vt", "vn", "vp", "s", "usemtl", "mtllib")


class _Section(NamedTuple):
    """What is in force after a `g` or an `o` line."""

    group: bytes = b""
    opening: int = 0  # the section that the `g` line began
    object: bytes = b""
    follows_object: bool = False


@dataclass
class _Elements:
    """The statements of one keyword, gathered block by block."""

    keywords: tuple[str, ...]
    fewest: int
    short: Skipped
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
        if (short := sizes < self.fewest).any():
            block.refuse(short & block.ends_text(heads), heads, problem)
            self.short.add(block.starts[heads[short]])
            lines, heads, sizes = lines[~short], heads[~short], sizes[~short]
            if not len(lines):
                return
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
        text.plain = _CONTINUED.sub(_continued, text.plain)
    kinds = {
        "verts": _Elements(("p",), 1, Skipped(text, "'p' statement", "without points")),
        "lines": _Elements(("l",), 2, Skipped(text, "polyline", "of fewer than two points")),
        "polys": _Elements(("f", "fo"), 3, Skipped(text, "face", "of fewer than three points")),
    }
    points, n_points, titles = [], 0, [_Section()]
    colours = []
    for block in text.blocks():
        codes = block.codes(block.firsts[:-1])
        is_point, is_title = is_any(codes, "v"), is_any(codes, "g", "o")
        counts = n_points + np.cumsum(is_point, dtype=np.int32)
        groups = len(titles) - 1 + np.cumsum(is_title, dtype=np.int32)
        points.append(_points(block, np.flatnonzero(is_point), n_points))
        colours.append(_colours(block, np.flatnonzero(is_point)))
        n_points = int(counts[-1])
        for head in block.firsts[:-1][is_title].tolist():
            title = _title(text, block.starts[head])
            if block.token(head).lower() == "o":
                titles.append(titles[-1]._replace(object=title, follows_object=True))
            else:
                titles.append(_Section(title, len(titles), titles[-1].object))
        known = is_point | is_title | is_any(codes, *_SKIPPED)
        for elements in kinds.values():
            if (chosen := is_any(codes, *elements.keywords)).any():
                elements.gather(block, np.flatnonzero(chosen), counts, groups)
                known |= chosen
        _check_unknown(block, block.firsts[:-1][~known], warn)

    mesh = assemble(joined(points), **{k: v.cells(text, n_points) for k, v in kinds.items()})
    sections = joined([part for elements in kinds.values() for part in elements.groups])
    for elements in kinds.values():
        elements.short.report(len(sections), warn)
    name_sections(mesh, sections, _section_titles(titles, sections), warn)
    if any(part is not None for part in colours):
        blanks = (np.full((len(part), 4), np.nan, np.float32) for part in points)
        given = joined([b if c is None else c for c, b in zip(colours, blanks, strict=True)])
        set_colours(mesh, as_colours(given))
    return without_unusable_points(mesh, warn, text)


def _continued(match: re.Match[bytes]) -> bytes:
    """The line without its backslash. It is not joined to a statement, which would be lost."""
    line, _, end = match[0].rpartition(b"\\")
    is_last = _STATEMENT.match(match.string, match.end())
    return line + b" " + (end if is_last else b" " * len(end))


def _section_titles(sections: list[_Section], of_cells: Ints) -> list[bytes]:
    """A group's name, else the object's. Objects divide a group, but never join two."""
    objects, groups = defaultdict(set), defaultdict(set)
    for index in np.flatnonzero(np.bincount(of_cells)).tolist():
        section = sections[index]
        objects[section.opening].add(section.object)
        if section.follows_object and section.group:
            groups[section.object].add(section.group)

    def title(section: _Section) -> bytes:
        divides = len(objects[section.opening]) > 1 and len(groups[section.object]) == 1
        by_object = not section.group or (section.follows_object and divides)
        return section.object if by_object else section.group

    return [title(section) for section in sections]


def _points(block: Block, lines: Ints, first_point: int) -> Floats:
    heads = block.firsts[lines]
    block.refuse(block.firsts[lines + 1] - heads < 4, heads, "{} needs three coordinates.")
    return block.coordinates(heads[:, None] + np.arange(1, 4), first_point)


def _colours(block: Block, lines: Ints) -> Floats | None:
    """Of `v x y z r g b`, perhaps with an alpha behind. NaN where none is given."""
    heads = block.firsts[lines]
    extra = block.firsts[lines + 1] - heads - 4
    if not (coloured := (extra == 3) | (extra == 4)).any():
        return None
    colours = np.full((len(lines), 4), np.nan, np.float32)
    for channel in range(4):
        rows = np.flatnonzero(coloured & (extra > channel))
        tokens = heads[rows] + 4 + channel
        colours[rows, channel] = np.where(block.kinds[tokens] == WORD, np.nan, block.values[tokens])
    return None if np.isnan(colours).all() else colours


def _title(text: Text, position: int) -> bytes:
    rest = text.data[text.token_end(position) : text.line_end(position)]
    title = _COMMENT.sub(b"", _BREAK.sub(b" ", rest)).strip()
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
    if patches is not None:
        warn_of_openfoam(patch_names(mesh), patches[kinds[b"f"][1]], UNSAFE_IN_OBJ, warn)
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
