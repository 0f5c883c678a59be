"""The rows of a text PLY: a line for each, or numbers that are laid out freely."""

from contextlib import suppress

import numpy as np

from wrapbench.errors import InputError
from wrapbench.geometry.arrays import Ints
from wrapbench.io.cells import Cells, ranges
from wrapbench.io.formats.ply.header import AXES, INDEX_NAMES, Element, Property
from wrapbench.io.text.decoding import TRUNCATED, Block, LineReader, Text, Warn, joined
from wrapbench.io.text.rows import all_tokens, reflowed


def read(text: Text, start: int, declared: list[Element], warn: Warn) -> list[Element]:
    """Faces that come last are read to the end, whatever their count."""
    text.refuse_binary()
    try:
        elements, misfits = _by_lines(LineReader(text.blocks(start)), declared)
    except InputError:
        if free := _freely(text, start, declared):
            return free
        raise
    # Undeclared numbers after a list can add up by chance, when they are taken for sizes.
    is_counted = all(element.count == element.declared for element in elements)
    is_doubtful = any(not (is_counted and element.lists) for element, _ in misfits)
    if is_doubtful and (free := _freely(text, start, declared)):
        return free
    for element, error in misfits:
        # With a wrong count too, the rows may be those of another element.
        if not is_counted:
            raise error
        warn(f"{str(error).partition(':')[0]}: {element.disagreement()}")
    return elements


def _freely(text: Text, start: int, declared: list[Element]) -> list[Element] | None:
    sorts = [(e.declared, [item.size_dtype is not None for item in e.properties]) for e in declared]
    if block := reflowed(all_tokens(text, start), 0, sorts):
        with suppress(InputError):
            elements, misfits = _by_lines(LineReader([block] if block.n_lines else []), declared)
            return None if misfits else elements
    return None


def _by_lines(
    reader: LineReader, declared: list[Element]
) -> tuple[list[Element], list[tuple[Element, InputError]]]:
    elements, misfits = [element.blank() for element in declared], []
    n_points = sum(element.declared for element in elements if element.name == "vertex")
    for element in elements:
        to_end = element is elements[-1] and element.name == "face"
        if misfit := _fill(element, reader, n_points, to_end):
            misfits.append((element, misfit))
    for block in reader.take(1):
        raise block.error(block.firsts[0], "there are more rows than the header declares.")
    return elements, misfits


def _fill(element: Element, reader: LineReader, n_points: int, to_end: bool) -> InputError | None:
    """Returns the first fault in what follows a row's geometry. All of that is then left out."""
    values: list[list[np.ndarray]] = [[] for _ in element.properties]
    sizes: list[list[np.ndarray]] = [[] for _ in element.properties]
    problem = f"the row does not match the header's properties of {element.name!r}. {TRUNCATED}"
    needed, misfit = element.n_needed, None

    def take(block: Block, cursor: Ints, indices: range) -> Ints:
        heads, ends = block.firsts[:-1], block.firsts[1:]
        for index in indices:
            item = element.properties[index]
            block.refuse(cursor >= ends, heads, problem)
            tokens, cursor = cursor, cursor + 1
            if item.size_dtype is not None:
                counts = block.integers(tokens)
                block.refuse((counts < 0) | (cursor + counts > ends), heads, problem)
                sizes[index].append(counts)
                tokens, cursor = ranges(cursor, counts), cursor + counts
            values[index].append(_values(block, tokens, element, item, n_points))
        return cursor

    for block in reader.take(None if to_end else element.declared):
        heads, ends = block.firsts[:-1], block.firsts[1:]
        cursor = take(block, heads, range(needed))
        try:
            if misfit is None:
                after = take(block, cursor, range(needed, len(element.properties)))
                block.refuse(after != ends, heads, problem)
        except InputError as error:
            misfit = error
        if misfit and block.ends_text(heads[-1:]).all() and (spare := ends - cursor)[-1] == 0:
            block.refuse(spare[-2:-1] > 0, heads[-1:], problem)  # cut, perhaps within a number
        element.count += block.n_lines
    if element.count < element.declared and not to_end:
        raise element.truncated()
    kept = element.properties[: needed if misfit else None]
    for item, parts, size_parts in zip(kept, values, sizes, strict=False):
        if item.size_dtype is None:
            element.scalars[item.name] = joined(parts)
        else:
            element.lists[item.name] = Cells.of_sizes(joined(size_parts), joined(parts))
    return misfit


def _values(
    block: Block, tokens: Ints, element: Element, item: Property, n_points: int
) -> np.ndarray:
    if element.name == "vertex" and item.name in AXES:
        return block.coordinates(tokens, element.count)
    if item.name in INDEX_NAMES:
        return block.indices(tokens, n_points, lowest=-1 if element.name == "tristrips" else 0)
    values = block.numbers(tokens)
    with np.errstate(invalid="ignore", over="ignore"):
        typed = values.astype(item.dtype)
    return typed if item.dtype.kind != "f" and (typed == values).all() else values
