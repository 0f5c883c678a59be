"""Finding the rows of a stream in which each list begins with its size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wrapbench.geometry.arrays import Ints
from wrapbench.io.text.decoding import Block, Text, joined
from wrapbench.io.text.scanner import PLAIN
from wrapbench.runtime.jit import kernel


def row_starts(data: bytes, start: int, most: int, layout: Ints, big_endian: bool) -> Ints:
    """Where each of up to `most` whole rows starts, and where the last one ends.

    `layout` (k, 2) has, for each item of a row, the bytes of a list's size or 0, and of a value.
    """
    shortest = int(np.where(layout[:, 0], layout[:, 0], layout[:, 1]).sum())
    most = min(most, max(len(data) - start, 0) // shortest)
    if not layout[:, 0].any():
        return start + shortest * np.arange(most + 1)
    rows = np.empty(most + 1, np.int64)
    rows[0] = start
    return rows[: _walk_rows(np.frombuffer(data, np.uint8), layout, big_endian, rows) + 1]


def all_tokens(text: Text, start: int) -> Block:
    """The text from `start` on, as one block."""
    blocks = list(text.blocks(start))
    bases = np.cumsum([0, *(len(block.starts) for block in blocks)])
    firsts = [block.firsts[:-1] + base for block, base in zip(blocks, bases, strict=False)]
    columns = (joined([getattr(b, name) for b in blocks]) for name in ("starts", "kinds", "values"))
    starts, kinds, values = columns
    return Block(text, starts, kinds, values, np.concatenate([*firsts, bases[-1:]]))


def reflowed(tokens: Block, first: int, sorts: Sequence[tuple[int, list[bool]]]) -> Block | None:
    """The tokens from `first` on with a line for each row, or None if they are not just those rows.

    Each sort of row has a count, and says for each of its items whether that is a list.
    """
    is_size = (tokens.kinds == PLAIN) & (tokens.values >= 0) & (tokens.values < 2**31)
    packed = np.where(is_size, tokens.values, 2**31).astype(">u4").tobytes()
    firsts = [np.array([4 * first])]
    for count, lists in sorts:
        layout = np.array([(4 * is_list, 4) for is_list in lists])
        rows = row_starts(packed, int(np.concatenate(firsts)[-1]), count, layout, True)
        if len(rows) <= count:
            return None
        firsts.append(rows[1:])
    ends = np.concatenate(firsts)
    return replace(tokens, firsts=ends // 4) if ends[-1] == len(packed) else None


@kernel
def _walk_rows(data: Ints, layout: Ints, big_endian: bool, rows: Ints) -> int:
    """Fill in `rows` from its first entry on, and return the number of whole rows."""
    at = rows[0]
    for row in range(len(rows) - 1):
        for item in range(len(layout)):
            size_bytes, value_bytes = layout[item, 0], layout[item, 1]
            if at + size_bytes > len(data):
                return row
            size = 0 if size_bytes else 1
            for byte in range(size_bytes):
                size = size * 256 + data[at + (byte if big_endian else size_bytes - 1 - byte)]
                if size > len(data):
                    return row
            at += size_bytes + size * value_bytes
        if at > len(data):
            return row
        rows[row + 1] = at
    return len(rows) - 1
