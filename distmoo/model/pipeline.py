"""numba's compiler, without the work that our kernels do not need.

By itself numba optimises every helper and makes machine code of it, and does both again for each of its callers.
It also compiles `min`, `max` and `int` as functions of their own, for each type and each set of options.
Here a kernel and its helpers are optimised once, as a whole, and those three are single instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, ir, types, untyped_passes
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.extending import intrinsic


def _choosing(is_better: Callable[[Any, Any], bool]) -> Any:
    """`min` or `max` of two numbers. As in Python, the first wins unless the second compares as better."""

    @intrinsic
    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = types.unliteral(typing.unify_types(first, second))

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            compare = context.get_function(is_better, types.boolean(kind, kind))
            return builder.select(compare(builder, values[::-1]), values[1], values[0])

        return kind(kind, kind), emit

    return choose


@intrinsic
def _truncated(typing: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], signature.args[0], types.int64)

    return types.int64(number), emit


_INSTRUCTIONS = {  # by a builtin's name and its number of arguments
    ("min", 2): _choosing(operator.lt),
    ("max", 2): _choosing(operator.gt),
    ("int", 1): _truncated,
}


@register_pass(mutates_CFG=False, analysis_only=False)
class _UseInstructions(FunctionPass):
    _name = "distmoo_use_instructions"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                callee = state.func_ir.get_definition(call.func)
                if isinstance(callee, ir.Global):
                    callee.value = _INSTRUCTIONS.get((callee.name, len(call.args)), callee.value)
        return True


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """Left to the passes over the whole module."""
        ll_module.data_layout = self._codegen._data_layout  # noqa: SLF001

    def _optimize_final_module(self) -> None:
        """Most of our loops are over a point's few variables, and would never get into an unrolled body."""
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_interleaving = options.loop_unrolling = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)  # noqa: SLF001
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """Only ever linked into others, so it needs neither machine code nor an environment."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> "_HelperLibrary":
        return self

    def set_env(self, name: str, env: Any) -> None:
        pass


class KernelCompiler(compiler.CompilerBase):
    _library: Any = _KernelLibrary

    def define_pipelines(self) -> list[PassManager]:
        state = self.state
        state.library = self._library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        passes.add_pass_after(_UseInstructions, untyped_passes.IRProcessing)
        passes.finalize()
        return [passes]


class HelperCompiler(KernelCompiler):
    _library = _HelperLibrary
