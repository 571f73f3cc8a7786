"""How kernels are compiled. What is not in numba's documented interface is used here and in `vector_lanes` alone."""

import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from portcore.errors import PortcoreError
from portcore.kernels import cache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CHOOSING_FOLDER = threading.RLock()
_CACHE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)
if getattr(numba.config, "DISABLE_JIT", False):
    raise PortcoreError("Portcore's estimators run only when compiled. Unset NUMBA_DISABLE_JIT.")

# For the signatures of routines.
Number, Whole, Vector, Matrix = numba.float64, numba.int64, numba.float64[::1], numba.float64[:, ::1]


def _options(**savings: bool) -> dict[str, Any]:
    """No fastmath: it lets each copy of a function order its sums in its own way, and which copy runs depends on
    whether the code was just compiled or was loaded. `lanes` gets the speed back with one fixed order.

    The rest only save time, so a numba that lacks one does without it. With no allocator, an allocation is an error.
    """
    known = getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None)
    wanted = {"_nrt": False} | savings
    return {"error_model": "numpy"} | {name: value for name, value in wanted.items() if hasattr(known, name)}


@contextmanager
def _cache_for(function: Callable[..., Any]) -> Iterator[bool]:
    """Points numba at our folder for this function, and tells whether there is one."""
    folder = cache.folder(function.__module__, function.__code__.co_filename)
    if folder is None or not hasattr(numba.config, "CACHE_DIR"):
        yield False
        return
    with _CHOOSING_FOLDER:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield True
        finally:
            numba.config.CACHE_DIR = before


def kernel(function: _Function) -> _Function:
    """Compiled on first use, to be called from Python. It releases the GIL."""
    with _cache_for(function) as cached:
        options = _options(no_cfunc_wrapper=True)
        compiled = numba.njit(cache=cached, nogil=True, **options)(function)
    with suppress(AttributeError):
        kept = compiled._cache
        kept.load_overload, kept.save_overload = _forgiving(kept.load_overload), _forgiving(kept.save_overload)
    return cast(_Function, compiled)


def _forgiving(use_the_cache: Callable[..., Any]) -> Callable[..., Any]:
    """A full disk or a damaged file then means only that the code is not cached."""

    def attempt(*arguments: Any) -> Any:
        with suppress(*_CACHE_FAULTS):
            return use_the_cache(*arguments)

    return attempt


def inner(function: _Function) -> _Function:
    """Called by compiled code alone. It compiles sooner, for it needs no way in from Python."""
    return cast(_Function, register_jitable(**_options(no_cfunc_wrapper=True, no_cpython_wrapper=True))(function))


def inlined(function: _Function) -> _Function:
    """Small and without branches, so that a loop around it can still run in vector lanes."""
    options = _options(no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True)
    return cast(_Function, register_jitable(**options)(function))


class Routine:
    """A function that kernels `call` by its address. So a law compiles alone, when first used, and the optimiser once.

    It returns a number. Nothing checks that the caller's arguments fit the signature.
    """

    def __init__(self, function: Callable[..., float], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments
        self._compiled: Any = None

    def compile(self) -> None:
        if self._compiled is None:
            with _CHOOSING_FOLDER, _cache_for(self._function) as cached:
                if self._compiled is None:
                    try:
                        self._compiled = self._as_c_function(cached)
                    except _CACHE_FAULTS:
                        self._compiled = self._as_c_function(cached=False)

    def _as_c_function(self, cached: bool) -> Any:
        return numba.cfunc(Number(*self._arguments), cache=cached, **_options())(self._function)

    @property
    def address(self) -> int:
        self.compile()
        return int(self._compiled.address)


def routine(*arguments: Any) -> Callable[[Callable[..., float]], Routine]:
    return lambda function: Routine(function, arguments)


def type_of(example: Any) -> Any:
    return numba.typeof(example)


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """The routine at `address`, on a tuple of arguments."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = [builder.extract_value(given[1], i) for i in range(len(arguments))]
        shape = ir.FunctionType(ir.DoubleType(), [value.type for value in values])
        return builder.call(builder.inttoptr(given[0], shape.as_pointer()), values)

    return Number(Whole, arguments), emit
