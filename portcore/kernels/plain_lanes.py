"""Lanes as named tuples, by numba's documented interface alone. They are slower, and may round differently."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload, register_jitable

WIDTH = 8


class Lanes(NamedTuple):
    a: float
    b: float
    c: float
    d: float
    e: float
    f: float
    g: float
    h: float


def _are_lanes(*kinds: Any) -> bool:
    return all(getattr(kind, "instance_class", None) is Lanes for kind in kinds)


def _lane_by_lane(f: Callable[[float, float], float]) -> Callable[[Lanes, Lanes], Lanes]:
    def apply(x, y):  # type: ignore[no-untyped-def]  # numba compares this signature with the overload's
        low = f(x.a, y.a), f(x.b, y.b), f(x.c, y.c), f(x.d, y.d)
        high = f(x.e, y.e), f(x.f, y.f), f(x.g, y.g), f(x.h, y.h)
        return Lanes(*(low + high))

    return apply


def _define(symbol: Any) -> None:
    @overload(symbol, jit_options={"error_model": "numpy"})
    def choose(x, y):  # type: ignore[no-untyped-def]
        return _lane_by_lane(symbol) if _are_lanes(x, y) else None


for _symbol in (operator.add, operator.sub, operator.mul, operator.truediv):
    _define(_symbol)


@register_jitable
def spread(value: float) -> Any:
    x = float(value)
    return Lanes(x, x, x, x, x, x, x, x)


def _place(array: Any, index: Any) -> int:
    """Of array[index] among all its numbers. The index may leave out last axes."""
    raise NotImplementedError("Only compiled code calls this.")


@overload(_place)
def _compiled_place(array, index):  # type: ignore[no-untyped-def]
    if isinstance(index, types.Integer):
        return lambda array, index: index * array.strides[0] // 8

    def of_several(array, index):  # type: ignore[no-untyped-def]
        offset = 0
        for axis in range(len(index)):
            offset += index[axis] * array.strides[axis]
        return offset // 8

    return of_several


@register_jitable
def load(array: Any, index: Any) -> Any:
    x, i = array.flat, _place(array, index)
    return Lanes(x[i], x[i + 1], x[i + 2], x[i + 3], x[i + 4], x[i + 5], x[i + 6], x[i + 7])


@register_jitable
def store(array: Any, index: Any, value: Lanes) -> None:
    first = _place(array, index)
    for lane in range(WIDTH):
        array.flat[first + lane] = value[lane]


@register_jitable
def root(x: Lanes) -> Any:
    low = math.sqrt(x.a), math.sqrt(x.b), math.sqrt(x.c), math.sqrt(x.d)
    high = math.sqrt(x.e), math.sqrt(x.f), math.sqrt(x.g), math.sqrt(x.h)
    return Lanes(*(low + high))


@register_jitable
def _picked(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes, lane: int) -> float:
    return then[lane] if a[lane] > b[lane] else otherwise[lane]


@register_jitable
def if_greater(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Any:
    given = a, b, then, otherwise
    low = _picked(*given, 0), _picked(*given, 1), _picked(*given, 2), _picked(*given, 3)
    high = _picked(*given, 4), _picked(*given, 5), _picked(*given, 6), _picked(*given, 7)
    return Lanes(*(low + high))


@register_jitable
def fma(a: Any, b: Any, c: Any) -> Any:
    return a * b + c


@register_jitable
def sum_of(x: Lanes) -> float:
    return ((x.a + x.e) + (x.c + x.g)) + ((x.b + x.f) + (x.d + x.h))


@register_jitable
def product_of(x: Lanes) -> float:
    return ((x.a * x.e) * (x.c * x.g)) * ((x.b * x.f) * (x.d * x.h))
