"""The build of a 3MF: what a slicer would print, where it would print it."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Floats
from wrapbench.io.formats.scenes.remembering import remembered
from wrapbench.io.formats.scenes.threemf import meshes, slicers
from wrapbench.io.formats.scenes.threemf.model import Model, Object, Use, number
from wrapbench.io.formats.scenes.threemf.package import Package
from wrapbench.io.formats.scenes.threemf.slicers import Notes, Part, Role
from wrapbench.io.placing import Node, Shape, decoding, scene_mesh
from wrapbench.io.text.decoding import Warn, quoted
from wrapbench.io.text.names import from_xml
from wrapbench.io.unit_names import KNOWN, unit_named
from wrapbench.runtime.cancellation import check_cancelled

# Required extensions that are read, that say nothing of the shape, or that get their own words.
_UNDERSTOOD = re.compile(
    "core|production|material|trianglesets|slice|beamlattice|securecontent|boolean|displacement"
    "|volumetric|implicit|mirroring|slic3r|bambu|ultimaker"
)
_NO_NOTES = Notes("", {}, [])


class _Place(NamedTuple):
    """The key of a node that stands for a build item or a component."""

    file: str
    number: int  # of the object
    transform: str
    part: Part


class _Contents(NamedTuple):
    """The key of a node that holds an object's mesh and components."""

    file: str
    number: int


def decode(data: bytes, warn: Warn) -> pv.PolyData:
    with decoding("3MF"):
        build = _Build(Package(data), warn)
        try:
            return scene_mesh(build.items(), build.node, build.unit, "z")
        except InputError as error:
            if "no geometry" in str(error) and build.left_out:
                raise InputError(f"it has no geometry to print: {build.left_out[0]}") from None
            raise


class _Build:
    def __init__(self, package: Package, warn: Warn) -> None:
        self._package, self._warn = package, warn
        self._root, self._locked = package.root(), package.encrypted()
        self.left_out: list[str] = []
        self.unit = unit_named(self._model(self._root).values.get("unit") or "millimetre")
        if self.unit not in KNOWN:
            warn(
                f"it may be misread, as its unit {self.unit!r} is unknown. Millimetres are assumed."
            )
            self.unit = "millimetre"
        self._notes = slicers.slicer_notes(package, warn)

    @remembered
    def _model(self, file: str) -> Model:
        model = Model(self._package.blocks(file, file in self._locked))
        for prefix in model.values.get("requiredextensions", "").split():
            if not _UNDERSTOOD.search(space := model.values.get(f"xmlns:{prefix}", "core")):
                self._warn(f"it may be misread, as it requires the unknown extension {space!r}.")
        if file != self._root and unit_named(model.values.get("unit") or self.unit) != self.unit:
            self._warn(f"{file!r} has another unit than the build, but is taken as {self.unit}.")
        return model

    @remembered
    def _painter(self, file: str) -> meshes.Painter:
        return meshes.Painter(self._model(file), self._warn)

    def items(self) -> list[_Place]:
        return [
            self._place(self._root, item, Part("", Role.PRINTED if item.is_printable else Role.OFF))
            for item in self._model(self._root).build
        ]

    def _place(self, file: str, use: Use, part: Part) -> _Place:
        file = self._package.model_named(use.path) if use.path else file
        return _Place(file, use.number, use.transform, part)

    def _object(self, file: str, number: int) -> tuple[Object, Notes]:
        if (given := self._model(file).objects.get(number)) is None:
            raise InputError(f"it places the object {number}, which is not there.")
        return given, self._notes.get(number, _NO_NOTES) if file == self._root else _NO_NOTES

    def node(self, key: _Place | _Contents) -> Node:
        given, notes = self._object(key.file, key.number)
        if isinstance(key, _Contents):
            return Node("", np.eye(4), (), self._components(key.file, given, notes))
        name, role = (
            key.part.name or notes.name or from_xml(given.values.get("name", "")),
            key.part.role,
        )
        if role is Role.PRINTED and slicers.is_modifier(given) and slicers.own_mesh(given) < 0:
            role = Role.MODIFIER
        if role is not Role.PRINTED:
            self._leave_out(Part(name or f"object {key.number}", role))
            return Node(name, np.eye(4))
        below = [_Contents(key.file, key.number)] if given.components else []
        return Node(name, _matrix(key.transform), self._shapes(key.file, key.number), below)

    def _leave_out(self, part: Part) -> None:
        self._skip(f"left out {part.name!r}: {part.role.value}.")

    def _skip(self, words: str) -> None:
        self.left_out.append(words)
        self._warn(words)

    def _components(self, file: str, given: Object, notes: Notes) -> list[_Place]:
        places, seen = [], Counter[int]()
        modifier = slicers.own_mesh(given) if slicers.is_modifier(given) else None
        for use in given.components:
            parts = notes.components.get(use.number) or [Part()]
            part = parts[min(seen[use.number], len(parts) - 1)]
            seen[use.number] += 1
            if use.number == modifier:
                part = part._replace(role=Role.MODIFIER)
            places.append(self._place(file, use, part))
        return places

    @remembered
    def _shapes(self, file: str, number: int) -> list[Shape]:
        given, notes = self._object(file, number)
        if given.other_form:
            raise InputError(f"its object {number} is {given.other_form}. Export it as a mesh.")
        if given.has_beams:
            self._skip("skipped the beams of a lattice. Export them as a mesh.")
        if any(k.endswith(":meshresolution") and v == "lowres" for k, v in given.values.items()):
            self._warn("its mesh is a coarse stand-in for slices, which are not read.")
        if not given.triangles:
            return []
        sections, names = meshes.set_sections(given, self._warn)
        for first, last, part in notes.ranges or slicers.inner_ranges(given):
            if not 0 <= first <= last < len(sections):
                self._warn(
                    f"the slicer's part {part.name!r} does not fit its mesh, and is ignored."
                )
            elif part.role is Role.PRINTED:
                sections[first : last + 1] = len(names)
                names.append(part.name)
            else:
                sections[first : last + 1] = -1
                self._leave_out(part._replace(name=part.name or f"faces {first} to {last}"))
            check_cancelled()
        return meshes.shapes_of(given, sections, names, self._painter(file), self._warn)


def _matrix(transform: str) -> Floats:
    matrix = np.eye(4)
    if numbers := [number(word) for word in transform.split()]:
        if len(numbers) != matrix[:3].size:
            raise InputError(f"the transform {quoted(transform)} does not have 12 numbers.")
        matrix[:3] = np.reshape(numbers, (4, 3)).T
    return matrix
