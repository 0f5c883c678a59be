"""Text files as people save them: encodings, line ends, number spellings, and errors by line."""

import codecs
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.io.text.scanner import DECIMAL_COMMA, DECIMAL_POINT, SLASHED, WORD, scan, word_code
from wrapbench.runtime.cancellation import check_cancelled

Warn = Callable[[str], None]

BLOCK_BYTES = 1 << 19
LINE_END = re.compile(rb"[\r\n]")
TRUNCATED = "The file is truncated, or its header is wrong."

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Each stand-in is as long as the character in UTF-8, so positions in the text do not move.
_STAND_INS = {
    **{space.encode(): b"   " for space in "\ufeff\u2002\u2003\u2009\u200b\u202f\u3000"},
    "\N{NO-BREAK SPACE}".encode(): b"  ",
    "\N{MINUS SIGN}".encode(): b"  -",
}
_NOT_USABLE = "the coordinate {} is NaN or infinite."
_BEFORE_BLANK = re.compile(rb"(?=\s)")
_TOKEN = re.compile(rb"[^\0- ]*")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|1[.,]#)", re.IGNORECASE)
_FORTRAN_AND_COMMA = str.maketrans("dD,", "ee.")


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by the byte-order mark or else by where the zero bytes are."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:8]:
        for encoding in _BYTE_ORDER_MARKS.values():
            if re.fullmatch(r"[\t-\r -\u024f]{4,}", data[:32].decode(encoding, "replace")):
                return encoding
    return None


def spelled_number(token: str) -> float | None:
    """The value of a number in any spelling, or None. Slow, but exact."""
    if _NOT_FINITE.match(token):
        return float(token) if token.lower() in ("inf", "-inf") else math.nan
    try:
        if "x" in token.lower():
            return float.fromhex(token)
        return None if "_" in token else float(token.translate(_FORTRAN_AND_COMMA))
    except (ValueError, OverflowError):
        return None


def quoted(token: str) -> str:
    return repr(token if len(token) <= 40 else token[:40] + "...")


def spans(data: bytes, start: int, boundary: re.Pattern[bytes]) -> Iterator[tuple[int, int]]:
    """The start and stop of each block of `data[start:]`. A block ends where a `boundary` does."""
    while start < len(data):
        end = boundary.search(data, start + BLOCK_BYTES)
        stop = end.end() if end else len(data)
        yield start, stop
        start = stop
        check_cancelled()


class Text:
    """A file's content in UTF-8 or a code page, without padding at the end."""

    def __init__(self, data: bytes) -> None:
        if encoding := wide_encoding(data):
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            data = decoder.decode(data).encode()
        self.data = self.plain = data.rstrip(b"\0\x1a")
        """`plain` is `data` with ASCII in place of typographic spaces and signs."""
        if not data.isascii():
            for fancy, stand_in in _STAND_INS.items():
                self.plain = self.plain.replace(fancy, stand_in)
        self._decimal_marks: dict[int, int] = {}
        self.unusable: list[tuple[Ints, Ints]] = []
        """Points with a coordinate that is not finite, and its position."""

    def line(self, position: int) -> int:
        feeds, returns, both = (
            self.data.count(end, 0, position) for end in (b"\n", b"\r", b"\r\n")
        )
        doubled = self.data.count(b"\r\r\n", 0, position)
        return feeds + returns - both - doubled + 1

    def error(self, position: int, problem: str) -> InputError:
        return InputError(f"line {self.line(position)}: {problem}")

    def blame_point(self, point: int) -> InputError | None:
        for points, positions in reversed(self.unusable):
            for position in positions[points == point].tolist():
                return self.error(position, _NOT_USABLE.format(quoted(self.token(position))))
        return None

    def refuse_binary(self) -> None:
        if (position := self.data.find(b"\0")) >= 0:
            raise self.error(position, "there is binary data where text should be.")

    def line_end(self, position: int) -> int:
        end = LINE_END.search(self.plain, position)
        return end.start() if end else len(self.plain)

    def token(self, position: int) -> str:
        return self.plain[position : self.token_end(position)].decode(errors="replace")

    def token_end(self, position: int) -> int:
        match = _TOKEN.match(self.plain, position)
        return match.end() if match else position

    def blocks(self, start: int = 0, boundary: re.Pattern[bytes] = LINE_END) -> Iterator["Block"]:
        """The tokens from `start` on, in pieces that end at a `boundary`."""
        for span in spans(self.plain, start, boundary):
            block = Block(self, *scan(self.plain, *span))
            if len(block.starts):
                yield block

    def note_decimal_mark(self, kind: int, position: int) -> None:
        """Refuse a file with both marks, as its commas may group thousands or part numbers."""
        self._decimal_marks.setdefault(kind, position)
        if len(self._decimal_marks) == 2:
            comma, point = (self._decimal_marks[mark] for mark in (DECIMAL_COMMA, DECIMAL_POINT))
            raise self.error(
                comma,
                f"{quoted(self.token(comma))} has a comma, but {quoted(self.token(point))} has a "
                "decimal point. Use one decimal mark, and no thousands separators.",
            )


@dataclass(frozen=True)
class Block:
    """The `Tokens` of some lines. Methods take indices of tokens, in an array of any shape."""

    text: Text
    starts: Ints
    kinds: Ints
    values: Floats
    firsts: Ints

    @property
    def n_lines(self) -> int:
        return len(self.firsts) - 1

    def lines(self, start: int, stop: int) -> "Block":
        return replace(self, firsts=self.firsts[start : stop + 1])

    def ends_text(self, tokens: Ints) -> Flags:
        """Whether each token is on a last line that has no line end."""
        last_end = max(self.text.plain.rfind(end, self.starts[0]) for end in (b"\n", b"\r"))
        return self.starts[tokens] > last_end

    def token(self, token: int) -> str:
        return self.text.token(self.starts[token])

    def error(self, token: int, problem: str) -> InputError:
        """An error on the token's line. "{}" stands for the token."""
        problem = problem.replace("{}", quoted(self.token(token)))
        return self.text.error(self.starts[token], problem)

    def refuse(self, wrong: Flags, tokens: Ints, problem: str) -> None:
        if wrong.any():
            raise self.error(int(tokens[wrong][0]), problem)

    def codes(self, tokens: Ints | slice) -> Floats:
        """For `is_any`: the code of each word, and -1 for a number."""
        return np.where(self.kinds[tokens] == WORD, self.values[tokens], -1)

    def numbers(self, tokens: Ints) -> Floats:
        values = self.values[tokens]
        hard = (self.kinds[tokens] >= SLASHED) | np.isnan(values)
        if hard.any():
            values[hard] = [self._spelled(token) for token in tokens[hard].tolist()]
        return values

    def _spelled(self, token: int) -> float:
        value = spelled_number(self.token(token).removesuffix(","))
        if value is None:
            raise self.error(token, "{} is not a number.")
        return value

    def coordinates(self, tokens: Ints, first_point: int | None = None) -> Floats:
        """Given the index of the first row's point, those not finite are noted, not refused."""
        values = self.numbers(tokens)
        wrong = ~np.isfinite(values)
        if first_point is None:
            self.refuse(wrong, tokens, _NOT_USABLE)
        elif wrong.any():
            points = first_point + np.nonzero(wrong)[0]
            self.text.unusable.append((points, self.starts[tokens[wrong]]))
        kinds = self.kinds[tokens].reshape(-1)
        for mark in DECIMAL_POINT, DECIMAL_COMMA:
            if (marked := kinds == mark).any():
                self.text.note_decimal_mark(mark, self.starts[tokens.flat[marked.argmax()]])
        return values

    def integers(self, tokens: Ints) -> Ints:
        values = self.values[tokens]
        wrong = (self.kinds[tokens] == WORD) | (values != np.floor(values))
        self.refuse(wrong, tokens, "{} is not a whole number.")
        self.refuse(np.abs(values) >= 2**31, tokens, "the index or count {} is out of range.")
        return values.astype(np.int32)

    def indices(self, tokens: Ints, n_points: int, lowest: int = 0) -> Ints:
        ids = self.integers(tokens)
        problem = f"the index {{}} is out of range for {n_points} points, counted from 0."
        self.refuse((ids < lowest) | (ids >= n_points), tokens, problem)
        return ids


def is_any(codes: Floats, *words: str) -> Flags:
    found = codes == word_code(words[0])
    for word in words[1:]:
        found |= codes == word_code(word)
    return found


class LineReader:
    """Hands out the lines of a text whose header says how many there are of each sort."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self._blocks = iter(blocks)
        self._rest: Block | None = None

    def take(self, count: int | None = None) -> Iterator[Block]:
        """The next `count` lines that are not blank, or as many as are left."""
        while count != 0 and (block := self._rest or next(self._blocks, None)):
            taken = block.n_lines if count is None else min(count, block.n_lines)
            self._rest = block.lines(taken, block.n_lines) if taken < block.n_lines else None
            count = None if count is None else count - taken
            yield block.lines(0, taken)


def numbers_in(data: bytes, dtype: type) -> np.ndarray:
    """Plain numbers between blanks, read in blocks. Anything else raises ValueError."""
    parts: list[np.ndarray] = []
    for start, stop in spans(data, 0, _BEFORE_BLANK):
        if block := data[start:stop].strip():  # NumPy reads blanks alone as a number
            parts.append(np.fromstring(block, dtype, sep=" "))
    return joined(parts, dtype)


def joined(parts: list[np.ndarray], dtype: type = np.int32) -> np.ndarray:
    return np.concatenate(parts) if parts else np.zeros(0, dtype)
