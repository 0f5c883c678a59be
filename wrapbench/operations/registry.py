"""Each operation, described once. All front ends are made from this.

It loads neither VTK nor a kernel: an operation's own module is imported when it runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import wrapbench
from wrapbench.geometry.lengths import ALPHAS_PER_OFFSET, Length, in_model_units
from wrapbench.io.unit_names import KNOWN, unit_named
from wrapbench.operations.base.results import Result
from wrapbench.operations.base.settings import DEFAULT_ALPHA, Setting, Settings, setting
from wrapbench.runtime.progress import Progress

USUAL = "wrap"  # the operation of a batch or a report that names none
DEFAULT_MAX_FACES = 20_000_000
DEFAULT_ITERATIONS = 5
DEFAULT_TOLERANCE = "0.25%"  # of simplifying


class Port(NamedTuple):
    """One dataset of a result."""

    name: str
    kind: str = "vtkPolyData"


@dataclass(frozen=True, kw_only=True)
class Operation:
    """The module of its `function` also has `summarize(mesh, soup, settings, words)`.

    Or it has `run(soup, settings, progress)`, if the result is more than the function's mesh.
    """

    name: str  # of its command, and in a batch or a request of ParaView
    function: str  # the public one
    settings: type[Settings]
    purpose: str  # in one sentence
    details: str = ""
    label: str = ""  # in a menu, where the name does not give it
    done: str = ""  # what its input is afterwards; empty if it only asks about the input
    filter: str = ""  # the public name of its VTK filter, if it has one of its own
    in_paraview: bool = True
    ports: tuple[Port, ...] = (Port("Solid"),)
    checked: bool = True  # a command ends with a check of its result
    warm_ups: tuple[str, ...] = ()  # warm-up jobs for what it needs later than at its start

    @property
    def title(self) -> str:
        return self.label or self.name.capitalize()

    def run(self, soup: Any, settings: Settings, progress: Progress) -> Result:
        function, settings = getattr(wrapbench, self.function), settings.complete()
        module = import_module(function.__module__)
        if hasattr(module, "run"):
            return module.run(soup, settings, progress)
        mesh = function(soup, **vars(settings), progress=progress.as_callback)
        return Result(mesh, partial(module.summarize, mesh, soup, settings))


@dataclass(frozen=True, kw_only=True)
class _Detail(Settings):
    alpha: Length = setting(
        "length",
        DEFAULT_ALPHA,
        "The size of the detail that is kept. Smaller gaps and holes are sealed.",
    )
    offset: Length | None = setting(
        "length", None, "The distance to the input.", unset=f"alpha / {ALPHAS_PER_OFFSET}"
    )
    sharp: bool = setting(
        "flag", True, "Keep creases, corners and the borders of patches.", warm_up="sharpening"
    )
    gap: Length | None = setting(
        "length", None, "Cap openings up to this diameter that have a wider space behind."
    )

    def offset_in(self, diagonal: float) -> float:
        if self.offset is not None:
            return in_model_units(self.offset, "offset", diagonal)
        alphas = [self.alpha, *(size.alpha for size in getattr(self, "sizes", ()))]
        return min(in_model_units(each, "alpha", diagonal) for each in alphas) / ALPHAS_PER_OFFSET


@dataclass(frozen=True, kw_only=True)
class WrapSettings(_Detail):
    """The keywords of `alpha_wrap`."""

    method: str = setting(
        "choice",
        "delaunay",
        "Well-shaped faces, or a grid-like surface.",
        choices=("delaunay", "octree"),
    )
    seeds: Any = setting(
        "points", None, "Fill the cavity round this point, not wrap from outside.", flag="--seed"
    )
    inside: Any = setting("points", None, "Cap the openings that lead to this point.")
    sizes: Any = setting(
        "sizes", None, "A finer alpha.", title="Local sizes", flag="--size-box or --size-patch"
    )
    max_iterations: int | None = setting(
        "count",
        None,
        "Rounds of refining the octree.",
        unset=str(DEFAULT_ITERATIONS),
        least=0,
        only_if=("method", "octree"),
    )
    max_faces: int = setting("count", DEFAULT_MAX_FACES, "Refuse a wrap that needs more faces.")
    carry: bool | str | Sequence[str] = setting(
        "arrays", False, "Carry this array onto the wrap.", title="Carry arrays"
    )


_POSES = "Wrap the motion through 4 x 4 matrices: a .npy file, or text."


@dataclass(frozen=True, kw_only=True)
class WrapRequest(WrapSettings):
    """With what a front end can add to a wrap: `simplify` and `swept_volume`."""

    simplify_tolerance: Length | None = setting(
        "length",
        None,
        "Simplify the wrap, staying within this length of it.",
        flag="--simplify",
        warm_up="simplify",
    )
    simplify_faces: int | None = setting(
        "count", None, "Simplify to this many faces.", flag="--faces", warm_up="simplify"
    )
    poses: Any = setting("poses", None, _POSES)


@dataclass(frozen=True, kw_only=True)
class SweepSettings(_Detail):
    poses: Any = setting("poses", None, _POSES, required=True, positional=True)


@dataclass(frozen=True)
class SimplifySettings(Settings):
    encloses: Any = setting("source", None, "What the wrap was made round.", required=True)
    tolerance: Length | None = setting(
        "length",
        None,
        "How far the result may be from the wrap.",
        unset=f"{DEFAULT_TOLERANCE}, or any with a count",
    )
    n_faces: int | None = setting(
        "count", None, "Stop at this many faces.", title="Faces", flag="--faces"
    )


@dataclass(frozen=True)
class ResolveSettings(Settings):
    mode: str = setting(
        "choice",
        "solid",
        "Keep only the outer surface, or split all faces where they meet.",
        choices=("solid", "cut"),
    )
    keep_cavities: bool = setting(
        "flag", False, "Keep the walls of real voids.", only_if=("mode", "solid")
    )


@dataclass(frozen=True)
class IntersectionSettings(ResolveSettings):
    """Of the filters, which can also leave the mesh as it is."""

    mode: str = setting(
        "choice",
        "detect",
        "Only mark the faces, split them where they meet, or keep only the outer surface.",
        choices=("detect", "cut", "solid"),
    )


@dataclass(frozen=True)
class RepairSettings(Settings):
    gap: Length | None = setting(
        "length", None, "Fill only holes up to this wide.", unset="all holes", least=0
    )
    thickness: Length | None = setting(
        "length", None, "That of sheets, lines and points.", unset="0.1% of each part"
    )
    crack: Length | None = setting(
        "length", None, "Zip only cracks up to this wide.", unset="found from the model", least=0
    )
    voids: str = setting(
        "choice", "keep", "Keep closed voids, or make them solid.", choices=("keep", "fill")
    )
    name_caps: bool = setting("flag", False, "Make each filled hole a patch of its own.")


@dataclass(frozen=True)
class SanitizeSettings(Settings):
    tolerance: Length = setting("length", 0, "Weld points that are this near each other.", least=0)


@dataclass(frozen=True)
class ConvertSettings(Settings):
    """Every command that saves has these too, for its result."""

    unit: str | None = setting(
        "choice",
        None,
        "Scale the result to this unit, such as mm, m or in.",
        unset="unchanged",
        choices=tuple(KNOWN),
        spelled=unit_named,
    )
    up: str | None = setting(
        "choice",
        None,
        "Turn the result so that this axis is up.",
        unset="unchanged",
        choices=("x", "y", "z"),
        spelled=str.lower,
    )


@dataclass(frozen=True)
class LeakSettings(Settings):
    inside: Any = setting("point", None, "Start here.", required=True, positional=True)
    outside: Any = setting("point", None, "End here, not in the open.")
    alpha: Length = setting("length", DEFAULT_ALPHA, "Every passage this wide is found.")


_OPERATIONS = (
    Operation(
        name="wrap",
        function="alpha_wrap",
        settings=WrapRequest,
        purpose="Wrap meshes in a valid solid that strictly encloses them.",
        details="Several inputs or blocks are one scene, and their names become patches.",
        label="Alpha Wrap",
        done="wrapped",
        filter="AlphaWrapFilter",
        ports=(Port("Wrap"), Port("Cells", "vtkUnstructuredGrid"), Port("Boundary")),
        warm_ups=("enclosure", "notes"),
    ),
    Operation(
        name="repair",
        function="repair",
        settings=RepairSettings,
        purpose="Make a valid solid, keeping the surface where it is sound.",
        details="Cracks are zipped, holes filled, parts united, and sheets and lines thickened.",
        done="repaired",
        filter="RepairFilter",
        warm_ups=("cutting",),
    ),
    Operation(
        name="resolve",
        function="resolve_self_intersections",
        settings=ResolveSettings,
        purpose="Remove self-intersections, keeping the original surface.",
        details="Faces are split where they meet, and closed parts become one solid.",
        done="resolved",
        in_paraview=False,  # "intersections" has its modes
        warm_ups=("cutting",),
    ),
    Operation(
        name="sanitize",
        function="sanitize",
        settings=SanitizeSettings,
        purpose="Weld points, drop degenerate and duplicate faces, and orient each part.",
        done="sanitized",
        filter="SanitizeFilter",
        ports=(Port("Mesh"),),
        checked=False,
    ),
    Operation(
        name="simplify",
        function="simplify",
        settings=SimplifySettings,
        purpose="Give a wrap fewer faces, keeping it a valid solid round its input.",
        done="simplified",
        filter="SimplifyFilter",
        warm_ups=("simplify", "enclosure"),
    ),
    Operation(
        name="sweep",
        function="swept_volume",
        settings=SweepSettings,
        purpose="Wrap all the space that a part passes through as it moves.",
        label="Swept Volume",
        done="swept",
        filter="SweptVolumeFilter",
        warm_ups=("enclosure", "notes"),
    ),
    Operation(
        name="convert",
        function="convert",
        settings=ConvertSettings,
        purpose="Scale a mesh to another unit, or turn it to another up axis.",
        details="A unit or an axis that the input does not declare is only declared.",
        done="converted",
        filter="ConvertFilter",
        ports=(Port("Mesh"),),
        checked=False,
    ),
    Operation(
        name="intersections",
        function="find_self_intersections",
        settings=IntersectionSettings,
        purpose="Find exactly which faces cross, touch or overlap.",
        details="The cell array Intersecting marks them, and a second output has their curves.",
        label="Self Intersections",
        filter="SelfIntersectionFilter",
        ports=(Port("Mesh"), Port("Curves")),
    ),
    Operation(
        name="leak",
        function="find_leak",
        settings=LeakSettings,
        purpose="Find where a cavity is open, and which alpha seals it.",
        details="The result is a path to the open that touches no input, or is empty.",
        label="Find Leak",
        ports=(Port("Path"),),
    ),
)
OPERATIONS = {operation.name: operation for operation in _OPERATIONS}
STEPS = {name: each for name, each in OPERATIONS.items() if each.done}  # those that make a mesh
# The calls that a message may advise, with their setting and its value.
_CONVERSIONS = {
    f"convert({name}={value!r})": (name, value)
    for name, value in (("unit", "mm"), ("unit", "m"), ("up", "y"), ("up", "z"))
}


def words_for(
    of_setting: Callable[[Setting], str], of_operation: Callable[[Operation], str]
) -> dict[str, str]:
    """A front end's own `Words`. Of settings with one name, the first operation's counts."""
    settings = [each for one in _OPERATIONS for each in one.settings.described().values()]
    words = {each.function: of_operation(each) for each in _OPERATIONS}
    words |= {each.name: of_setting(each) for each in reversed(settings)}
    return words | {
        call: f"{words['convert']}, with {words[name]} set to {unit_named(value)},"
        for call, (name, value) in _CONVERSIONS.items()
    }


COMMAND_WORDS = words_for(lambda each: each.option, lambda each: f"`wrapbench {each.name}`") | {
    "find_leak_from": "`wrapbench leak FILE --inside {:.7g} {:.7g} {:.7g}`",
    "one_body": "--one-body",
    **{call: f"--{name} {value}" for call, (name, value) in _CONVERSIONS.items()},
}
