"""Eight float32 values that compiled code handles with one vector instruction.

They are LLVM vectors, so every processor gets the widest instructions that it has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes = Any
_VECTOR, _NUMBERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_FUSED = ("contract",)  # a product may be added before it is rounded, which only lessens the error


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _VECTOR)


def _define(function: Any, result: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(function)
    def _type(_: Any) -> Any:
        return lambda a, b: result if a == _LANES and b == _LANES else None

    @lower_builtin(function, _LANES, _LANES)
    def _lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)


def least(a: Lanes, b: Lanes) -> Lanes:
    """The smaller in each lane; `b` where either is NaN."""
    raise TypeError("lanes exist only in compiled code")


def greatest(a: Lanes, b: Lanes) -> Lanes:
    """The larger in each lane; `b` where either is NaN."""
    raise TypeError("lanes exist only in compiled code")


def at_most(a: Lanes, b: Lanes) -> int:
    """A mask with a bit for each lane where a <= b. NaN sets none."""
    raise TypeError("lanes exist only in compiled code")


def _mask(builder: Any, a: Any, b: Any) -> Any:
    return _bits(builder, builder.fcmp_ordered("<=", a, b))


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


_define(operator.add, _LANES, lambda code, a, b: code.fadd(a, b, flags=_FUSED))
_define(operator.sub, _LANES, lambda code, a, b: code.fsub(a, b, flags=_FUSED))
_define(operator.mul, _LANES, lambda code, a, b: code.fmul(a, b, flags=_FUSED))
_define(operator.truediv, _LANES, lambda code, a, b: code.fdiv(a, b))
_define(least, _LANES, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
_define(greatest, _LANES, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
_define(at_most, types.int64, _mask)


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    vector = _VECTOR if array_type.dtype == types.float32 else _NUMBERS
    view = cgutils.create_struct_proxy(array_type)(context, builder, value=array)
    if config.BOUNDSCHECK:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, index, view.nitems)
    return builder.bitcast(builder.gep(view.data, [start]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Eight values of a flat float32 array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return (_LANES(array, types.int64), generate) if array.dtype == types.float32 else None


@intrinsic
def store(_: Any, array: Any, start: Any, values: Any) -> Any:
    """Write eight values into a flat float32 array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    signature = types.none(array, types.int64, _LANES)
    return (signature, generate) if array.dtype == types.float32 else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number, rounded to float32, in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _in_every_lane(builder, arguments[0])

    return _LANES(types.float32), generate


def _in_every_lane(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.Constant(_NUMBERS, None))


@intrinsic
def negative(_: Any, array: Any, start: Any) -> Any:
    """A mask of those that are negative among eight values of an int32 array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, array, *arguments), align=4)
        return _bits(builder, builder.icmp_signed("<", values, ir.Constant(_NUMBERS, None)))

    return (types.int64(array, types.int64), generate) if array.dtype == types.int32 else None


def _places(mask: int) -> int:
    """A byte for each of its set lanes, from the lowest on."""
    return int.from_bytes(bytes(at for at in range(WIDTH) if mask >> at & 1), "little")


@intrinsic
def list_lanes(_: Any, array: Any, start: Any, mask: Any, first: Any) -> Any:
    """Write `first` + lane for each lane in `mask` to an int32 array, and give how many that is.

    It takes no branch, and so overwrites all eight places from `start` on.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.ArrayType(ir.IntType(64), 1 << WIDTH)
        table = ir.GlobalVariable(builder.module, kind, builder.module.get_unique_name("lanes"))
        table.linkage, table.global_constant = "internal", True
        table.initializer = kind([_places(mask) for mask in range(1 << WIDTH)])
        packed = builder.load(builder.gep(table, [ir.IntType(32)(0), arguments[2]]))
        lanes = builder.zext(builder.bitcast(packed, ir.VectorType(ir.IntType(8), WIDTH)), _NUMBERS)
        numbers = builder.add(lanes, _in_every_lane(builder, arguments[3]))
        builder.store(numbers, _address(context, builder, array, *arguments[:2]), align=4)
        return builder.ctpop(arguments[2])

    signature = types.int64(array, types.int64, types.int64, types.int32)
    return (signature, generate) if array.dtype == types.int32 else None


@intrinsic
def lane(_: Any, values: Any, index: Any) -> Any:
    """The value in one lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float32(_LANES, types.int64), generate
