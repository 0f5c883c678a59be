"""Long runs of vertices and triangles, read in bulk.

Expat's call for each tag would be the cost of a large mesh. So a run of tags that are written
alike is scanned here, and one stand-in tag goes in its place. Expat still decides where that
stands, and whether it is in a comment.
"""

import re
from functools import lru_cache, partial

import numpy as np

from wrapbench.io.text.decoding import Block, Text
from wrapbench.io.text.scanner import scan

STAND_IN = "wrapbench-run"
COLUMNS = ("v1", "v2", "v3", "pid", "p1", "p2", "p3")  # of a triangle; -1 where it has none

_SHORTEST_RUN = 16
_NUMBER, _INDEX = rb"[-+]?+\d++(?:\.\d*+)?+(?:[eE][-+]?+\d++)?+", rb"\d{1,9}+"
_KINDS = {"vertex": (("x", "y", "z"), _NUMBER, "d"), "triangle": (COLUMNS, _INDEX, "i")}
_PAINT = re.compile(rb' (?:paint_\w+|slic3rpe:\w+)="\w*"')  # on some triangles, it would end runs
_TAG = re.compile(rb"""<(vertex|triangle)((?:\s++\w{1,3}=["'][^"'<>]*+["']){3,7})\s*+/>""")
_SAMPLES = 8  # places in a block at which the layout of the tags is looked up
_PUNCTUATION = bytes.maketrans(b"\"'<>/=", b"      ")


class Runs:
    def __init__(self) -> None:
        self._waiting: dict[str, tuple[str, np.ndarray]] = {}
        self._count = 0

    def shortened(self, block: bytes) -> bytes:
        if b" paint_" in block or b" slic3rpe:" in block:
            block = _PAINT.sub(b"", block)
        starts = range(0, len(block), len(block) // _SAMPLES + 1)
        for tag, keys in dict.fromkeys(_layout(block, start) for start in starts):
            if (run := _run(tag, keys)) is not None:
                block = run.sub(partial(self._stand_in, tag, keys), block)
        return block

    def take(self, values: dict[str, str]) -> tuple[str, np.ndarray]:
        """The tag and the rows of a stand-in."""
        return self._waiting.pop(values["n"])

    def _stand_in(self, tag: str, keys: tuple[str, ...], run: re.Match[bytes]) -> bytes:
        columns, _, dtype = _KINDS[tag]
        text = Text(run[0].translate(_PUNCTUATION))
        block = Block(text, *scan(text.plain, 0, len(text.plain)))
        tokens = np.arange(len(block.starts)).reshape(-1, 1 + 2 * len(keys))  # tag, key, value...
        rows = np.full((len(tokens), len(columns)), -1, dtype)
        rows[:, [columns.index(key) for key in keys]] = block.numbers(tokens[:, 2::2])
        self._count += 1
        self._waiting[str(self._count)] = tag, rows
        lines = b"\n" * text.plain.count(b"\n")  # for the line numbers of errors
        return b'<%b n="%d"%b/>' % (STAND_IN.encode(), self._count, lines)


def _layout(block: bytes, start: int) -> tuple[str, tuple[str, ...]]:
    """The name and the keys of the next vertex or triangle."""
    if (found := _TAG.search(block, start)) is None:
        return "", ()
    return found[1].decode(), tuple(re.findall(r"\s(\w+)=", found[2].decode(errors="replace")))


@lru_cache
def _run(tag: str, keys: tuple[str, ...]) -> re.Pattern[bytes] | None:
    if tag not in _KINDS:
        return None
    columns, value, _ = _KINDS[tag]
    if not set(columns[:3]) <= set(keys) <= set(columns) or len(set(keys)) < len(keys):
        return None
    values = b"".join(rb"""\s++%b=["']%b["']""" % (key.encode(), value) for key in keys)
    one = rb"<%b%b\s*+/>\s*+" % (tag.encode(), values)
    return re.compile(b"%b(?:%b){%d,}+" % (one, one, _SHORTEST_RUN - 1))
