"""Each setting, described once. Every front end derives its options and checks from this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from wrapbench.errors import refusal
from wrapbench.pipeline.lengths import Length, parse_length, whole_number
from wrapbench.pipeline.sizes import LocalSize

DEFAULT_ALPHA = "2%"
DEFAULT_MAX_FACES = 20_000_000
DEFAULT_ITERATIONS = 5
ALPHAS_PER_OFFSET = 30

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Setting:
    name: str
    kind: str  # length, choice, flag, count, point, points, sizes, arrays or poses
    default: Any
    help: str
    flag: str = ""  # the command's option, where the name does not give it
    choices: tuple[str, ...] = ()
    least: int = 1  # of a count; 0 lets a length be zero
    required: bool = False

    @property
    def option(self) -> str:
        return self.flag or "--" + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        """The value in a form that compares by content. Only the input can refuse it after this."""
        name, kind = self.name, self.kind
        if value is None and self.default is None and not self.required:
            return () if kind in ("points", "sizes") else None
        if kind == "length":
            parse_length(value, name, zero_allowed=self.least == 0)
        elif kind == "choice" and value not in self.choices:
            raise refusal(name, f"is {value!r}; use {' or '.join(map(repr, self.choices))}.")
        elif kind == "flag":
            return bool(value)
        elif kind == "count":
            return whole_number(value, name, self.least)
        elif kind in ("point", "points"):
            points = _points(value, name)
            if kind == "point" and len(points) != 1:
                raise refusal(name, f"has {len(points)} points; give one, as (x, y, z).")
            return points[0] if kind == "point" else points
        elif kind == "sizes":
            value = tuple(value) if isinstance(value, list | tuple) else (value,)
            if strangers := [size for size in value if not isinstance(size, LocalSize)]:
                raise refusal(name, f"holds {strangers[0]!r}; give a list of LocalSize objects.")
        return value


def _points(given: Any, name: str) -> tuple[Point, ...]:
    if isinstance(given, list | tuple) and not given:
        return ()
    try:
        points = np.array(getattr(given, "points", given), np.float64, ndmin=2)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
        raise refusal(name, f"is {given!r}; give finite coordinates as (x, y, z).")
    return tuple(map(tuple, points.tolist()))


def _setting(kind: str, default: Any, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help, **more})


@dataclass(frozen=True)
class Settings:
    """The settings of one operation. Making them checks them."""

    @classmethod
    def described(cls) -> dict[str, Setting]:
        return {f.name: Setting(f.name, default=f.default, **f.metadata) for f in fields(cls)}

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """From those of the values that are named like a setting."""
        return cls(**{name: values[name] for name in cls.described() if name in values})

    def __post_init__(self) -> None:
        for name, setting in self.described().items():
            object.__setattr__(self, name, setting.checked(getattr(self, name)))


@dataclass(frozen=True, kw_only=True)
class WrapSettings(Settings):
    """The keywords of `alpha_wrap`."""

    alpha: Length = _setting(
        "length",
        DEFAULT_ALPHA,
        "The size of the detail that is kept. Smaller gaps and holes are sealed.",
    )
    offset: Length | None = _setting(
        "length", None, f"The distance to the input; by default alpha / {ALPHAS_PER_OFFSET}."
    )
    method: str = _setting(
        "choice",
        "delaunay",
        "Well-shaped faces, or a grid-like surface.",
        choices=("delaunay", "octree"),
    )
    sharp: bool = _setting("flag", True, "Keep creases, corners and the borders of patches.")
    seeds: Any = _setting(
        "points", None, "Fill the cavity round this point, not wrap from outside.", flag="--seed"
    )
    gap: Length | None = _setting(
        "length", None, "Cap openings up to this diameter that have a wider space behind."
    )
    inside: Any = _setting("points", None, "Cap the openings that lead to this point.")
    sizes: Any = _setting("sizes", None, "A finer alpha", flag="--size-box or --size-patch")
    max_iterations: int | None = _setting(
        "count", None, f"Rounds of refining the octree; by default {DEFAULT_ITERATIONS}.", least=0
    )
    max_faces: int = _setting("count", DEFAULT_MAX_FACES, "Refuse a wrap that needs more faces.")
    carry: bool | str | Sequence[str] = _setting("arrays", False, "Carry this array onto the wrap.")


@dataclass(frozen=True, kw_only=True)
class WrapRequest(WrapSettings):
    """With what a front end can add to a wrap: `simplify` and `swept_volume`."""

    simplify_tolerance: Length | None = _setting(
        "length", None, "Simplify the wrap, staying within this length of it.", flag="--simplify"
    )
    simplify_faces: int | None = _setting("count", None, "Simplify to N faces.", flag="--faces")
    poses: Any = _setting(
        "poses", None, "Wrap the motion through 4 x 4 matrices: a .npy file, or text."
    )


@dataclass(frozen=True)
class ResolveSettings(Settings):
    mode: str = _setting(
        "choice",
        "solid",
        "Keep only the outer surface, or split all faces where they meet.",
        choices=("solid", "cut"),
    )
    keep_cavities: bool = _setting("flag", False, "Keep the walls of real voids.")


@dataclass(frozen=True)
class IntersectionSettings(ResolveSettings):
    """Of the filters, which can also leave the mesh as it is."""

    mode: str = _setting(
        "choice", "detect", "Only mark the faces, or resolve.", choices=("detect", "cut", "solid")
    )


@dataclass(frozen=True)
class RepairSettings(Settings):
    gap: Length | None = _setting(
        "length", None, "Fill only holes up to this wide; by default all.", least=0
    )
    thickness: Length | None = _setting(
        "length", None, "That of sheets, lines and points; by default 0.1%."
    )


@dataclass(frozen=True)
class SanitizeSettings(Settings):
    tolerance: Length = _setting("length", 0, "Weld points that are this near each other.", least=0)


@dataclass(frozen=True)
class LeakSettings(Settings):
    inside: Any = _setting("point", None, "Start here.", required=True)
    outside: Any = _setting("point", None, "End here, not in the open.")
    alpha: Length = _setting("length", DEFAULT_ALPHA, "Every passage this wide is found.")


_OPERATIONS = WrapRequest, ResolveSettings, RepairSettings, SanitizeSettings, LeakSettings
SETTINGS = [each for kind in _OPERATIONS for each in kind.described().values()]
COMMAND_WORDS = {each.name: each.option for each in SETTINGS} | {
    "alpha_wrap": "`wrapbench wrap`",
    "find_leak": "`wrapbench leak`",
    "find_leak_from": "`wrapbench leak FILE --inside {:.7g} {:.7g} {:.7g}`",
}
