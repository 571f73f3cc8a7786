"""SIMD for kernels: vectors of eight numbers. A sum written with them has one order, whatever the compiler does.

The functions are numba intrinsics: each returns its signature and the code that emits its instructions.
They use numba's low-level extension interface, which is why `requirements.txt` caps numba's version.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_item_pointer, get_or_insert_function, unpack_tuple
from numba.extending import intrinsic, models, overload, register_model

from portcore.kernels import Array

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


def side_by_side(batch: Array) -> Array:
    """Rearrange fit × … as group × … × WIDTH, so that a kernel can work on WIDTH fits at once.

    The last group is filled up by repeating the last fit.
    """
    if spare := -len(batch) % WIDTH:
        batch = np.concatenate([batch, batch[[-1] * spare]])
    groups = batch.reshape(len(batch) // WIDTH, WIDTH, *batch.shape[1:])
    return np.array(np.moveaxis(groups, 1, -1), order="C")


def one_by_one(groups: Array, count: int) -> Array:
    """Undo `side_by_side` for a batch of `count` fits."""
    return np.moveaxis(groups, -1, 1).reshape(len(groups) * WIDTH, *groups.shape[1:-1])[:count]


class _SimdType(types.Type):
    def __init__(self) -> None:
        super().__init__("Simd")


@register_model(_SimdType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_SIMD = _SimdType()


def _is_contiguous_float(array: Any) -> bool:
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
    """Return a vector that holds the same value WIDTH times."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)([0] * WIDTH))

    return _SIMD(types.float64), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the WIDTH numbers from array[index] on, unchecked. The index may leave out last axes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return (_SIMD(array, index), emit) if _is_contiguous_float(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector from array[index] on, unchecked. The index may leave out last axes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, _SIMD), emit) if _is_contiguous_float(array) else None


@intrinsic
def root(_: Any, x: Any) -> Any:
    """Return the square root of each element."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(get_or_insert_function(builder.module, shape, f"llvm.sqrt.v{WIDTH}f64"), arguments)

    return _SIMD(_SIMD), emit


@intrinsic
def if_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` where a > b and `otherwise` elsewhere, element by element."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _SIMD(_SIMD, _SIMD, _SIMD, _SIMD), emit


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a · b + c as a fused multiply-add, for vectors or for plain numbers."""
    kind, suffix = (_SIMD, f"v{WIDTH}f64") if a == _SIMD else (types.float64, "f64")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(arguments[0].type, [arguments[0].type] * 3)
        return builder.call(get_or_insert_function(builder.module, shape, f"llvm.fmuladd.{suffix}"), arguments)

    return kind(kind, kind, kind), emit


def _reduction(instruction: str) -> Any:
    """Return an intrinsic that reduces a vector to one number, by combining its halves again and again."""

    @intrinsic
    def fold(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            (vector,) = arguments
            while (half := vector.type.count // 2) > 0:
                picks = [ir.VectorType(_INDEX, half)(list(range(start, start + half))) for start in (0, half)]
                vector = getattr(builder, instruction)(*(builder.shuffle_vector(vector, vector, p) for p in picks))
            return builder.extract_element(vector, _INDEX(0))

        return types.float64(_SIMD), emit

    return fold


sum_of = _reduction("fadd")
product_of = _reduction("fmul")


def _define_operator(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _SIMD(a, b), lambda context, builder, signature, arguments: getattr(builder, instruction)(*arguments)

    @overload(symbol, jit_options={"_nrt": False})
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the same signature as the lambda's
        return (lambda a, b: apply(a, b)) if a == b == _SIMD else None


_define_operator(operator.add, "fadd")
_define_operator(operator.mul, "fmul")
_define_operator(operator.sub, "fsub")
_define_operator(operator.truediv, "fdiv")
