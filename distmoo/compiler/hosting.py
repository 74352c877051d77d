"""A translated kernel as a numba function, whose whole body is one call."""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import cgutils, codegen, compiler
from numba.extending import intrinsic

from distmoo.compiler.memory import Memory
from distmoo.compiler.scalars import Scalars
from distmoo.compiler.source import Source
from distmoo.compiler.statements import Functions
from distmoo.compiler.values import Value, is_number, is_record, unpacked


def hosted(source: Source, vectorise: bool) -> Any:
    @intrinsic
    def body(typing: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = _Arguments(context, builder).items(arguments, values[0])
            result = Functions(context).call(builder, source, given)
            if is_number(result.kind):
                return result.only
            if result.parts:
                return context.make_tuple(builder, result.kind, [item.only for item in unpacked(result)])
            return context.get_dummy_value()

        return (source.result_kind or types.none)(arguments), emit

    def entry(*arguments: Any) -> Any:
        return body(arguments)

    for name in ("__module__", "__name__", "__qualname__", "__doc__"):  # numba names its symbols by these
        setattr(entry, name, getattr(source.function, name))
    entry.__code__ = entry.__code__.replace(co_name=entry.__name__)  # for profilers
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(entry, pipeline_class=_VectorCompiler if vectorise else _Compiler, **options)


class _Arguments:
    """From numba's form of a value to ours."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._context = context
        self._builder = builder
        self._scalars = Scalars(context, builder)
        self._memory = Memory(builder, self._scalars, checks_bounds=False)

    def items(self, kind: Any, value: Any) -> list[Value]:
        values = cgutils.unpack_tuple(self._builder, value, len(kind))
        return [self._one(*pair) for pair in zip(kind, values, strict=True)]

    def _one(self, kind: Any, value: Any) -> Value:
        if is_record(kind):
            return self._memory.record(kind.instance_class, self.items(kind, value))
        if not isinstance(kind, types.Array):
            return self._scalars.widened(Value(kind, (value,)))
        model = self._context.data_model_manager[kind]
        data, shape, strides = (
            model.get(self._builder, value, name) for name in ("data", "shape", "strides")
        )
        sizes = cgutils.unpack_tuple(self._builder, shape, kind.ndim)
        if kind.layout != "C":
            kind = kind.copy(layout="A")
            sizes += cgutils.unpack_tuple(self._builder, strides, kind.ndim)
        return Value(kind, (data, *sizes))


class _Library(codegen.JITCodeLibrary):
    """numba optimises each function and then twice the whole, and once is enough."""

    vectorise: bool

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout  # noqa: SLF001

    def _optimize_final_module(self) -> None:
        """Most of our loops are over a point's few variables, and would never get into an unrolled body."""
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = self.vectorise
        options.loop_interleaving = options.loop_unrolling = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)  # noqa: SLF001
        builder.getModulePassManager().run(self._final_module, builder)


class _Compiler(compiler.Compiler):
    vectorise = False

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.vectorise = self.vectorise
        state.library.enable_object_caching()
        return super().define_pipelines()


class _VectorCompiler(_Compiler):
    vectorise = True
