"""What slicers note about a 3MF's objects: the names of parts, and which are not printed."""

import re
from collections import defaultdict
from enum import Enum
from typing import NamedTuple
from xml.etree.ElementTree import Element
from xml.parsers.expat import ExpatError

from wrapbench.errors import InputError
from wrapbench.io.formats.scenes.threemf.model import Object, index
from wrapbench.io.formats.scenes.threemf.package import Package
from wrapbench.io.text.decoding import Warn

# Those of PrusaSlicer and of Bambu Studio, and of the many slicers made from them.
_NOTES = re.compile(r"metadata/\w*(_model|model_settings)\.config")
_CURA_MODIFIERS = ("anti_overhang_mesh", "cutting_mesh", "infill_mesh", "support_mesh")
_TRUE = ("1", "true")


class Role(Enum):
    """The values say why a part is left out."""

    PRINTED = ""
    NEGATIVE = "it is a negative part, which is not subtracted"
    MODIFIER = "it is a modifier, or otherwise not printed"
    OFF = "it is marked as not printable"


class Part(NamedTuple):
    name: str = ""
    role: Role = Role.PRINTED


class Notes(NamedTuple):
    """About one object of the root model file."""

    name: str
    components: dict[int, list[Part]]  # by the id that they use, which copies share; in order
    ranges: list[tuple[int, int, Part]]  # the first and last triangles


def slicer_notes(package: Package, warn: Warn) -> dict[int, Notes]:
    found: dict[int, Notes] = {}
    for name in sorted(filter(_NOTES.fullmatch, package.members)):
        try:
            objects = package.tree(name).findall("object")
        except (InputError, ExpatError):
            warn("the slicer's list of parts is damaged, so any modifiers are read as solid.")
        else:
            found |= {index(whole.get("id")): _notes(whole) for whole in objects}
    return found


def _notes(whole: Element) -> Notes:
    notes = Notes(_noted(whole, "name"), defaultdict(list), [])
    parts = whole.findall("part") + whole.findall("volume")
    for given in parts:
        kind = given.get("subtype") or _noted(given, "volume_type") or _noted(given, "part_type")
        if "negative" in kind.lower():
            role = Role.NEGATIVE
        elif kind:
            role = Role.PRINTED if kind in ("normal_part", "ModelPart") else Role.MODIFIER
        else:
            role = Role.MODIFIER if _noted(given, "modifier") in _TRUE else Role.PRINTED
        # A lone part is named after its file, and it is the object that users rename.
        part = Part((len(parts) == 1 and notes.name) or _noted(given, "name"), role)
        if "firstid" in given.attrib:
            notes.ranges.append((index(given.get("firstid")), index(given.get("lastid")), part))
        else:
            notes.components[index(given.get("id"))].append(part)
    return notes


def _noted(element: Element, key: str) -> str:
    note = element.find(f"metadata[@key='{key}']")
    return "" if note is None else note.get("value", "")


def is_modifier(given: Object) -> bool:
    """By its type, or by the settings that Cura keeps within it."""
    switched_on = {key.rpartition(":")[2] for key, v in given.notes.items() if v.lower() in _TRUE}
    return given.values.get("type") == "other" or not switched_on.isdisjoint(_CURA_MODIFIERS)


def own_mesh(given: Object) -> int:
    """Cura saves a part that has children as a group. This is the id of its own mesh, or -1."""
    return index(given.notes.get("mesh_node_objectid"))


def inner_ranges(given: Object) -> list[tuple[int, int, Part]]:
    """Slic3r lists an object's volumes within its mesh."""
    roles = {True: Role.MODIFIER, False: Role.PRINTED}
    return [
        (index(v.get("ts")), index(v.get("te")), Part("", roles[v.get("modifier") in _TRUE]))
        for v in given.volumes
    ]
