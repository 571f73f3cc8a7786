"""Compiling and caching without the work that numba does for any function, and that ours do not need.

By default each function is optimised twice and turned into machine code, and all that is done again inside each of
its callers. Here only the outermost function is optimised, once, with all that it calls. And cached code is loaded
without first loading the compiler. The numbers are the same either way.

This leans on numba's internals, so it refuses to be imported beside a numba on which it has not been tested.
"""

import pickle
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import create_pass_builder, create_pipeline_tuning_options
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.serialize import dumps
from numba.core.typed_passes import InlineOverloads, NopythonRewrites
from numba.core.typing.templates import builtin_registry
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import register_jitable

from portcore.folders import replacing
from portcore.kernels import cache
from portcore.kernels.usual_way import Function

TESTED = {(0, 68)}  # to add a version, run the tests on it
if numba.version_info.short not in TESTED:
    raise ImportError(f"The short way has not been tested with numba {numba.__version__}.")

_CHECKSUM_BYTES = 32
# These look for closures, array expressions and overloads to inline, of which our code has none.
_NOT_NEEDED = (InlineClosureLikes, NopythonRewrites, InlineOverloads)


class _OptimisedOnce(JITCodeLibrary):
    """numba's earlier passes serve to remove reference counting, of which our code has none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)

    def _optimize_final_module(self) -> None:
        tuning = create_pipeline_tuning_options(speed_level=3)
        # Unrolling takes a fifth of the time to compile, and our loops run no faster for it.
        tuning.loop_vectorization, tuning.slp_vectorization, tuning.loop_unrolling = True, False, False
        builder = create_pass_builder(self.codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _OnlyLinked(_OptimisedOnce):
    def _optimize_final_module(self) -> None:
        """It is optimised inside its callers."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _FewerPasses(Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] not in _NOT_NEEDED]
        pipeline.finalize()
        return [pipeline]


class _OuterPipeline(_FewerPasses):
    def compile_extra(self, function: Function) -> Any:
        self.state.library = _OptimisedOnce(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def _placeholder(*_: Any) -> Any:
    """In place of the built-in by which Python would call a function.

    numba uses it as the function's key, so it must be a built-in and unlike any other. A new object's method is both.
    """
    return object().__sizeof__


class _InnerPipeline(_FewerPasses):
    def compile_extra(self, function: Function) -> Any:
        self.state.library = _OnlyLinked(self.state.targetctx.codegen(), function.__qualname__)
        self.state.targetctx.get_executable = _placeholder
        return super().compile_extra(function)


class _Cache(NullCache):
    """One file for each signature, under a checksum: numba would run a damaged one, and crash.

    A file that is damaged, or cannot be written, means only that the code is compiled again.
    """

    def __init__(self, function: Function) -> None:
        self._function = function

    def _file(self, signature: Any, codegen: Any) -> Path | None:
        function, code = self._function, self._function.__code__
        folder = cache.folder(function.__module__, code.co_filename)
        key = signature, code.co_firstlineno, codegen.magic_tuple(), numba.__version__, sys.implementation.cache_tag
        name = f"{Path(code.co_filename).stem}.{function.__name__}-{sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        return folder / name if folder else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        file = self._file(signature, context.codegen())
        try:
            content = file.read_bytes() if file else b""
        except OSError:
            return None
        checksum, compiled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != sha256(compiled).digest():
            return None
        return CompileResult._rebuild(context, *pickle.loads(compiled))

    def save_overload(self, signature: Any, result: Any) -> None:
        file = self._file(signature, result.codegen)
        if file and not result.library.has_dynamic_globals:
            compiled = dumps(result._reduce())
            with suppress(OSError), replacing(file) as draft:
                draft.write_bytes(sha256(compiled).digest() + compiled)


class _ForEveryCaller(dict[Any, Any]):
    """numba's keys end in the caller's options, so it would compile a function anew for each kind of caller."""

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        return super().__getitem__(key[:-1])

    def __setitem__(self, key: tuple[Any, ...], compiled: Any) -> None:
        super().__setitem__(key[:-1], compiled)


def for_python(function: Function, options: dict[str, Any]) -> Any:
    compiled = numba.njit(pipeline_class=_OuterPipeline, **options)(function)
    compiled._cache = _Cache(function)
    return compiled


def for_compiled_code(function: Function, options: dict[str, Any]) -> Any:
    not_inherited = {"fastmath": False, "forceinline": False}
    register_jitable(pipeline_class=_InnerPipeline, **(not_inherited | options))(function)
    builtin_registry.functions[-1]._impl_cache = _ForEveryCaller()
    return function


def by_address(function: Function, signature: Any, options: dict[str, Any]) -> Any:
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options, _OuterPipeline)
    compiled._cache = _Cache(function)
    compiled.compile()
    return compiled
