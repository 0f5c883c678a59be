"""The commonest expressions, in a few instructions each. They mean just what they do in Numba."""

import operator
from typing import Any

from numba.core import cgutils, ir, types

from wrapbench.runtime.compiler.inference import builtin_of
from wrapbench.runtime.compiler.variables import Variables

_SCALARS = (types.Integer, types.Float, types.Boolean)


class Shortcuts(Variables):
    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op in ("getattr", "getitem", "static_getitem", "exhaust_iter"):
            value, kind = self._part(expression)
            if value is not None:
                return self.convert(value, kind, result)
        return super().lower_expr(result, expression)

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            index = statement.index if isinstance(statement, ir.SetItem) else statement.index_var
            if (pointer := self._element(statement.target, index)) is not None:
                array, signature = (
                    self.typeof(statement.target.name),
                    self.fndesc.calltypes[statement],
                )
                value = self.operand(statement.value, signature.args[2])
                value = self.convert(value, signature.args[2], array.dtype)
                self.context.pack_value(self.builder, array.dtype, value, pointer)
                return
        super().lower_inst(statement)

    def lower_binop(self, result: Any, expression: Any, function: Any) -> Any:
        signature = self.fndesc.calltypes[expression]
        if expression.fn in (operator.pow, operator.ipow) or not all(
            isinstance(kind, _SCALARS) for kind in signature.args
        ):
            return super().lower_binop(result, expression, function)
        operands = map(self.operand, (expression.lhs, expression.rhs), signature.args)
        value, kind = self._apply(function, signature.args, list(operands))
        return self.convert(value, kind, result)

    def lower_call(self, result: Any, expression: Any) -> Any:
        function, signature = self.typeof(expression.func.name), self.fndesc.calltypes[expression]
        if expression.kws or not isinstance(function, types.Function):
            return super().lower_call(result, expression)
        if function.typing_key is len and isinstance(array := signature.args[0], types.Array):
            if array.ndim and not expression.vararg:
                length = self._field(expression.args[0], "shape", 0)
                return self.convert(length, types.intp, result)
        elif builtin := builtin_of(function, signature.args):
            kind = signature.return_type
            given = self.fold_call_args(function, signature, expression.args, expression.vararg, ())
            best, *rest = (
                self.convert(*pair, kind) for pair in zip(given, signature.args, strict=True)
            )
            for value in rest:
                order = operator.lt if builtin is min else operator.gt
                wins, _ = self._apply(order, (kind, kind), [value, best])
                best = self.builder.select(wins, value, best)
            return self.convert(best, kind, result)
        return super().lower_call(result, expression)

    def _apply(self, function: Any, kinds: tuple[Any, ...], values: list[Any]) -> tuple[Any, Any]:
        typing = self.context.typing_context
        function = typing.resolve_value_type(function)
        signature = typing.resolve_function_type(function, kinds, {})
        emit = self.context.get_function(function, signature)
        return emit(self.builder, values), signature.return_type

    def _part(self, expression: Any) -> tuple[Any, Any]:
        """A member of a tuple or an element of an array, and its type. Else None."""
        name = expression.value.name
        kind = self.typeof(name)
        if isinstance(kind, types.BaseTuple):
            if expression.op == "exhaust_iter":
                return self.find(name), kind
            place = expression.index if expression.op == "static_getitem" else None
            if expression.op == "getattr" and expression.attr in getattr(kind, "fields", ()):
                place = kind.fields.index(expression.attr)
            if type(place) is int and -len(kind) <= place < len(kind):
                return self.member(self.find(name), place % len(kind)), kind[place]
        elif expression.op in ("getitem", "static_getitem"):
            index = expression.index if expression.op == "getitem" else expression.index_var
            if (pointer := self._element(expression.value, index)) is not None:
                return self.context.unpack_value(self.builder, kind.dtype, pointer), kind.dtype
        return None, None

    def _element(self, array: Any, index: Any) -> Any:
        """The address of one element of a contiguous array. None for all other indexing."""
        kind = self.typeof(array.name)
        if index is None or type(kind) is not types.Array or kind.layout != "C" or not kind.aligned:
            return None
        index_kind = self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        if len(kinds) != kind.ndim or not all(isinstance(item, types.Integer) for item in kinds):
            return None
        code, whole, offset = self.builder, self.find(index.name), None
        for axis, item in enumerate(kinds):
            place = code.extract_value(whole, axis) if is_tuple else whole
            place = self.convert(place, item, types.intp if item.signed else types.uintp)
            wraps = item.signed and getattr(item, "literal_value", -1) < 0
            if axis or wraps or self.context.enable_boundscheck:
                length = self._field(array, "shape", axis)
            if wraps:
                is_negative = code.icmp_signed("<", place, place.type(0))
                place = code.select(is_negative, code.add(place, length), place)
            if self.context.enable_boundscheck:
                cgutils.do_boundscheck(self.context, code, place, length, axis)
            offset = code.add(code.mul(offset, length), place) if axis else place
        return code.gep(self._field(array, "data"), [offset]) if kinds else None

    def _field(self, array: Any, name: str, *path: int) -> Any:
        place = self.context.data_model_manager[self.typeof(array.name)].get_field_position(name)
        return self.loaded(self.member(self.find(array.name), place, *path))
