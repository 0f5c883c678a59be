"""How compiled functions call each other, and how Python calls a kernel.

Numba spreads each argument into its words. Here arrays and tuples of them go by address, and all
else whole. As in Numba, a function takes places for its result and its exception first, and returns
a status, which is 0 unless it raises.
"""

from functools import cache, reduce
from typing import Any, NamedTuple

from llvmlite import ir as llvm
from numba.core import callconv, callwrapper, cgutils, ir, types
from numba.np.numpy_support import as_dtype

from wrapbench.runtime.compiler.linking import RoutineLibrary
from wrapbench.runtime.compiler.shortcuts import Shortcuts
from wrapbench.runtime.compiler.variables import Held, holds_arrays

_FINE = callconv.RETCODE_OK


class Callee(NamedTuple):
    name: str
    type: Any
    raises: bool


@cache
def _size_of(kind: Any, target: Any) -> int:
    return kind.get_abi_size(target)


class Calls(Shortcuts):
    callee: Callee

    def setup_function(self, description: Any) -> None:
        kinds = description.argtypes
        values = [self.context.get_value_type(kind) for kind in kinds]
        passed = [
            v.as_pointer() if holds_arrays(k) else v for k, v in zip(kinds, values, strict=True)
        ]
        result = self.context.get_value_type(description.restype)
        places = [result.as_pointer(), callconv.excinfo_ptr_t.as_pointer()]
        whole = llvm.FunctionType(callconv.errcode_t, [*places, *passed])
        self.callee = Callee(description.mangled_name, whole, raises=True)
        self.function = llvm.Function(self.module, whole, self.callee.name)
        if description.inline:
            self.function.attributes.add("alwaysinline")
        else:
            for place in self.function.args[:2]:
                place.add_attribute("noalias")
            for kind, value, argument in zip(kinds, values, self.function.args[2:], strict=True):
                if holds_arrays(kind):  # so LLVM may keep what it reads there in registers
                    argument.add_attribute("noalias")
                    argument.attributes.dereferenceable = _size_of(value, self.context.target_data)
                    argument.attributes.align = self.context.address_size // 8
        self.entry_block = self.function.append_basic_block("entry")
        self.builder = llvm.IRBuilder(self.entry_block)
        self.call_helper = self.call_conv.init_call_helper(self.builder)

    def extract_function_arguments(self) -> None:
        pairs = zip(self.fndesc.argtypes, self.function.args[2:], strict=True)
        self.fnargs = [Held(value) if holds_arrays(kind) else value for kind, value in pairs]

    def emit_environment_object(self) -> None:
        """Nothing: the few functions that touch Python's objects declare it themselves."""

    def post_lower(self) -> None:
        ends = (block.terminator for block in self.function.blocks)
        raises = any(isinstance(end, llvm.Ret) and end.return_value is not _FINE for end in ends)
        self.callee = self.library.callee = self.callee._replace(raises=raises)

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.Return):
            value = self.loaded(self.operand(statement.value, self.fndesc.restype))
            self.builder.store(value, self.function.args[0])
            self.builder.ret(_FINE)
        else:
            super().lower_inst(statement)

    def lower_call(self, result: Any, expression: Any) -> Any:
        function, signature = self.typeof(expression.func.name), self.fndesc.calltypes[expression]
        if isinstance(function, types.RecursiveCall):
            own = function.dispatcher_type.dispatcher.py_func is self.func_ir.func_id.func
            if not own or signature.args != self.fndesc.argtypes:
                raise TypeError("a routine may only recurse directly, with its own types")
            callee = self.callee
        elif isinstance(function, types.Dispatcher):
            library = function.dispatcher.overloads[signature.args].library
            if not isinstance(library, RoutineLibrary):
                raise TypeError("compiled code can only call a @routine or an @inline")
            self.library.add_linking_library(library)
            callee = library.callee
        else:
            return super().lower_call(result, expression)
        given, named = expression.args, expression.kws
        if named or expression.vararg or len(given) != len(signature.args):
            values = [*self.fold_call_args(function, signature, given, expression.vararg, named)]
        else:
            values = list(map(self.operand, given, signature.args))
        for index, kind in enumerate(signature.args):
            if holds_arrays(kind):
                values[index] = self.held(values[index]).pointer
            elif isinstance(kind, types.Omitted):  # the callee knows its default
                values[index] = self.context.get_constant_null(kind)
        return self.convert(self._call(callee, values), signature.return_type, result)

    def _call(self, callee: Callee, values: list[Any]) -> Any:
        code = self.builder
        function = cgutils.get_or_insert_function(self.module, callee.type, callee.name)
        with code.goto_entry_block():
            place = code.alloca(callee.type.args[0].pointee)
        status = code.call(function, [place, self.function.args[1], *values])
        if callee.raises:
            with code.if_then(code.icmp_signed("!=", status, _FINE), likely=False):
                code.ret(status)
        return code.load(place)

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        module = self.context.create_module("wrapper")
        function = llvm.Function(module, self.callee.type, self.callee.name)
        wrapper = _Wrapper(self.context, module, function, self.fndesc, self.env, None, True)
        wrapper.raises = self.callee.raises
        wrapper.build()
        self.library.add_ir_module(module)


class _Wrapper(callwrapper.PyCallWrapper):
    """Unpacks arrays straight into the memory whose address the kernel gets."""

    raises: bool

    def build_wrapper(self, python: Any, code: Any, _closure: Any, given: Any, _named: Any) -> None:
        context, kinds, result = self.context, self.fndesc.argtypes, self.fndesc.restype
        environment = self.get_env(python, code)
        objects = [python.alloca_obj() for _ in kinds]
        fits = python.unpack_tuple(given, self.fndesc.qualname, len(kinds), len(kinds), *objects)
        with cgutils.if_unlikely(code, cgutils.is_null(code, fits)):
            code.ret(python.get_null_object())
        values, failures = [], [cgutils.false_bit]
        for kind, item in zip(kinds, objects, strict=True):
            place = cgutils.alloca_once(code, context.get_value_type(kind))
            self._unpack(python, kind, code.load(item), place, failures)
            values.append(place if holds_arrays(kind) else code.load(place))
        with cgutils.if_unlikely(code, reduce(code.or_, failures)):
            python.err_set_string("PyExc_TypeError", "an argument is not of the kernel's type")
            code.ret(python.get_null_object())
        places = [cgutils.alloca_once(code, kind.pointee) for kind in self.func.ftype.args[:2]]
        thread = python.save_thread()
        status = code.call(self.func, [*places, *values], attrs=("noinline",))
        python.restore_thread(thread)
        if self.raises:
            with cgutils.if_unlikely(code, code.icmp_signed("!=", status, _FINE)):
                failure = context.call_conv._get_return_status(code, status, code.load(places[1]))
                context.call_conv.raise_error(code, python, failure)
                code.ret(python.get_null_object())
        code.ret(python.from_native_return(result, code.load(places[0]), environment))

    def _unpack(self, python: Any, kind: Any, item: Any, place: Any, failures: list[Any]) -> None:
        """The dispatcher has already matched the object with its type."""
        code = python.builder
        if isinstance(kind, types.Array):
            status = python.numba_array_adaptor(item, code.bitcast(place, python.voidptr))
            field = self.context.data_model_manager[kind].get_field_position("itemsize")
            size = code.load(cgutils.gep_inbounds(code, place, 0, field))
            failures.append(cgutils.is_not_null(code, status))
            failures.append(code.icmp_signed("!=", size, size.type(as_dtype(kind.dtype).itemsize)))
        elif holds_arrays(kind):
            for index, member in enumerate(kind):
                within = cgutils.gep_inbounds(code, place, 0, index)
                self._unpack(python, member, python.tuple_getitem(item, index), within, failures)
        elif not isinstance(kind, types.Omitted):
            native = python.to_native_value(kind, item)
            code.store(native.value, place)
            failures.append(native.is_error)
