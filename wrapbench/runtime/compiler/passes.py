"""The tuned compiler: Numba's steps from Python to machine code, cut down to what kernels need."""

from types import CodeType
from typing import Any

from numba.core import (
    analysis,
    compiler,
    compiler_machinery,
    ir_utils,
    rewrites,
    ssa,
    transforms,
    typed_passes,
    untyped_passes,
)

from wrapbench.runtime.compiler.calls import Calls
from wrapbench.runtime.compiler.inference import remembering
from wrapbench.runtime.compiler.linking import KernelLibrary, RoutineLibrary


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "wrapbench_lowering"
    lowering_class = Calls


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Typing(typed_passes.NopythonTypeInference):
    """Numba's own steps up to typed code, but for those that kernels have no use for.

    Those serve reference counts, array expressions, `with` and `literally`. The lifetimes of the
    variables, which Numba works out again after each step, are not needed at all.
    """

    _name = "wrapbench_typing"

    def run_pass(self, state: Any) -> bool:
        code = state.func_id.code
        if code.co_exceptiontable or state.func_id.is_generator:
            raise TypeError(f"{code.co_name}: compiled code has no `try`, `with` or `yield`")
        untyped_passes.TranslateByteCode().run_pass(state)
        untyped_passes.FixupArgs().run_pass(state)
        state.func_ir.blocks = transforms.canonicalize_cfg(state.func_ir.blocks)
        if any(isinstance(constant, CodeType) for constant in code.co_consts):
            untyped_passes.IRProcessing().run_pass(state)
            untyped_passes.InlineClosureLikes().run_pass(state)
        analysis.rewrite_semantic_constants(state.func_ir, state.args)
        analysis.dead_branch_prune(state.func_ir, state.args)
        blocks = state.func_ir.blocks
        for kind in rewrites.rewrite_registry.rewrites["before-inference"]:
            rewrite = kind(state)
            for label in blocks:
                while rewrite.match(state.func_ir, blocks[label], None, None):
                    blocks[label] = rewrite.apply()
        state.func_ir = ssa.reconstruct_ssa(state.func_ir)
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        super().run_pass(state)
        state.func_ir = typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


class Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler_machinery.PassManager("wrapbench")
        for step in (_Typing, _Lowering, typed_passes.NoPythonBackend):
            manager.add_pass(step)
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        library = RoutineLibrary if state.flags.no_cpython_wrapper else KernelLibrary
        state.library = library(state.targetctx.codegen(), function.__name__)
        state.typingctx = state.targetctx.typing_context = remembering(state.typingctx)
        compiled = super().compile_extra(function)
        if library is KernelLibrary:  # for a routine that prints
            for environment in compiled._find_referenced_environments():
                compiled.codegen.set_env(environment.env_name, environment)
        return compiled
