"""Where a function's variables live in LLVM's code.

Numba gives nearly every variable a stack slot, and copies it whole at each use. For a tuple of
twenty arrays that is two hundred words, which LLVM then spends most of its time in removing.
"""

from collections import Counter
from functools import cache
from typing import Any, NamedTuple

from numba.core import analysis, cgutils, ir, lowering, types


class Held(NamedTuple):
    """A value in memory, which stays as it is for as long as the value is in use."""

    pointer: Any


@cache
def holds_arrays(kind: Any) -> bool:
    """Whether values of this type are big enough to be handed round by their address."""
    if isinstance(kind, types.BaseTuple):
        return any(map(holds_arrays, kind))
    return isinstance(kind, types.Array)


def _single_values(blocks: dict[int, Any]) -> set[str]:
    """The variables with one assignment, which comes before each use on every path."""
    dominators = analysis.compute_cfg_from_blocks(blocks).dominators()
    assignments, homes, others = Counter[str](), dict[str, int](), set[str]()
    for label, block in sorted(blocks.items()):
        for statement in block.body:
            target = statement.target if isinstance(statement, ir.Assign) else None
            source = statement if target is None else statement.value
            if isinstance(source, ir.Var | ir.Inst):
                for used in [source] if isinstance(source, ir.Var) else source.list_vars():
                    if homes.get(used.name) not in dominators[label]:
                        others.add(used.name)
            if target is not None:
                assignments[target.name] += 1
                homes[target.name] = label
    return {name for name, count in assignments.items() if count == 1} - others


class Variables(lowering.Lower):
    """Keeps what is assigned once as a plain LLVM value, or as an address if it holds arrays."""

    def init(self) -> None:
        self._single = _single_values(self.func_ir.blocks)
        self._values: dict[str, Any] = {}

    def pre_block(self, block: Any) -> None:
        pass

    def lower_block(self, block: Any) -> None:
        for statement in block.body:
            self.loc = statement.loc
            try:
                if isinstance(statement, ir.Assign):
                    name = statement.target.name
                    self.storevar(self.lower_assign(self.typeof(name), statement), name)
                else:
                    self.lower_inst(statement)
            except Exception as error:
                error.add_note(f"While compiling {statement.loc.strformat()}")
                raise

    def lower_assign(self, kind: Any, statement: Any) -> Any:
        source = statement.value
        if isinstance(source, ir.Var) and self.typeof(source.name) is kind:
            return self.find(source.name)
        if isinstance(source, ir.Arg) and isinstance(given := self.fnargs[source.index], Held):
            return self.convert(given, self.fndesc.argtypes[source.index], kind)
        return super().lower_assign(kind, statement)

    def getvar(self, name: str) -> Any:
        if name not in self.varmap:
            kind = self.context.get_value_type(self.typeof(name))
            self.varmap[name] = cgutils.alloca_once(self.builder, kind)
        return self.varmap[name]

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name not in self._single:
            self.builder.store(self.loaded(value), self.getvar(name))
        elif holds_arrays(self.typeof(name)):
            self._values[name] = self.held(value)
        else:
            self._values[name] = self.loaded(value)

    def loadvar(self, name: str) -> Any:
        return self.loaded(self.find(name))

    def find(self, name: str) -> Any:
        """A variable's value, which may be `Held`."""
        return self._values[name] if name in self._single else self.builder.load(self.getvar(name))

    def loaded(self, value: Any) -> Any:
        return self.builder.load(value.pointer) if isinstance(value, Held) else value

    def held(self, value: Any) -> Held:
        if isinstance(value, Held):
            return value
        with self.builder.goto_entry_block():
            pointer = self.builder.alloca(value.type)
        self.builder.store(value, pointer)
        return Held(pointer)

    def member(self, value: Any, *path: int) -> Any:
        """A part of a tuple, or of an array's description."""
        if isinstance(value, Held):
            return Held(cgutils.gep_inbounds(self.builder, value.pointer, 0, *path))
        return self.builder.extract_value(value, list(path))

    def convert(self, value: Any, old: Any, new: Any) -> Any:
        if old is new:
            return value
        return self.context.cast(self.builder, self.loaded(value), old, new)

    def operand(self, variable: Any, kind: Any) -> Any:
        return self.convert(self.find(variable.name), self.typeof(variable.name), kind)
