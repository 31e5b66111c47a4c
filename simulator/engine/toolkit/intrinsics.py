"""Machine operations that numba has no word for, as portable LLVM IR."""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 16

_I32, _I64, _FLOAT = ir.IntType(32), ir.IntType(64), ir.FloatType()


def _operation(result: Any, *parameters: Any) -> Callable[[Any], Any]:
    """Make `emit(builder, *values)` callable from compiled code. None stands for an array."""

    def define(emit: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            given, values = signature.args[0], []
            unpacked = cgutils.unpack_tuple(builder, arguments[0])
            for wanted, kind, value in zip(parameters, given, unpacked, strict=True):
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value).data
                elif wanted is not None:
                    value = context.cast(builder, value, kind, wanted)
                values.append(value)
            return emit(builder, *values)

        def operation(typing: Any, *given: Any) -> Any:
            return result(types.StarArgTuple.from_types(given)), generate

        operation.__name__, operation.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(operation)

    return define


@_operation(types.int32, types.float32)
def float_bits(builder: Any, value: Any) -> Any:
    """The bits of a float32. Non-negative floats order as their bits do."""
    return builder.bitcast(value, _I32)


@_operation(types.float32, types.int32)
def bits_float(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, _FLOAT)


@_operation(types.int64, types.int64)
def lowest_bit(builder: Any, mask: Any) -> Any:
    """The position of the lowest set bit of a mask, or 64."""
    return builder.cttz(mask, cgutils.false_bit)


@_operation(types.int64, types.int64)
def bit_count(builder: Any, mask: Any) -> Any:
    return builder.ctpop(mask)


_TRIPLE = types.UniTuple(types.float32, 3)


@_operation(types.int64, None, None, None, types.int64, _TRIPLE, _TRIPLE, types.float32)
def near_mask(builder: Any, *arguments: Any) -> Any:
    """(x, y, z, first, point, period, squared radius) -> a bit for each of LANES points.

    A bit is set where the point is within the radius, by the nearest periodic image. All
    coordinates lie in [0, period], and the period of an axis with walls is infinite.
    """
    *columns, first, point, period, limit = arguments
    vector = ir.VectorType(_FLOAT, LANES)
    absolute = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector]), f"llvm.fabs.v{LANES}f32"
    )

    def spread(value: Any) -> Any:
        one = builder.insert_element(vector(ir.Undefined), value, _I32(0))
        return builder.shuffle_vector(one, one, ir.VectorType(_I32, LANES)([0] * LANES))

    total = None
    for axis, column in enumerate(columns):
        address = builder.bitcast(builder.gep(column, [first]), vector.as_pointer())
        centre = spread(builder.extract_value(point, axis))
        gap = builder.call(absolute, [builder.fsub(builder.load(address, align=4), centre)])
        around = builder.fsub(spread(builder.extract_value(period, axis)), gap)
        gap = builder.select(builder.fcmp_ordered("<", gap, around), gap, around)
        square = builder.fmul(gap, gap, flags=("contract",))
        total = square if total is None else builder.fadd(total, square, flags=("contract",))
    inside = builder.fcmp_ordered("<=", total, spread(limit))
    return builder.zext(builder.bitcast(inside, ir.IntType(LANES)), _I64)


@_operation(types.int32, None, types.int64)
def prefetch(builder: Any, array: Any, index: Any) -> Any:
    """Start loading an element into the cache."""
    address = builder.bitcast(builder.gep(array, [index]), cgutils.voidptr_t)
    signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    builder.call(function, [address, _I32(0), _I32(3), _I32(1)])
    return _I32(0)


@_operation(types.int64, None, types.int64)
def atomic_load(builder: Any, array: Any, index: Any) -> Any:
    return builder.load_atomic(builder.gep(array, [index]), "acquire", 8, typ=_I64)


@_operation(types.int64, None, types.int64, types.int64)
def atomic_add(builder: Any, array: Any, index: Any, amount: Any) -> Any:
    return builder.atomic_rmw("add", builder.gep(array, [index]), amount, "acq_rel")


@_operation(types.boolean, None, types.int64, types.int64)
def atomic_claim(builder: Any, array: Any, index: Any, seen: Any) -> Any:
    """Add one to a counter if it still holds `seen`, and say whether it did."""
    address, following = builder.gep(array, [index]), builder.add(seen, _I64(1))
    return builder.extract_value(builder.cmpxchg(address, seen, following, "acq_rel", "acquire"), 1)


@_operation(types.int32)
def yield_core(builder: Any) -> Any:
    """Let the operating system run another thread."""
    name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_I32, []), name)
    return builder.call(function, [])
