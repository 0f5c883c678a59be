"""Carving on all cores, in rounds.

A round cuts space into blocks, and gives every cell to one block of its corners. A thread changes
only its block's cells, and defers the gates that need others to the next round, which cuts
elsewhere. Within a round the blocks take turns of equal length, until too many have run dry.
Nothing here asks how many threads there are, so the wrap is the same for any number.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from wrapbench.geometry.arrays import Ints
from wrapbench.geometry.target import Leaked, Target
from wrapbench.runtime.jit import kernel
from wrapbench.runtime.progress import in_chunks, in_threads
from wrapbench.wrapping.delaunay.carving import LEAKED, NEEDS_SCRATCH, carve
from wrapbench.wrapping.delaunay.cells import (
    BOX_CORNERS,
    CARVED,
    EVERYWHERE,
    FREE,
    HULL,
    Cells,
    at,
    new_scratch,
)
from wrapbench.wrapping.delaunay.cuts import BLOCKS, blocks_of
from wrapbench.wrapping.delaunay.triangulation import Triangulation

_LEAST_GATES = 1000  # to share out
_GATES_PER_VERTEX = 32  # that a turn may open; about 8 is usual
_LEAST_ALONE, _LEAST_SHARED, _MOST = 1024, 2048, 8192  # vertices in a turn; 8192 take some 60 ms


def carve_all(
    mesh: Triangulation,
    target: Target,
    scale: float,
    from_inside: bool,
    watch: Callable[[int], None],
) -> None:
    """Work off the gates, as if each alpha were `scale` times as large.

    `watch` is called often, with the number of vertices so far.
    """

    def take_turn(shares: dict[int, Ints], quota: int) -> dict[int, Ints]:
        def work(part: Cells) -> int:
            scratch = new_scratch(len(mesh.scratch.cells))
            return carve(part, scratch, target, scale, from_inside, _GATES_PER_VERTEX * quota)

        parts, outcomes, made = mesh.lend(shares, quota), [], mesh.n_made
        for outcome in in_threads(work, parts):
            outcomes.append(outcome)
            watch(made)
        if LEAKED in outcomes:
            raise Leaked
        if NEEDS_SCRATCH in outcomes:
            mesh.grow_scratch()
        return mesh.take_back(parts)

    rounds, stalled = 0, False
    while len(gates := _live(mesh.cells, mesh.gates)):
        mesh.set_gates(gates[:0])
        shares, before = None, mesh.n_made
        if not stalled and len(gates) >= _LEAST_GATES and gates.min() >= 0:
            shares = _share_out(mesh.cells, gates, scale * target.alpha, rounds % 2 == 1)
        if shares is None:
            left = take_turn({EVERYWHERE: gates}, _quota(before // 32, _LEAST_ALONE))
            stalled = False
        else:
            left, rounds = shares, rounds + 1
            while 4 * len(left) > 3 * len(shares):
                left = take_turn(left, _quota(mesh.n_made // 12 // len(shares), _LEAST_SHARED))
            stalled = not left and 4 * (mesh.n_made - before) < len(gates)
        mesh.set_gates(np.concatenate([mesh.gates, *left.values()]))
    if rounds:
        mesh.close_ranks()


def _quota(wanted: int, least: int) -> int:
    return min(max(wanted, least), _MOST)


def _live(cells: Cells, entries: Ints) -> Ints:
    """Without the stale ones."""
    gates = np.maximum(entries, ~entries)
    inner = np.flatnonzero(cells.state.take(gates >> 2) == 0)
    outer = cells.across.take(gates.take(inner))
    return entries.take(inner.compress((outer == HULL) | (cells.state.take(outer >> 2) == CARVED)))


def _share_out(cells: Cells, gates: Ints, alpha: float, reverse: bool) -> dict[int, Ints] | None:
    """Set the owners of the cells, and give each block's gates. None if one would have them all.

    A cell goes to the last block of its corners. The order turns, so that no cell waits for ever.
    """
    if (blocks := blocks_of(cells, gates, alpha)) is None:
        return None
    if reverse:
        blocks[BOX_CORNERS:] ^= BLOCKS - 1
    in_chunks(partial(_set_owners, cells, blocks), int(cells.count["cells"][0]), 1 << 16)
    owners = cells.owners.take(gates >> 2)
    counts = np.bincount(owners)
    own = np.split(gates[np.argsort(owners, kind="stable")], np.cumsum(counts[counts > 0])[:-1])
    return dict(zip(np.flatnonzero(counts).tolist(), own, strict=True)) if len(own) > 1 else None


@kernel
def _set_owners(cells: Cells, blocks: Ints, start: int, stop: int) -> None:
    for cell in range(start, stop):
        if cells.state[cell] != FREE:
            owner = 0
            for facet in range(4 * cell, 4 * cell + 4):
                owner = max(owner, at(blocks, at(cells.corners, facet)))
            cells.owners[cell] = owner
