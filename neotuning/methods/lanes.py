"""A numba type of 32 floats that stay in vector registers.

Numba vectorises a loop over memory, but will not hold running sums in registers while it gathers rows by
index, which is all that the shuffle test does. LLVM splits this type to fit any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 32
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, offset = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    start = builder.gep(data, [context.cast(builder, arguments[1], offset, types.intp)])
    return builder.bitcast(start, ir.VectorType(context.get_data_type(array.dtype), WIDTH).as_pointer())


@intrinsic
def store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write to a contiguous float32 array from a flat offset on. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)

    return (types.void(array, offset, _LANES), build) if array.dtype == types.float32 else None


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """The values of a contiguous float32 or int16 array from a flat offset on. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, signature, arguments), align=1)
        return values if array.dtype == types.float32 else builder.sitofp(values, _FLOATS)

    return (_LANES(array, offset), build) if array.dtype in (types.float32, types.int16) else None


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.cast(builder, arguments[0], value, types.float32)
        first = builder.insert_element(ir.Constant(_FLOATS, None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))

    return _LANES(value), build


@intrinsic
def where_equal(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("==", *arguments[:2]), *arguments[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), build


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _LANES(_LANES, _LANES), build


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, width = arguments[0], WIDTH
        while width > 1:
            width //= 2
            masks = (
                ir.Constant(ir.VectorType(ir.IntType(32), width), list(range(n, n + width)))
                for n in (0, width)
            )
            values = builder.fadd(*(builder.shuffle_vector(values, values, mask) for mask in masks))
        return builder.extract_element(values, ir.IntType(32)(0))

    return types.float32(_LANES), build


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return _LANES(_LANES, _LANES), build

    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba wants the two signatures alike.
        return (lambda left, right: apply(left, right)) if left == right == _LANES else None

    overload(symbol)(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
