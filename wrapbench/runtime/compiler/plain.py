"""Numba's own compiler, which optimizes a kernel and all that it calls as one unit.

Numba optimizes every function and turns it into machine code, and then does so again within each
of its callers. Here only the kernel gets that treatment, which shortens the wait on the first run.
Should Numba stop calling the overridden method, compilation is slower and nothing else changes.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


def _set_linkage(module: Any, linkage: str, spare: frozenset[str] = frozenset()) -> None:
    for function in module.functions:
        if not function.is_declaration and function.name not in spare:
            function.linkage = linkage


class _RoutineLibrary(codegen.JITCodeLibrary):
    """Keeps its code for linking, and hands the JIT only the variables that Numba sets."""

    def _optimize_final_module(self) -> None:
        module = self._shared_module = self._final_module  # type: ignore[has-type]
        _set_linkage(module, "linkonce_odr")
        names = [item.name for item in module.global_variables if "NumbaEnv" in item.name]
        variables = "".join(f'@"{name}" = common global i8* null\n' for name in names)
        self._final_module = binding.parse_assembly(variables)
        self._final_module.data_layout, self._final_module.triple = (
            module.data_layout,
            module.triple,
        )


class _KernelLibrary(codegen.JITCodeLibrary):
    """Makes the callees private, so that LLVM may drop the many arguments they do not use."""

    def _optimize_final_module(self) -> None:
        functions = self._final_module.functions
        own = frozenset(item.name for item in functions if item.linkage == binding.Linkage.external)
        _set_linkage(self._final_module, "internal", spare=own)
        super()._optimize_final_module()


class Compiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        library = _RoutineLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), function.__name__)
        state.library.enable_object_caching()
        return super().compile_extra(function)
