"""Caps for `gap` and `inside`. They join the input, which is then wrapped as any other."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.lengths import ALPHAS_PER_OFFSET, describe, in_model_units, rounded_up
from wrapbench.geometry.target import Target
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.winding import winding_numbers
from wrapbench.runtime.progress import Progress
from wrapbench.wrapping.caps import diameter_of, shaped
from wrapbench.wrapping.delaunay.basins import Basins
from wrapbench.wrapping.delaunay.wrap import DelaunayWrap, delaunay_wrap
from wrapbench.wrapping.scene import Scene, coordinates, seed_name
from wrapbench.wrapping.seeds import climb

_ROUNDS = 4  # shaping a cap can leave a chink, which the next round caps
_FAVOUR = 1.03  # an opening of just the gap is capped, although its width is an estimate
_TRIED_ALPHAS = "2%", "1%", "0.5%", "0.25%"


class Carving(NamedTuple):
    """Of the bare input, from outside."""

    lengths: tuple[float, float]  # the alpha and the offset of its target
    made: DelaunayWrap


class Caps(NamedTuple):
    scene: Scene  # whose tree has the caps after the input
    numbers: Ints  # for each primitive of that, its cap from 1, or 0
    diameters: Floats  # of each cap's opening, in model units

    @classmethod
    def none(cls, scene: Scene) -> "Caps":
        return cls(scene, np.zeros(len(scene.tree.faces), np.int64), np.empty(0))

    def plus(self, target: Target, basins: Basins, shut: Flags, for_fluid: bool) -> "Caps":
        """With the caps round the `shut` cells."""
        scene, tree, points = self.scene, self.scene.tree, basins.mesh.points
        pieces = [shaped(target, points, basins.faces_at(at, shut)) for at in basins.throats(shut)]
        if not pieces:
            return self
        numbers = len(self.diameters) + np.repeat(np.arange(len(pieces)), [*map(len, pieces)]) + 1
        diameters = [diameter_of(target, piece) * scene.unit for piece in pieces]
        points = np.concatenate([tree.points, *(piece.reshape(-1, 3) for piece in pieces)])
        faces = np.arange(len(tree.points), len(points)).reshape(-1, 3)
        # They face away from the wrap, so where one lies on a wall, the wall owns the place.
        faces = np.concatenate([tree.faces, faces if for_fluid else faces[:, ::-1]])
        scene = replace(scene, tree=build_tree(points, faces))
        return Caps(scene, np.append(self.numbers, numbers), np.append(self.diameters, diameters))


class Wish(NamedTuple):
    """In model units, but for `starts`: where the seeds have moved to in the scene."""

    gap: float | None
    inside: Floats
    seeds: Floats | None
    starts: Floats | None
    finest: float  # of the local alphas


def find_caps(
    scene: Scene,
    target: Target,
    wish: Wish,
    carve: Callable[[Target, Progress], DelaunayWrap],
    progress: Progress,
) -> tuple[Caps, DelaunayWrap | None]:
    """The caps, and a carving from outside that has all of them, if one was made."""
    caps, probes = Caps.none(scene), scene.tree.points[:0]
    for done in range(_ROUNDS):
        target = target._replace(tree=caps.scene.tree, slabs=caps.scene.slabs)
        made = carve(target, progress.part(1 - 3.0**-done, 1 - 3.0 ** -(done + 1)))
        if len(probes) and _holds(made.points, made.faces, probes).all():
            return caps, made
        finest = target._replace(alpha=min(target.alpha, wish.finest / scene.unit))
        basins = Basins(made.triangulation, finest)
        if wish.starts is None or wish.seeds is None or wish.gap is None:
            shut = _to_be_solid(caps.scene, basins, wish.gap, wish.inside)
        else:
            shut = _to_be_fluid(caps.scene, basins, wish.gap, wish.seeds, wish.starts)
        known, caps = caps, caps.plus(finest, basins, shut, wish.seeds is not None)
        if caps is known:
            return caps, made
        probes = basins.probes(shut)
    return caps, None


def require_held(points: Floats, faces: Ints, inside: Floats, unit: float) -> None:
    """`points` are in the scene's units, and `inside` in the model's."""
    if len(inside) and not (held := _holds(points, faces, inside / unit)).all():
        raise InputError(
            f"{_point_name(inside, int(held.argmin()))} stays outside: it is before the narrowest "
            "place, in an opening or a crease. Move it deeper into the cavity.",
            setting="inside",
        )


def _holds(points: Floats, faces: Ints, probes: Floats) -> Flags:
    return winding_numbers(build_tree(points, faces), probes)[0] > 0


def _to_be_solid(scene: Scene, basins: Basins, gap: float | None, inside: Floats) -> Flags:
    """The chambers behind openings up to `gap`, and those of the points `inside`."""
    cells = {number: _cell_of(scene, basins, inside, number) for number in range(len(inside))}
    wanted = np.array([cell for cell in cells.values() if cell is not None], np.int64)
    if gap is None:
        shut = basins.chambers(math.inf, wanted, only_wanted=True)
    else:
        shut = basins.chambers(_FAVOUR * gap / 2 / scene.unit, wanted)
    for number, cell in cells.items():
        if cell is not None and not shut[cell]:
            raise InputError(
                f"{_point_name(inside, number)} {_way_out(scene, basins, cell)}", setting="inside"
            )
    return shut


def _to_be_fluid(scene: Scene, basins: Basins, gap: float, seeds: Floats, starts: Floats) -> Flags:
    """The space of the seeds, which have moved to `starts`, that a ball of `gap` cannot reach."""
    cells = [basins.holding(start) for start in starts]
    wanted = np.array([cell for cell in cells if cell is not None], np.int64)
    shut = basins.out_of_reach(_FAVOUR * gap / 2 / scene.unit, wanted)
    for number, cell in enumerate(cells):
        if cell is not None and not shut[cell]:
            raise InputError(
                f"{seed_name(seeds, number)} {_way_out(scene, basins, cell)}", setting="seeds"
            )
    return shut


def _point_name(inside: Floats, number: int) -> str:
    return f"Point {number} of `inside`, at {coordinates(inside[number])},"


def _cell_of(scene: Scene, basins: Basins, inside: Floats, number: int) -> int | None:
    """The carved cell in the middle of the point's chamber; None if it is in the solid already."""
    soup, point = scene.soup, inside[number] / scene.unit
    is_near = (np.abs(inside[number] - (soup.low + soup.high) / 2) < soup.diagonal).all()
    if is_near and basins.holding(point) is None:
        return None
    end = climb(scene.tree, point, soup.diagonal / scene.unit)[0][-1] if is_near else point
    if not is_near or ((end * scene.unit < soup.low) | (end * scene.unit > soup.high)).any():
        raise InputError(
            f"{_point_name(inside, number)} is in the open: the way from it towards "
            f"{coordinates(end * scene.unit, 5)} only widens, so there is no opening to cap. "
            "Move it deeper into the cavity.",
            setting="inside",
        )
    cell = basins.holding(end)
    return basins.holding(point) if cell is None else cell


def _way_out(scene: Scene, basins: Basins, cell: int) -> str:
    radius, place = basins.way_out(cell)
    diagonal, width = scene.soup.diagonal, 2 * radius * scene.unit
    if width > diagonal:
        return "is in the open, so there is no opening to cap. Move it into the cavity."
    return (
        f"has a way out near {coordinates(place * scene.unit, 5)} that is "
        f"{describe(width, diagonal)} wide. Try `gap` {rounded_up(110 * width / diagonal):g}%."
    )


def sealing_gap(
    scene: Scene, point: Floats, progress: Progress, known: Carving | None = None
) -> float:
    """A gap that has been tried and shuts the chamber of a point in the scene's units, or NaN.

    The alphas that are tried depend on no setting, so that a chamber has one figure whoever asks.
    That has three digits as a percentage. The `known` carving is not made again.
    """
    diagonal = scene.soup.diagonal
    path, clearance = climb(scene.tree, point, diagonal / 2 / scene.unit)
    room, gap = clearance * scene.unit, math.nan
    for share in _TRIED_ALPHAS:
        alpha = in_model_units(share, "alpha", diagonal)
        target = scene.target(alpha, alpha / ALPHAS_PER_OFFSET)
        made = known.made if known and known.lengths == (target.alpha, target.offset) else None
        made = made or delaunay_wrap(target, None, lambda _: progress(0.5))
        basins = Basins(made.triangulation, target)
        if (cell := basins.holding(path[-1])) is None:
            gap = 2.5 * alpha
            if alpha <= min(diagonal / 100, room / 2):
                break
            continue
        gap, none = 2.2 * basins.way_out(cell)[0] * scene.unit, np.empty(0, np.int64)
        if gap < 2 * diagonal and basins.chambers(gap / 2 / scene.unit, none)[cell]:
            break
        gap = math.nan
        if alpha <= max(diagonal / 100, room / 4):  # a finer one would tell no more
            break
    return gap if math.isnan(gap) else rounded_up(100 * gap / diagonal) / 100 * diagonal
