"""What the workbench holds: where the input came from, the settings, and the results."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.io.paths import as_path
from wrapbench.pipeline.check import CheckReport
from wrapbench.pipeline.settings import SETTINGS, WrapRequest
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import Soup, bare_name
from wrapbench.pipeline.stages import WrapStages
from wrapbench.plotting.cells import CellFaces
from wrapbench.plotting.panes import InputMeshes, WrapMeshes

# The labels of the controls, where a message names a setting or an operation.
WORDS = {each.name: each.name.replace("_", " ").capitalize() for each in SETTINGS} | {
    "max_iterations": "Iterations",
    "max_faces": "the limit on faces",
    "simplify_tolerance": "Tolerance",
    "simplify_faces": "Faces",
    "keep_cavities": "`wrapbench resolve --keep-cavities`",
    "inside": "x y z",
    "alpha_wrap": "Wrap",
    "find_leak": "Find leak",
    "find_leak_from": "Show the hole",
}


@dataclass(frozen=True, eq=False)
class Origin:
    """Files, or a caller's mesh, or with neither the built-in sample."""

    files: tuple[Path, ...] = ()
    mesh: pv.PolyData | None = None

    @classmethod
    def of_files(cls, files: Sequence[str | os.PathLike[str]]) -> "Origin":
        return cls(tuple(as_path(file).absolute() for file in files))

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


@dataclass(frozen=True)
class Repair:
    """`sanitize` at a tolerance, `resolve_self_intersections` in a mode, or `repair`."""

    command: str  # "sanitize", "resolve" or "repair"
    value: str  # for "repair" the thickness, or nothing


@dataclass(frozen=True, eq=False)
class Model:
    origin: Origin
    repairs: tuple[Repair, ...]
    soup: Soup
    meshes: InputMeshes


@dataclass(frozen=True, kw_only=True)
class Settings(WrapRequest):
    if TYPE_CHECKING:  # lengths are text here, as on the command line
        alpha: str = ""
        offset: str | None = None
        gap: str | None = None
        simplify_tolerance: str | None = None

    @property
    def in_force(self) -> WrapRequest:
        return replace(self, sizes=self.active_sizes)

    @property
    def active_sizes(self) -> tuple[LocalSize, ...]:
        """The octree has one leaf size, so the local ones wait for the other method."""
        return self.sizes if self.method == "delaunay" else ()

    def for_another_model(self) -> "Settings":
        """Without what was given in this model's units."""

        def relative(length: str | None) -> str | None:
            return length if length and length.endswith("%") else None

        return replace(
            self,
            alpha=relative(self.alpha) or Settings.alpha,
            offset=relative(self.offset),
            simplify_tolerance=relative(self.simplify_tolerance),
            gap=relative(self.gap),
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


@dataclass(frozen=True, eq=False)
class Judgement:
    report: CheckReport
    summary: dict[str, Any]
    meshes: WrapMeshes  # with the distances at the face centres


def check_not_input(path: Path, origin: Origin) -> None:
    if path.exists() and any(file.exists() and path.samefile(file) for file in origin.files):
        raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")


def check_picture_name(path: Path, origin: Origin) -> None:
    check_not_input(path, origin)
    if path.suffix.lower() != ".png":
        raise InputError(f"Cannot write {path}: a screenshot's name must end in .png.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
