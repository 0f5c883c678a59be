"""What a STEP file's records say before OpenCASCADE reads them: its unit, and its size."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from wrapbench.io.limits import Outline, count_parts
from wrapbench.io.text.decoding import Warn
from wrapbench.io.units import unit_of_length
from wrapbench.runtime.cancellation import check_cancelled

Records = dict[int, bytes]  # by number; in capitals, without blanks, strings or comments

MOST_PARTS = 100_000  # OpenCASCADE is far slower at placing them than we are
_PREFIXES = {b"$": 1, b"KILO": 1e3, b"DECI": 0.1, b"CENTI": 0.01, b"MILLI": 1e-3}
_PREFIXES |= {b"MICRO": 1e-6, b"NANO": 1e-9}
_DEEPEST_UNIT = 8  # definitions by other units
_PROSE = rb"'[^']*+'?|/\*.*?(?:\*/|\Z)"  # strings and comments, which may hold anything
_PIECE = re.compile(rb"(?:[^'/]{1,4096}+|%b|/){1,4096}+" % _PROSE, re.DOTALL)
_USAGES = re.compile(rb"(?:USAGE_OCCURRENCE|COMPONENT_USAGE|PRODUCT_DEFINITION_RELATIONSHIP)\(")
_WANTED = re.compile(rb"UNIT|REPRESENTATION|MAPPED_ITEM|USAGE|PRODUCT_DEFINITION|DOCUMENT_FILE")
_SHORT_NAMES = {  # the standard's own, for the records that place parts
    b"NAUO": b"NEXT_ASSEMBLY_USAGE_OCCURRENCE",
    b"MPPITM": b"MAPPED_ITEM",
    b"RPRMP": b"REPRESENTATION_MAP",
    b"SHPRPR": b"SHAPE_REPRESENTATION",
}
_NUMBERED = re.compile(rb"#(\d{1,18})=")
_REFERENCE = re.compile(rb"#(\d{1,18})")


def records_of(data: bytes) -> Records:
    """Those about units, products and their shapes. Geometry is passed over."""
    records = {}
    for text in filter(_WANTED.search, _statements(data)):
        if numbered := _NUMBERED.match(text):
            records[int(numbered[1])] = text[numbered.end() :]
    return records


def _statements(data: bytes) -> Iterator[bytes]:
    unfinished: list[bytes] = []
    for piece in _PIECE.finditer(data):
        plain = re.sub(_PROSE, b"", piece[0], flags=re.DOTALL).translate(None, b" \t\r\n").upper()
        for short, name in _SHORT_NAMES.items():
            plain = plain.replace(b"=%b(" % short, b"=%b(" % name)
        first, *others = plain.split(b";")
        unfinished.append(first)
        if others:
            yield b"".join(unfinished)
            yield from others[:-1]
            unfinished = others[-1:]
        check_cancelled()


def _references(text: bytes) -> list[int]:
    return list(map(int, _REFERENCE.findall(text)))


def check_assembly(records: Records) -> None:
    """Parts are placed by the usages of products, and by the mapped items of their shapes."""
    below: dict[int, list[int]] = defaultdict(list)
    shapes: dict[int, list[int]] = defaultdict(list)

    def referred(number: int, kind: bytes, place: int) -> list[int]:
        """What the record refers to at `place`, if it is of that kind."""
        text = records.get(number, b"")
        return _references(text)[place : place + 1] if text.startswith(kind) else []

    for number, text in records.items():
        if _USAGES.search(text) and b"ASSEMBLY" in text and len(ends := _references(text)) >= 2:
            below[ends[0]].append(ends[1])
        elif text.startswith(b"SHAPE_DEFINITION_REPRESENTATION("):
            for definition in referred(number, b"", 0):
                for product in referred(definition, b"PRODUCT_DEFINITION_SHAPE(", 0):
                    shapes[product] += referred(number, b"", 1)
        elif b"REPRESENTATION(" in text:
            maps = [m for item in _references(text) for m in referred(item, b"MAPPED_ITEM(", 0)]
            if mapped := [shape for m in maps for shape in referred(m, b"REPRESENTATION_MAP(", 1)]:
                below[number] = mapped
    # A product with usages may repeat them as mapped items, so only the others count those.
    for product, own in shapes.items():
        if mapped := [shape for shape in own if shape in below]:
            below.setdefault(product, mapped)
    used = {child for children in below.values() for child in children}
    placed_by_products = {shape for own in shapes.values() for shape in own}

    def outline(number: int) -> Outline:
        return Outline(below.get(number, ()))

    tops = [number for number in below if number not in used]
    counts = count_parts([n for n in tops if n not in placed_by_products], outline, MOST_PARTS)
    for number in below:  # shapes that were not counted above, and circles, which have no top
        if number not in counts:
            counts |= count_parts([number], outline, MOST_PARTS)


def declared_metres(records: Records, warn: Warn) -> float | None:
    """The length unit of the file's contexts. cascadio converts from it, but does not tell it."""

    def metres(number: int, depth: int = 0) -> float:
        record = records.get(number, b"") if depth < _DEEPEST_UNIT else b""
        if found := re.search(rb"SI_UNIT\((?:\*,)?\.?(\$|\w+)\.?,\.METRE\.", record):
            return _PREFIXES.get(found[1], math.nan)
        if found := re.search(rb"CONVERSION_BASED_UNIT\(,#(\d{1,18})", record):
            return metres(int(found[1]), depth + 1)
        if found := re.search(
            rb"WITH_UNIT\((?:\w+\()?([-+]?\d++\.?\d*+(?:E[-+]?\d+)?)\)?,#(\d{1,18})", record
        ):
            return float(found[1]) * metres(int(found[2]), depth + 1)
        return math.nan

    context = re.compile(rb"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^()]*+)\)")
    listed = b"".join(found[1] for found in map(context.search, records.values()) if found)
    counts = Counter[float]()
    for number, count in Counter(_references(listed)).items():
        if 0 < (size := metres(number)) < math.inf:
            counts[float(f"{size:.9g}")] += count
    if not counts:
        warn("it declares no unit of length.")
        return None
    chosen = counts.most_common(1)[0][0]
    if len(counts) > 1:
        names = " and ".join(map(unit_of_length, counts))
        warn(f"its parts are in {names}. All were converted to {unit_of_length(chosen)}.")
    return chosen
