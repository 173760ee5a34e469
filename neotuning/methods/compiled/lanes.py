"""A numba type of 32 floats that stay in vector registers.

Numba vectorises a loop over memory, but will not hold running sums in registers while it gathers rows by
index, which is all that the shuffle test does. LLVM splits this type to fit any processor. Where that
fails, the kde decoder runs the same test in NumPy.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

# Numba's own annotations do not drop the first argument, which callers never pass.
intrinsic: Any = extending.intrinsic

WIDTH = 32
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
# So few bits that its multiples are exact in float32.
_COARSE_LOG_2 = 355 / 512


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Float32 that starts on a cache line: a vector across two lines takes twice as long to load."""
    size = int(np.prod(shape))
    buffer = np.empty(size + 16, dtype=np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(shape)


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
def sum_rows(typing: Any, rows: Any, offsets: Any, first: Any, last: Any) -> Any:
    """The sum of ``load(rows, offset)`` over ``offsets.flat[first:last]``, which holds two or more.

    Written as a numba function, this spends as long on counting references to its arrays as on adding.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, table = (
            context.make_array(k)(context, builder, a).data
            for k, a in zip((rows, offsets), arguments, strict=False)
        )
        start, stop = (
            context.cast(builder, a, k, types.intp) for k, a in zip((first, last), arguments[2:], strict=True)
        )

        def row(position: Any, ahead: int) -> Any:
            offset = builder.load(builder.gep(table, [builder.add(position, position.type(ahead))]))
            address = builder.gep(values, [builder.zext(offset, position.type)])
            return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=1)

        def add(running: Any, lanes: Any) -> None:
            builder.store(builder.fadd(builder.load(running), lanes), running)

        # Two running sums hide the latency of an addition.
        even, odd = (cgutils.alloca_once_value(builder, row(start, ahead)) for ahead in (0, 1))
        two, final = start.type(2), builder.sub(stop, start.type(1))
        with cgutils.for_range_slice(builder, builder.add(start, two), final, two) as (position, _):
            add(even, row(position, 0))
            add(odd, row(position, 1))
        with builder.if_then(builder.trunc(builder.sub(stop, start), ir.IntType(1))):
            add(even, row(final, 0))
        return builder.fadd(builder.load(even), builder.load(odd))

    suits = rows.dtype == types.float32 and offsets.dtype == types.uint32
    return (_LANES(rows, offsets, first, last), build) if suits else None


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.cast(builder, arguments[0], value, types.float32)
        first = builder.insert_element(ir.Constant(_FLOATS, None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))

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
def gaussian(typing: Any, lanes: Any) -> Any:
    """exp(-x^2) to float32's precision, but at least exp(-80), which keeps slow denormal numbers away."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def constant(value: float) -> Any:
            return ir.Constant(_FLOATS, [value] * WIDTH)

        square = builder.fmul(arguments[0], arguments[0])
        square = builder.select(builder.fcmp_ordered("<", square, constant(80)), square, constant(80))
        # exp(-square) = 2^-halvings * exp(rest), with the rest small enough for a short series.
        scaled = builder.fadd(builder.fmul(square, constant(1 / math.log(2))), constant(0.5))
        halvings = builder.fptosi(scaled, _INTEGERS)
        count = builder.sitofp(halvings, _FLOATS)
        rest = builder.fsub(builder.fmul(count, constant(_COARSE_LOG_2)), square)
        rest = builder.fadd(rest, builder.fmul(count, constant(math.log(2) - _COARSE_LOG_2)))
        series = constant(1 / math.factorial(7))
        for power in range(6, -1, -1):
            series = builder.fadd(builder.fmul(series, rest), constant(1 / math.factorial(power)))
        in_exponent = builder.shl(halvings, ir.Constant(_INTEGERS, [23] * WIDTH))
        return builder.bitcast(builder.sub(builder.bitcast(series, _INTEGERS), in_exponent), _FLOATS)

    return _LANES(_LANES), build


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
