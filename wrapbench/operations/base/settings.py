"""How a setting is described. Every front end derives its controls and checks from that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from wrapbench.errors import refusal
from wrapbench.geometry.lengths import ALPHAS_PER_OFFSET, in_model_units, parse_length, whole_number
from wrapbench.operations.base.sizes import LocalSize

FILE_KINDS = "poses", "source"  # of the settings that a command or a form gives as files
DEFAULT_ALPHA = "2%"
_TOLERANCES_PER_OFFSET = 10
FINEST_TOLERANCE = 1e-6  # of the diagonal; a tessellation comes in float32

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Setting:
    name: str
    kind: str  # length, choice, flag, count, point, points, sizes, arrays, poses or source
    default: Any
    help: str
    unset: str = ""  # what a default of None stands for
    title: str = ""  # its label in a form, where the name does not give it
    flag: str = ""  # the command's option, likewise
    choices: tuple[str, ...] = ()
    spelled: Callable[[str], str] = str  # gives the choice that another word stands for
    least: int = 1  # of a count; 0 lets a length be zero
    required: bool = False
    positional: bool = False  # in the function
    only_if: tuple[str, str] | None = None  # the choice of another setting that gives it a use
    warm_up: str = ""  # the warm-up job for the kernels that it brings in

    @property
    def label(self) -> str:
        return self.title or self.name.replace("_", " ").capitalize()

    @property
    def tip(self) -> str:
        return f"{self.help[:-1]}; by default {self.unset}." if self.unset else self.help

    @property
    def option(self) -> str:
        return self.flag or "--" + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        """The value in a form that compares by content. Only the input can refuse it after this."""
        name, kind = self.name, self.kind
        if kind == "source" and isinstance(value, list | tuple) and not value:
            return None
        if value is None and self.default is None:
            return () if kind in ("points", "sizes") else None
        if kind == "length":
            parse_length(value, name, zero_allowed=self.least == 0)
        elif kind == "choice":
            if not isinstance(value, str) or self.spelled(value) not in self.choices:
                *others, last = map(repr, self.choices)
                raise refusal(name, f"is {value!r}; use {', '.join(others)} or {last}.")
            return self.spelled(value)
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


def setting(kind: str, default: Any, help: str, **more: Any) -> Any:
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

    @classmethod
    def files_among(cls, options: Mapping[str, Any]) -> list[Any]:
        """The further inputs that a command's options name."""
        names = [name for name, each in cls.described().items() if each.kind in FILE_KINDS]
        given = filter(None, map(options.get, names))
        return [file for own in given for file in (own if isinstance(own, list | tuple) else [own])]

    def __post_init__(self) -> None:
        for name, each in self.described().items():
            object.__setattr__(self, name, each.checked(getattr(self, name)))

    def complete(self) -> Self:
        """Refuses them if a required one is missing, as it may be in a form."""
        for name, each in self.described().items():
            if each.required and getattr(self, name) is None:
                raise refusal(name, f"is not given. {each.help}")
        return self

    def offset_in(self, diagonal: float) -> float:
        """How closely the result follows an input of this size."""
        return in_model_units(DEFAULT_ALPHA, "alpha", diagonal) / ALPHAS_PER_OFFSET

    def tessellation(self, diagonal: float) -> float:
        """For a STEP file: a fraction of the offset, or of the default one if that is less."""
        offset = min(self.offset_in(diagonal), Settings().offset_in(diagonal))
        return max(offset / _TOLERANCES_PER_OFFSET, FINEST_TOLERANCE * diagonal)
