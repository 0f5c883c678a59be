"""What the workbench holds: where the input came from, the settings, and the results."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyvista as pv
from numpy.typing import ArrayLike

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.geometry.lengths import Length, parse_length
from wrapbench.io.paths import as_path, format_suffix
from wrapbench.io.units import Frame, frame_of
from wrapbench.operations.base import settings as base
from wrapbench.operations.base.results import Summary
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.operations.base.sources import Soup, bare_name, frame_among
from wrapbench.operations.check import CheckReport
from wrapbench.operations.registry import DEFAULT_ITERATIONS, STEPS, WrapRequest, words_for
from wrapbench.operations.stages import WrapStages
from wrapbench.plotting.cells import CellFaces
from wrapbench.plotting.defects import Defect
from wrapbench.plotting.panes import InputMeshes, WrapMeshes
from wrapbench.wrapping.estimates import FaceEstimator

# The labels of the controls, where a message names a setting or an operation.
WORDS = words_for(lambda each: each.label, lambda each: each.name.capitalize()) | {
    "max_iterations": "Iterations",
    "max_faces": "Face limit",
    "simplify_tolerance": "Tolerance",
    "simplify_faces": "Faces",
    "inside": "Keep inside",
    "one_body": "The file type STL for printing",
    "find_leak": "Find leak",
    "find_leak_from": "Show the hole",
}


@dataclass(frozen=True, eq=False)
class Origin:
    """Files, or a caller's mesh, or with neither the built-in sample."""

    files: tuple[Path, ...] = ()
    mesh: pv.PolyData | None = None
    tolerance: str | None = None  # of STEP's tessellation

    @classmethod
    def of_files(cls, files: Sequence[str | os.PathLike[str]]) -> "Origin":
        return cls(tuple(as_path(file).absolute() for file in files))

    @property
    def has_step(self) -> bool:
        return any(format_suffix(file) in (".step", ".stp") for file in self.files)

    @property
    def title(self) -> str:
        if not self.files:
            return "Built-in sample" if self.mesh is None else "Mesh from Python"
        more = len(self.files) - 1
        return self.files[0].name + (f" and {more} more" if more else "")

    def name_for(self, role: str, suffix: str) -> str:
        """A name for an output that none of the files has."""
        stem = "sample" if self.mesh is None else "mesh"
        stem = bare_name(self.files[0]).lstrip("-") if self.files else stem
        name = f"{stem}-{role}"
        while any(file.name.lower() == (name + suffix).lower() for file in self.files):
            name += "-new"
        return name + suffix


Step = base.Settings  # those of an operation that takes the place of the input
STEP_KINDS = {each.settings: each for each in STEPS.values() if each.name != "wrap"}


class Inspection(NamedTuple):
    report: CheckReport | None  # None if there are no faces
    defects: list[Defect]
    patches: list[list[int]]  # for each place of each defect, the patch that it is on, if any


@dataclass(eq=False)
class Model:
    """The input as it was opened, or what a `step` made of its `parent`."""

    origin: Origin
    soup: Soup
    meshes: InputMeshes
    patch_areas: Floats  # without patches, that of the whole
    parent: "Model | None" = None
    step: Step | None = None
    outcome: str = ""  # what the step did
    is_doubted: bool = False  # it may not be what was meant, as the outcome says
    by_origin: pv.PolyData | None = None  # the faces of a repair, in the colours of `Origin`
    inspection: Inspection | None = None  # this and the next are set later
    estimator: FaceEstimator | None = None

    @property
    def steps(self) -> tuple[Step, ...]:
        return () if self.parent is None or self.step is None else (*self.parent.steps, self.step)

    @property
    def frame(self) -> Frame:
        return frame_of(self.soup.mesh)

    @property
    def asked(self) -> Frame:
        """What the user has converted it to."""
        given = (pair for step in self.steps for pair in vars(step).items())
        return frame_among({name: word for name, word in given if word is not None})

    @property
    def before(self) -> "Model":
        """What is drawn beside it. A conversion changes no shape, and cannot share its view."""
        return self.parent if self.parent and self.parent.frame == self.frame else self

    @property
    def title(self) -> str:
        return f"The input, {self.state}"

    @property
    def state(self) -> str:
        return ", ".join(STEP_KINDS[type(step)].done for step in self.steps) or "as opened"

    @property
    def is_solid(self) -> bool:
        """Whether it is known to be a valid solid, and nothing else."""
        return bool(self.inspection and self.inspection.report and not self.soup.first_face)

    @property
    def role(self) -> str:
        """For the name of a file."""
        return "input" if self.step is None else STEP_KINDS[type(self.step)].done

    def in_units(self, length: Length) -> float:
        value, relative = parse_length(length, "alpha", zero_allowed=True)
        return value * self.soup.diagonal / 100 if relative else value

    def describe(self, length: float) -> str:
        return self.soup.describe(length)

    def rounded(self, point: ArrayLike, digits: int = 5) -> tuple[float, ...]:
        """To so many digits of the model's size, however far it is from the origin."""
        places = digits - math.floor(math.log10(self.soup.diagonal or 1))
        return tuple(round(value, places) + 0.0 for value in np.ravel(point).tolist())

    def position(self, point: ArrayLike) -> str:
        return ", ".join(f"{value:.12g}" for value in self.rounded(point, 3))


@dataclass(frozen=True, kw_only=True)
class Settings(WrapRequest):
    if TYPE_CHECKING:  # lengths are text here, as on the command line
        alpha: str = ""
        offset: str | None = None
        gap: str | None = None
        simplify_tolerance: str | None = None

    @property
    def in_force(self) -> WrapRequest:
        """Without what the method has no use for."""
        is_usual = self.method != "octree" or self.max_iterations == DEFAULT_ITERATIONS
        rounds = None if is_usual else self.max_iterations
        return replace(self, sizes=self.active_sizes, max_iterations=rounds)

    def differences(self, other: "Settings") -> list[str]:
        """The names of the settings in force that differ."""
        own, theirs = vars(self.in_force), vars(other.in_force)
        return [name for name in own if own[name] != theirs[name]]

    @property
    def active_sizes(self) -> tuple[LocalSize, ...]:
        """The octree has one leaf size, so the local ones wait for the other method."""
        return self.sizes if self.method == "delaunay" else ()

    def for_another_model(self) -> "Settings":
        """Without what was given in this model's units, or for its openings."""

        def relative(length: str | None) -> str | None:
            return length if length and length.endswith("%") else None

        return replace(
            self,
            alpha=relative(self.alpha) or Settings.alpha,
            offset=relative(self.offset),
            simplify_tolerance=relative(self.simplify_tolerance),
            gap=None,
            inside=(),
            seeds=(),
            sizes=(),
        )


@dataclass(frozen=True, eq=False)
class Result:
    model: Model
    settings: Settings
    stages: WrapStages
    cells: CellFaces
    meshes: WrapMeshes
    seconds: float

    @property
    def title(self) -> str:
        settings, model = self.settings, self.model
        kind = "fluid volume" if settings.seeds else "wrap"
        gap = f" with a gap of {settings.gap}" if settings.gap else ""
        return f"The {kind} at alpha {model.describe(model.in_units(settings.alpha))}{gap}"


@dataclass(frozen=True, eq=False)
class Judgement:
    report: CheckReport
    summary: Summary
    meshes: WrapMeshes  # with the distances at the face centres


def check_not_input(path: Path, origin: Origin, steps: Sequence[Step] = ()) -> None:
    files = [
        *origin.files,
        *(Path(file) for step in steps for file in step.files_among(vars(step))),
    ]
    if path.exists() and any(file.exists() and path.samefile(file) for file in files):
        raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")


def check_picture_name(path: Path, origin: Origin) -> None:
    check_not_input(path, origin)
    if path.suffix.lower() != ".png":
        raise InputError(f"Cannot write {path}: a screenshot's name must end in .png.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
