"""How kernels are compiled. What is not in numba's documented interface is used here and nowhere else."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.cpu import CPUTargetOptions

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: it lets each copy of a function order its sums in its own way, and which copy runs depends on whether
# the code was just compiled or was loaded from the cache. `lanes` gets the speed back with one fixed order.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def _if_known(**options: bool) -> dict[str, bool]:
    """These only save time, so a numba that lacks one does without it."""
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def kernel(function: _Function) -> _Function:
    """Compile on first use, without the GIL and without numba's allocator, so an allocation is a compile error."""
    compiled = numba.njit(**_OPTIONS, **_if_known(_nrt=False, no_cfunc_wrapper=True))(function)
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(_Function, compiled)


def inner(function: _Function) -> _Function:
    """A kernel that only other kernels call. It compiles sooner, for it needs no way in from Python."""
    options = _if_known(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True)
    return cast(_Function, numba.extending.register_jitable(error_model="numpy", **options)(function))
