"""One model file of a 3MF, parsed as it is unpacked."""

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from wrapbench.errors import InputError
from wrapbench.io.formats.scenes import markup
from wrapbench.io.formats.scenes.threemf.runs import COLUMNS, STAND_IN, Runs
from wrapbench.io.text.decoding import quoted, spelled_number

Values = dict[str, str]  # the attributes of a tag

_KNOWN_SPACES = re.compile("3dmanufacturing|3mf|ultimaker|slic3r|^$", re.IGNORECASE)
_NOT_MESHES = {
    "booleanshape": "a boolean of other objects",
    "displacementmesh": "a displacement map",
    "levelset": "an implicit surface",
    "mirrormesh": "a mirrored half",
}


class Use(NamedTuple):
    """A build item or a component."""

    number: int  # of the object
    path: str  # of its model file, or "" for the same
    transform: str
    is_printable: bool


@dataclass
class Object:
    values: Values
    coordinates: array = field(default_factory=partial(array, "d"))
    triangles: array = field(default_factory=partial(array, "i"))  # rows of `COLUMNS`
    components: list[Use] = field(default_factory=list)
    sets: list[tuple[str, array]] = field(default_factory=list)  # first and last triangles
    volumes: list[Values] = field(default_factory=list)  # Slic3r's
    notes: Values = field(default_factory=dict)
    has_beams: bool = False
    other_form: str = ""  # what it is, if not a mesh or components


class Model:
    """Takes the tags as they come. What it does not know is passed over."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self.values: Values = {}
        self.objects: dict[int, Object] = {}
        self.build: list[Use] = []
        self.palettes: dict[str, list[str]] = {}  # by id
        self.layers: dict[str, tuple[str, list[str]]] = {}  # the palette and indices of the lowest
        self.textures: set[str] = set()
        self._open, self._foreign, self._n_others = [""], set[str](), 0
        self._object, self._group = Object({}), ""
        self._note: str | None = None  # the key of the text that is being read
        self._runs = Runs()
        blocks = map(self._runs.shortened, markup.mended(blocks))
        markup.parse(blocks, self._start, self._end, self._text)

    def _start(self, tag: str, values: Values) -> None:
        parent, own, rows = self._open[-1], self._object, None
        if tag == STAND_IN:
            tag, rows = self._runs.take(values)
        elif ":" in tag:
            prefix, _, tag = tag.partition(":")
            tag = "foreign" if prefix in self._foreign else tag
        self._open.append(tag)
        match parent, tag:
            case "vertices", "vertex" if rows is not None:
                own.coordinates.frombytes(rows.tobytes())
            case "triangles", "triangle" if rows is not None:
                own.triangles.frombytes(rows.tobytes())
            case "vertices", "vertex":
                own.coordinates.extend([number(values[axis]) for axis in "xyz"])
            case "triangles", "triangle":
                own.triangles.extend([int(values["v1"]), int(values["v2"]), int(values["v3"])])
                own.triangles.extend([index(values.get(key)) for key in COLUMNS[3:]])
            case "triangleset", "ref":
                own.sets[-1][1].extend([index(values.get("index"))] * 2)
            case ("colorgroup", "color") | ("basematerials", "base"):
                self.palettes[self._group].append(
                    values.get("color", values.get("displaycolor", ""))
                )
            case _:
                self._n_others += 1
                if self._n_others > markup.MOST_ELEMENTS:
                    raise markup.too_many_elements()
                self._start_other(parent, tag, values)

    def _start_other(self, parent: str, tag: str, values: Values) -> None:
        own = self._object
        match parent, tag:
            case "", _:
                if tag != "model":
                    raise InputError("its model file is XML, but not 3MF.")
                self.values = values
                spaces = {key[6:]: url for key, url in values.items() if key.startswith("xmlns:")}
                self._foreign = {
                    key for key, url in spaces.items() if not _KNOWN_SPACES.search(url)
                }
            case "resources", "object":
                if (key := int(values["id"])) in self.objects:
                    raise InputError(f"two of its objects have the id {key}.")
                self._object = self.objects[key] = Object(values)
            case "resources", _:
                self._object, self._group = Object({}), values.get("id", "").strip()
                if tag in ("colorgroup", "basematerials"):
                    self.palettes[self._group] = []
                elif tag == "multiproperties":
                    self.layers[self._group] = _first(values.get("pids")), []
                elif tag == "texture2dgroup":
                    self.textures.add(self._group)
            case "multiproperties", "multi":
                self.layers[self._group][1].append(_first(values.get("pindices")))
            case "model", _:
                self._object = Object({})
            case "build", "item":
                self.build.append(_use(values))
            case "components", "component":
                own.components.append(_use(values))
            case _, "triangleset":
                own.sets.append((values.get("name", ""), array("i")))
            case "triangleset", "refrange":
                own.sets[-1][1].extend(
                    [index(values.get(key)) for key in ("startindex", "endindex")]
                )
            case "volumes", "volume":
                own.volumes.append(values)
            case "beams", "beam":
                own.has_beams = True
            case _, "metadata" | "setting":
                self._note = values.get("name", values.get("key", ""))
            case _ if tag in _NOT_MESHES:
                own.other_form = _NOT_MESHES[tag]

    def _end(self, tag: str) -> None:
        self._open.pop()
        self._note = None

    def _text(self, text: str) -> None:
        if self._note is not None and text.strip():
            self._object.notes.setdefault(self._note, text.strip())


def number(text: str) -> float:
    if (value := spelled_number(text)) is None:
        raise InputError(f"{quoted(text)} is not a number.")
    return value


def index(text: str | None) -> int:
    """-1 for one that is missing or unusable."""
    text = text.strip() if text else ""
    return int(text) if text.isdecimal() and len(text) < 10 else -1


def _first(listed: str | None) -> str:
    return next(iter((listed or "").split()), "")


def _use(values: Values) -> Use:
    path = next((value for key, value in values.items() if key.endswith(":path")), "")
    is_printable = values.get("printable", "1").strip().lower() not in ("0", "false")
    return Use(int(values["objectid"]), path, values.get("transform", ""), is_printable)
