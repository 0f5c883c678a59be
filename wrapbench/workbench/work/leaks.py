"""A search for a leak, and whether a wrap has sealed it. Nothing here touches Qt."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats, as_floats, unit_for
from wrapbench.geometry.lengths import rounded_up
from wrapbench.geometry.tree_building import build_tree
from wrapbench.geometry.winding import winding_numbers
from wrapbench.io.arrays import field
from wrapbench.operations.base.settings import Point
from wrapbench.operations.leak import find_leak
from wrapbench.runtime.progress import Progress
from wrapbench.workbench.records import Model, Result, Settings

_WAYS_OUT = "leaks to the outside", "has a way out"  # in the refusal of a seed or an inside point
_SPARE = 1.1  # how much wider than an opening its gap is


@dataclass(frozen=True, eq=False)
class Search:
    point: Point
    resolution: float  # every passage this wide was looked for
    path: pv.PolyData | None  # None if there is no way out
    is_sealed: bool = False  # whether the wrap on show shuts the point off
    is_drawn: bool = True  # until a newer wrap seals it

    def gap(self, model: Model, for_fluid: bool) -> str | None:
        """The one that seals it. Only a wrap needs a wider space behind the opening."""
        assert self.path is not None
        gap, diagonal = field(self.path, "SealingGap"), model.soup.diagonal
        if math.isnan(gap) and for_fluid:
            return f"{rounded_up(100 * _SPARE * field(self.path, 'NarrowestWidth') / diagonal):g}%"
        return None if math.isnan(gap) else as_percent(gap, model)

    @property
    def probe(self) -> Floats:
        """The roomiest place before the neck. The point itself may be within a wall's offset."""
        assert self.path is not None
        points, neck = np.asarray(self.path.points), self.path.field_data["NarrowestPoint"][0]
        before = np.linalg.norm(points - neck, axis=1).argmin()
        return points[self.path.point_data["Clearance"][: max(before, 1)].argmax()]


def as_percent(gap: float, model: Model) -> str:
    """A sealing gap, which has just these digits."""
    return f"{100 * gap / model.soup.diagonal:.3g}%"


def search(
    model: Model, point: Point, alpha: str, result: Result | None, progress: Progress
) -> Search:
    try:
        path = find_leak(model.soup, point, alpha=alpha, progress=progress.as_callback)
    except InputError as error:  # its `inside` is the point, not the setting of that name
        raise InputError(str(error.template).replace("`inside`=", "")) from None
    found = Search(point, model.in_units(alpha), path)
    return found if result is None else replace(tested(found, result, progress), is_drawn=True)


def tested(found: Search, result: Result, progress: Progress) -> Search:
    """With what this wrap has made of the leak."""
    if found.path is None:
        return found
    wrap, unit = result.stages.wrap, unit_for(result.model.soup.magnitude)
    tree = build_tree(as_floats(wrap.points) / unit, wrap.regular_faces, progress.part(1, 1))
    is_held = bool(winding_numbers(tree, as_floats(found.probe[None]) / unit)[0][0] > 0)
    return replace(found, is_sealed=is_held, is_drawn=not is_held)


def behind(error: InputError, model: Model, settings: Settings, progress: Progress) -> Search:
    """The leak for which a wrap was refused. Raises that error if no larger gap would help."""
    if any(words in str(error) for words in _WAYS_OUT):
        for point in settings.seeds or settings.inside:
            found = search(model, point, settings.alpha, None, progress)
            gap = found.path is not None and found.gap(model, bool(settings.seeds))
            if (
                gap
                and model.in_units(settings.gap or 0) < model.in_units(gap) < model.soup.diagonal
            ):
                return found
    raise error
