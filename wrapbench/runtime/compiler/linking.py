"""Compiling a kernel and all that it calls as one unit.

Numba optimizes every function and turns it into machine code, and then does so again within each
of its callers. Here a routine is only kept as LLVM's code, and the kernel is optimized once.
"""

from typing import Any

from llvmlite import binding
from numba.core import cgutils, codegen, config
from numba.core.runtime import rtsys


def _parse(module: Any) -> Any:
    return binding.parse_assembly(cgutils.normalize_ir_text(str(module)))


class RoutineLibrary:
    """Stands in for one of Numba's libraries, and hands nothing to the JIT."""

    callee: Any  # how it is called

    def __init__(self, generator: Any, name: str) -> None:
        self.create_ir_module = generator._create_empty_module
        self.needs: dict[Any, None] = {}
        self._reload_init: set[Any] = set()
        self.recorded_timings = None
        self.codegen = self

    def add_ir_module(self, module: Any) -> None:
        self.module = _parse(module)

    def add_linking_library(self, library: Any) -> None:
        self.needs[library] = None

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def set_env(self, name: str, environment: Any) -> None:
        pass


class KernelLibrary(codegen.JITCodeLibrary):
    _linking_libraries: list[Any]

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.enable_object_caching()

    def add_ir_module(self, module: Any) -> None:
        self._final_module.link_in(_parse(module))

    def add_linking_library(self, library: Any) -> None:
        self._linking_libraries.append(library)

    def finalize(self) -> None:
        needed, helpers = list(dict.fromkeys(self._linking_libraries)), []
        for library in needed:  # which grows
            if isinstance(library, RoutineLibrary):
                self._final_module.link_in(library.module, preserve=True)
                needed += (other for other in library.needs if other not in needed)
            elif library is not rtsys.library:  # Numba adds its runtime, though that is off
                helpers.append(library)
        self._linking_libraries = helpers
        super().finalize()

    def _optimize_final_module(self) -> None:
        """All but Python's way in is made private, so LLVM may change how it is called."""
        module = self._final_module
        for function in module.functions:
            if not function.is_declaration and not function.name.startswith("_ZN7cpython"):
                function.linkage = "internal"
        module.verify()
        # More would take a fifth longer, and make no kernel faster.
        level = min(config.OPT, 2)
        passes = self._codegen._module_pass_manager(opt=level, loop_vectorize=False)
        if isinstance(passes, tuple):
            passes[0].run(module, passes[1])
        else:  # before Numba 0.62
            passes.run(module)

    def serialize_using_object_code(self) -> tuple[str, str, tuple[bytes, bytes]]:
        """Numba would add all of LLVM's code, and parse it on loading just to learn the names."""
        module = self._final_module
        names = [
            item.name
            for item in (*module.functions, *module.global_variables)
            if not item.is_declaration and item.name.startswith(("_ZN7cpython", "_ZN08NumbaEnv"))
        ]
        outline = binding.parse_assembly("".join(f'@"{name}" = global i8 0\n' for name in names))
        return self.name, "object", (self._get_compiled_object(), outline.as_bitcode())
