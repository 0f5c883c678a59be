"""What slicers note beside a 3MF's model: the names of parts, and which are not printed."""

import zipfile
from typing import NamedTuple
from xml.etree import ElementTree

_BAMBU = "Metadata/model_settings.config"  # also OrcaSlicer's
_PRUSA = "Metadata/Slic3r_PE_model.config"


class Part(NamedTuple):
    name: str
    is_printed: bool


class SlicerParts(NamedTuple):
    objects: dict[tuple[int | None, int], Part]  # by the ids of the parent and of the object
    ranges: dict[int, list[tuple[int, int, Part]]]  # an object's first and last triangles


def slicer_parts(archive: zipfile.ZipFile) -> SlicerParts:
    found = SlicerParts({}, {})
    for member in [name for name in (_BAMBU, _PRUSA) if name in archive.namelist()]:
        for whole in ElementTree.fromstring(archive.read(member)).iterfind("object"):
            number = int(whole.attrib["id"])
            found.objects[None, number] = Part(_noted(whole, "name"), True)
            parts, volumes = whole.findall("part"), whole.findall("volume")
            # A lone part is named after its file, and it is the object that users rename.
            is_lone = len(parts) + len(volumes) == 1 and _noted(whole, "name")
            for part in parts:
                is_printed = part.get("subtype", "normal_part") == "normal_part"
                name = is_lone or _noted(part, "name")
                found.objects[number, int(part.attrib["id"])] = Part(name, is_printed)
            for part in volumes:
                is_printed = _noted(part, "volume_type") in ("", "ModelPart")
                first, last = int(part.attrib["firstid"]), int(part.attrib["lastid"])
                own = Part(is_lone or _noted(part, "name"), is_printed)
                found.ranges.setdefault(number, []).append((first, last, own))
    return found


def _noted(element: ElementTree.Element, key: str) -> str:
    note = element.find(f"metadata[@key='{key}']")
    return "" if note is None else note.get("value", "")
