"""The kinds of compiled function: kernels for Python to call, inner functions, and callbacks called by address."""

import pickle
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from portcore.errors import PortcoreError
from portcore.kernels import cache

if getattr(numba.config, "DISABLE_JIT", False):
    raise PortcoreError("Portcore's estimators run only when compiled. Unset NUMBA_DISABLE_JIT.")

# The types in a callback's signature.
Number = numba.float64
Whole = numba.int64
Vector = numba.float64[::1]
Matrix = numba.float64[:, ::1]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CACHE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)  # a full disk, or a damaged file
_CHOOSING_FOLDER = threading.RLock()


def _options(**savings: bool) -> dict[str, Any]:
    """Return numba's options. Those that only save time are left out where numba does not know them.

    There is no fastmath: it lets each copy of a function order its sums in its own way, and which copy runs depends
    on whether the code was just compiled or was loaded. SIMD gets the speed back with one fixed order.
    Without `_nrt`, slices are not reference-counted, and an allocation is an error.
    """
    known = getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None)
    wanted = {"_nrt": False} | savings
    return {"error_model": "numpy"} | {name: value for name, value in wanted.items() if hasattr(known, name)}


@contextmanager
def _caching_in(folder: Path | None) -> Iterator[bool]:
    """Point numba's cache at `folder` for the functions declared meanwhile, and tell whether there is one."""
    with _CHOOSING_FOLDER:
        before = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or before)
        try:
            yield folder is not None
        finally:
            numba.config.CACHE_DIR = before


def _discard(folder: Path | None) -> None:
    """Remove a folder of the cache that has failed, so that the next process fills it afresh."""
    if folder:
        shutil.rmtree(folder, ignore_errors=True)


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, for Python alone to call. It releases the GIL and cannot allocate."""
    options = _options(no_cfunc_wrapper=True) | {"nogil": True}
    folder = cache.folder(function.__module__)
    with _caching_in(folder) as is_cached:
        compiled = numba.njit(cache=is_cached, **options)(function)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        nonlocal compiled
        try:
            return compiled(*arguments)
        except _CACHE_FAULTS:
            _discard(folder)
            compiled = numba.njit(**options)(function)
            return compiled(*arguments)

    return cast(_Function, run)


def inner(function: _Function) -> _Function:
    """Let compiled code call a function. It is cached as a part of its callers."""
    return cast(_Function, register_jitable(**_options(no_cfunc_wrapper=True, no_cpython_wrapper=True))(function))


def inlined(function: _Function) -> _Function:
    """Like `inner`, for a small function without branches, so that a loop around it can still use SIMD."""
    options = _options(no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True)
    return cast(_Function, register_jitable(**options)(function))


class Routine:
    """A compiled callback: a function that returns a number, which kernels `call` by its address.

    So the optimiser is compiled once for all models, and each model's recursions alone, when they are first used.
    Nothing checks that a caller's arguments fit the signature.
    """

    def __init__(self, function: Callable[..., float], arguments: tuple[Any, ...]) -> None:
        self._function = function
        self._signature = Number(*arguments)
        self._folder = cache.folder(function.__module__)
        self._compiled: Any = None

    def compile(self) -> None:
        """Compile the callback, or load it from the cache, unless that has been done."""
        if self._compiled is not None:
            return
        with _caching_in(self._folder) as is_cached:
            if self._compiled is not None:  # by the thread that this one has waited for
                return
            try:
                self._compiled = numba.cfunc(self._signature, cache=is_cached, **_options())(self._function)
            except (*_CACHE_FAULTS, RuntimeError):  # numba raises the last if the source file has gone
                _discard(self._folder)
                self._compiled = numba.cfunc(self._signature, **_options())(self._function)

    @property
    def address(self) -> int:
        """The address of the machine code."""
        self.compile()
        return int(self._compiled.address)


def routine(*arguments: Any) -> Callable[[Callable[..., float]], Routine]:
    """Return a decorator that makes a compiled callback with these types of argument."""
    return lambda function: Routine(function, arguments)


def type_of(example: Any) -> Any:
    """Return numba's type of a value, for a callback's signature."""
    return numba.typeof(example)


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Call the compiled callback at `address` with a tuple of arguments."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = [builder.extract_value(given[1], i) for i in range(len(arguments))]
        function_type = ir.FunctionType(ir.DoubleType(), [value.type for value in values])
        return builder.call(builder.inttoptr(given[0], function_type.as_pointer()), values)

    return Number(Whole, arguments), emit
