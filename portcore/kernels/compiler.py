"""The three kinds of compiled function: kernels for Python, inner functions for them, and routines by address."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from portcore.errors import PortcoreError

try:
    from portcore.kernels.short_way import by_address, for_compiled_code, for_python
except (ImportError, AttributeError):
    from portcore.kernels.usual_way import by_address, for_compiled_code, for_python

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ONE_AT_A_TIME = threading.Lock()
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


def kernel(function: _Function) -> _Function:
    """Compiled on first use, to be called from Python. It releases the GIL."""
    return cast(_Function, for_python(function, _options(no_cfunc_wrapper=True) | {"nogil": True}))


def inner(function: _Function) -> _Function:
    """Called by compiled code alone. It compiles sooner, for it needs no way in from Python."""
    return cast(_Function, for_compiled_code(function, _options(no_cfunc_wrapper=True, no_cpython_wrapper=True)))


def inlined(function: _Function) -> _Function:
    """Small and without branches, so that a loop around it can still run in vector lanes."""
    options = _options(no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True)
    return cast(_Function, for_compiled_code(function, options))


class Routine:
    """A function that kernels `call` by its address. So a law compiles alone, when first used, and the optimiser once.

    It returns a number. Nothing checks that the caller's arguments fit the signature.
    """

    def __init__(self, function: Callable[..., float], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments
        self._compiled: Any = None

    def compile(self) -> None:
        if self._compiled is None:
            with _ONE_AT_A_TIME:
                self._compiled = self._compiled or by_address(self._function, Number(*self._arguments), _options())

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
