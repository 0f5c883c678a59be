"""Text STL."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.io.formats.printing import pieces, point_lines, runs
from wrapbench.io.text.decoding import Block, Text, Warn, is_any, joined
from wrapbench.io.text.names import UNSAFE_IN_STL, escape
from wrapbench.io.text.scanner import WORD
from wrapbench.io.unusable import Skipped

_FACET_END = re.compile(rb"(?i)end[ \t_]*facet[ \t]*[\r\n]")
_TITLE_END = re.compile(rb"(?i)[\r\n\0]|\sfacet\s+normal\s+\S+\s+\S+\s+\S+\s+outer\s|\Z")
_ENDS = ("end", "endloop", "endfacet", "endsolid", "end_loop", "end_facet", "end_solid")
_CUT_SHORT = "the file ends within a facet; it is truncated."


class Facets(NamedTuple):
    corners: list[Floats]  # in parts of (k, 3)
    sizes: Ints
    solids: Ints  # for each facet, an index into `titles`
    titles: list[bytes]
    ended: bool  # whether "endsolid" follows the last facet


def parse(text: Text, warn: Warn) -> Facets:
    """Facets are found by their keywords, so the layout of the lines does not matter."""
    corners, sizes, solids, titles = [], [], [], [b""]
    ended, short = False, Skipped(text, "facet", "with fewer than three vertices")
    for block in text.blocks(boundary=_FACET_END):
        codes = block.codes(slice(None))
        latest = len(titles) - 1
        openings = _read_titles(block, codes, titles)
        vertices = np.flatnonzero(is_any(codes, "vertex"))
        firsts, hollow = _first_vertices(block, codes, vertices)
        counts = np.diff(firsts, append=len(vertices))
        sound = counts >= 3
        short.add(block.starts[np.union1d(hollow, vertices[firsts[~sound]])])
        kept = vertices[np.repeat(sound, counts)]
        corners.append(block.coordinates(kept[:, None] + np.arange(1, 4)))
        sizes.append(counts[sound])
        solids.append(latest + np.searchsorted(openings, vertices[firsts[sound]]))
        tail = codes[vertices[-1] if len(vertices) else 0 :]
        ended = ended and not len(vertices)
        ended |= bool(is_any(tail, "solid", "endsolid", "end_solid").any())
    if not ended and re.search(rb"(?i)\s(f|fa|fac|face)\Z", text.plain[-5:]):
        raise text.error(len(text.plain), _CUT_SHORT)
    short.report(sum(map(len, sizes)), warn)
    return Facets(corners, joined(sizes), joined(solids), titles, ended)


def _after_end(codes: Floats, tokens: Ints) -> Flags:
    """Whether each keyword is the second half of "end solid" or the like."""
    return is_any(codes[tokens - 1], "end") & (tokens > 0)


def _read_titles(block: Block, codes: Floats, titles: list[bytes]) -> Ints:
    """The tokens that open a solid. Titles are appended, and their words erased from `codes`."""
    text, openings, done = block.text, [], 0
    marks = np.flatnonzero(is_any(codes, "solid", "endsolid", "end_solid"))
    opens = is_any(codes[marks], "solid") & ~_after_end(codes, marks)
    for token, is_opening in zip(marks.tolist(), opens.tolist(), strict=True):
        if token < done:
            continue
        start = text.token_end(block.starts[token])
        end = _TITLE_END.search(text.plain, start)
        stop = end.start() if end else start
        if is_opening:
            openings.append(token)
            titles.append(text.data[start:stop].strip() if text.plain[start:stop].strip() else b"")
        done = int(np.searchsorted(block.starts, stop))
        codes[token + 1 : done] = -1
    return np.array(openings, np.int64)


def _first_vertices(block: Block, codes: Floats, vertices: Ints) -> tuple[Ints, Ints]:
    """Which of the `vertices` begin a facet, and the facets that have none.

    Refuses whatever else could hide a lost vertex or facet.
    """
    facets = np.flatnonzero(is_any(codes, "facet"))
    facets = facets[~_after_end(codes, facets)]
    if len(vertices) and vertices[-1] + 4 >= len(codes):
        raise block.error(len(codes) - 1, _CUT_SHORT)
    owned = np.searchsorted(vertices, facets)
    hollow = facets[np.diff(owned, append=len(vertices)) == 0]
    if len(hollow) and hollow[-1] == facets[-1] and not is_any(codes[hollow[-1] :], *_ENDS).any():
        raise block.error(len(codes) - 1, _CUT_SHORT)
    if not len(vertices):
        return vertices, hollow

    gaps = np.diff(vertices, append=len(codes) + 4)
    short = (gaps < 4) | is_any(codes[vertices + 3], *_ENDS)
    block.refuse(short, vertices, "a vertex needs three coordinates.")
    lasts = np.flatnonzero(gaps > 4)
    firsts = np.concatenate([[0], lasts[:-1] + 1])
    following = vertices[lasts] + 4
    stray = ~is_any(codes[following], *_ENDS, "facet", "solid")
    if stray.any():
        block.numbers(vertices[:, None] + np.arange(1, 4))
        if following[stray.argmax()] == len(codes) - 1:
            raise block.error(len(codes) - 1, _CUT_SHORT)
        block.refuse(stray, following, "expected 'vertex' or 'endloop', but found {}.")
    before = vertices[firsts] - 1
    orphan = (block.kinds[before] != WORD) & is_any(codes[np.maximum(before - 4, 0)], "loop")
    block.refuse(orphan, before - 3, "expected 'vertex', but found {}.")
    return firsts, hollow


def unit_normals(corners: Floats) -> Floats:
    """The normals of triangles (m, 3, 3); zero for those without area."""
    with np.errstate(all="ignore"):
        sides = corners[:, 1:].astype(np.float64) - corners[:, :1]
        normals = np.cross(sides[:, 0], sides[:, 1])
        normals /= np.sqrt(np.einsum("ij,ij->i", normals, normals))[:, None]
    normals[~np.isfinite(normals)] = 0
    return normals


def lines(
    points: Floats, triangles: Ints, solids: Ints | None, names: list[str]
) -> Iterator[bytes]:
    """A solid for each run of triangles with one name."""
    # Each point is printed once. NumPy pads the lines with NULs, which are dropped at the end.
    printed = point_lines(points, b"  vertex %r %r %r\n")
    vertices = np.concatenate([np.array(piece.splitlines(keepends=True)) for piece in printed])
    titles = [b" " + escape(name, UNSAFE_IN_STL) for name in names]
    for start, stop in [(0, len(triangles))] if solids is None else runs(solids):
        title = b"" if solids is None else titles[solids[start]]
        yield b"solid%s\n" % title
        for piece in pieces(start, stop):
            ids = triangles[piece]
            columns = [
                _repeated(b"facet normal", len(ids)),
                _fixed_point(unit_normals(points[ids])),
                _repeated(b"\n outer loop\n", len(ids)),
                vertices[ids].view(np.uint8),
                _repeated(b" endloop\nendfacet\n", len(ids)),
            ]
            table = np.concatenate(columns, axis=1)
            yield table[table != 0].tobytes()
        yield b"endsolid%s\n" % title


def _repeated(words: bytes, count: int) -> Ints:
    return np.broadcast_to(np.frombuffer(words, np.uint8), (count, len(words)))


def _fixed_point(normals: Floats) -> Ints:
    """The characters of " -0.1234567" for each component, with a NUL in place of a plus sign."""
    digits = np.rint(np.abs(normals) * 1e7).astype(np.uint32)
    characters = np.empty((*normals.shape, 11), np.uint8)
    characters[..., 0], characters[..., 3] = b" ."
    characters[..., 1] = ((normals < 0) & (digits > 0)) * ord("-")
    for column in (*range(10, 3, -1), 2):
        higher = digits // 10
        characters[..., column] = digits - higher * 10 + ord("0")
        digits = higher
    return characters.reshape(len(normals), -1)
