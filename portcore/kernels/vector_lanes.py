"""Lanes as the processor's vectors. This leans on numba's internals, and `plain_lanes` stands in if they change.

The functions are numba intrinsics: each returns its signature and the code that emits its instructions.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.cgutils import get_item_pointer, get_or_insert_function, unpack_tuple
from numba.extending import intrinsic, models, overload, register_model

# What is only called while compiling is looked up now, so that its loss shows on import.
_NEEDED = BaseContext.cast, BaseContext.get_constant, BaseContext.get_dummy_value, BaseContext.make_array

WIDTH = 8
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.layout) == (types.float64, "C")


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_kind = signature.args[:2]
    if isinstance(index_kind, types.BaseTuple):
        given = zip(unpack_tuple(builder, arguments[1]), index_kind, strict=True)
        index = [context.cast(builder, value, each, types.intp) for value, each in given]
    else:
        index = [context.cast(builder, arguments[1], index_kind, types.intp)]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    array = context.make_array(kind)(context, builder, arguments[0])
    return builder.bitcast(get_item_pointer(context, builder, kind, array, index), _VECTOR.as_pointer())


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The same value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)([0] * WIDTH))

    return _LANES(types.float64), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """WIDTH numbers from array[index] on, unchecked. The index may leave out last axes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return (_LANES(array, index), emit) if _is_plain(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, _LANES), emit) if _is_plain(array) else None


@intrinsic
def root(_: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(get_or_insert_function(builder.module, shape, f"llvm.sqrt.v{WIDTH}f64"), arguments)

    return _LANES(_LANES), emit


@intrinsic
def if_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c in one step, for lanes or for plain numbers."""
    kind, suffix = (_LANES, f"v{WIDTH}f64") if a == _LANES else (types.float64, "f64")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(arguments[0].type, [arguments[0].type] * 3)
        return builder.call(get_or_insert_function(builder.module, shape, f"llvm.fmuladd.{suffix}"), arguments)

    return kind(kind, kind, kind), emit


def _folding(instruction: str) -> Any:
    @intrinsic
    def fold(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            (vector,) = arguments
            while (half := vector.type.count // 2) > 0:
                picks = [ir.VectorType(_INDEX, half)(list(range(start, start + half))) for start in (0, half)]
                vector = getattr(builder, instruction)(*(builder.shuffle_vector(vector, vector, p) for p in picks))
            return builder.extract_element(vector, _INDEX(0))

        return types.float64(_LANES), emit

    return fold


sum_of, product_of = _folding("fadd"), _folding("fmul")


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _LANES(a, b), lambda context, builder, signature, arguments: getattr(builder, instruction)(*arguments)

    @overload(symbol, jit_options={"_nrt": False})
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the same signature as the lambda's
        return (lambda a, b: apply(a, b)) if a == b == _LANES else None


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
_define(operator.sub, "fsub")
_define(operator.truediv, "fdiv")
