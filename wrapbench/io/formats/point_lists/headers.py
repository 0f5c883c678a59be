"""What the names in a header say about the columns."""

import re
from typing import NamedTuple

from wrapbench.io.formats.point_lists.fields import Separator, is_number, split

_PREFIX = re.compile(
    r"(?i)^(?:[\s%!*]|//|#(?!\s*[,;|]))*"
    r"(?:item: atoms\s|(?:variables|fields|col\w*)\s*[=:]|fields\s)?"
)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")
_INDEX = re.compile(r"(?i)[(\[]\s*([xyz0-3])\s*[)\]]")
_WORDS = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_UNIT = re.compile(r"[mckunµμ]?m|in|inch(es)?|(us)?ft|feet|(milli)?met(er|re)s?|deg(rees)?")
_PLACE = (
    "points?|pts?|p|pos|positions?|co?ord\\w*|coor|koord\\w*|loc|location|cent(?:er|re|roid)s?"
    "|cc?|vertex|vertices|nodes?|nodal|cell|global|world|abs|axis|value|cartesian|utm|grid"
)
_GLUED = re.compile(rf"({_PLACE})([xyz])|([xyz])({_PLACE})")
_VECTOR = re.compile(
    r"\b([nuvfd]|norm\w*|vel\w*|disp\w*|dir\w*|force|acc\w*|rot\w*|std\w*|sd|sigma|err\w*|dev\w*)\b"
)
_AXIS_WORDS = (
    "e|east|eastings?|ost|ostwert|rechts|rechtswert|est|este",
    "n|north|northings?|nord|nordwert|hoch|hochwert|norte",
    "h|u|up|el|elev|elevations?|height|ht|alt|altitude|level|rl|höhe|hoehe|cota",
)
_ANGLES = ("lon|long|lng|longitude", "lat|latitude")
_LABEL = re.compile(
    r"|.*\b(ids?|no|nr|num|number|nummer|index|idx|label|name|unnamed|type|code|tag)\b.*"
    r"|(point|pt|p|node|vertex|cell|element|row|station|punkt)(s|id|no|nr|num|number|name)?"
    r"|[neofp]id|t|time|time ?step|timestamp|step|frame"
)


class Axes(NamedTuple):
    columns: tuple[int, ...]  # of x, y and z
    is_sure: bool


def splittings(line: str, separator: Separator) -> list[list[str]]:
    """The ways to read `line` as names. Between blanks, a name may be several words."""
    line = _PREFIX.sub("", line)
    if separator and separator in line:
        return [split(line, separator)]
    bare = re.sub(r"^.*:\s", "", _BRACKETS.sub("", _INDEX.sub(r"_\1", line)))
    words = bare.replace(",", " ")
    phrases = re.sub(r"(?i) (?=(location|position|coord\w*|number|id|no|#)(?!\S))", "_", words)
    spaced = re.split(r"\s*[\t,;]\s*|\s\s+", line.strip())
    return [split(words, None), spaced, split(phrases, None)]


def is_numbering(names: list[str]) -> bool:
    """Whether these are 0, 1, 2 and so on after any labels, as pandas names bare columns."""
    numbers = [name for name in names if is_number(name)]
    labels = names[: len(names) - len(numbers)]
    counted = len(numbers) >= 3 and numbers == [str(number) for number in range(len(numbers))]
    return counted and all(not is_number(name) and is_label(name) for name in labels)


def is_label(name: str) -> bool:
    """Whether the column counts or names the points."""
    return _LABEL.fullmatch(" ".join(_words(name))) is not None


def is_angle(name: str) -> bool:
    return any(re.fullmatch("|".join(_ANGLES), word) for word in _words(name))


def _words(name: str) -> list[str]:
    """In lower case, without a unit: "Position[X] (m)" gives "position" and "x"."""
    name = _BRACKETS.sub(" ", _INDEX.sub(r" \1 ", name))
    words = [word.lower() for word in _WORDS.findall(name)]
    return words[:1] + [word for word in words[1:] if not _UNIT.fullmatch(word)]


def _is_place(words: list[str]) -> bool:
    return all(re.fullmatch(_PLACE, word) for word in words)


def _component(name: str) -> tuple[str, str] | None:
    """The quantity and its component: "centroid" and "x", "points" and "0", "" and "east"."""
    words = _words(name)
    if len(words) == 1 and (glued := _GLUED.fullmatch(words[0])):
        words = [word for word in glued.groups() if word]
    if len(words) == 2 and words[0] == "x" and words[1] in "0123":
        return "x", words[1]
    for pattern in "[xyz]", "|".join(_AXIS_WORDS + _ANGLES), "[0-3]":
        for at, word in reversed(list(enumerate(words))):
            if re.fullmatch(pattern, word) and (len(words) > 1 or not word.isdigit()):
                return " ".join(words[:at] + words[at + 1 :]), word
    return None


def _quantities(names: list[str]) -> dict[str, list[list[int]]]:
    """For each quantity, the columns that could be its x, y and z, best first."""
    parts: dict[str, list[tuple[str, int]]] = {}
    for column, name in enumerate(names):
        if (found := _component(name)) and not _VECTOR.search(found[0]):
            parts.setdefault(found[0], []).append((found[1], column))
    quantities = {}
    for quantity, own in parts.items():
        if own[0] == ("n", 0) and any(part == "n" for part, _ in own[1:]):
            del own[0]  # the number, in "n, E, N, H"
        first = 0 if any(part == "0" for part, _ in own) else 1
        is_vector = quantity == "x" or _is_place(quantity.split())
        quantities[quantity] = [
            [
                column
                for pattern in (
                    "xyz"[axis],
                    str(first + axis) if is_vector else "",
                    rf"(?=..)({_AXIS_WORDS[axis]})",
                    _AXIS_WORDS[axis],
                    *_ANGLES[axis : axis + 1],
                )
                for part, column in own
                if re.fullmatch(pattern, part)
            ]
            for axis in range(3)
        ]
    return quantities


def named_axes(names: list[str]) -> Axes | None:
    """The columns that the names call x, y and z, in any of the ways that programs do."""
    quantities = _quantities(names)
    whole = [quantity for quantity, axes in quantities.items() if all(axes)]
    places = [quantity for quantity in whole if quantity == "x" or _is_place(quantity.split())]
    if "" in places:
        places = [""]
    if not places and all(mixed := place_columns(names)):
        return Axes(tuple(axis[0] for axis in mixed), all(len(set(axis)) == 1 for axis in mixed))
    if not whole:
        return None
    axes = quantities[(places or whole)[0]]
    repeated = any(names.count(names[axis[0]]) > 1 for axis in axes)
    alone = len(places) == 1 or sum(not is_label(name) for name in names) == 3
    return Axes(tuple(axis[0] for axis in axes), alone and not repeated)


def place_columns(names: list[str]) -> list[list[int]]:
    """For x, y and z, the columns that are named as that coordinate of a position."""
    found = [axes for name, axes in _quantities(names).items() if _is_place(name.split())]
    return [[column for axes in found for column in axes[axis]] for axis in range(3)]
