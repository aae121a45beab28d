"""Distances from one point to sixteen points or boxes at once, for Numba kernels.

Numba does not vectorise such short loops, so these spell the vectors out for LLVM, which maps
them onto whatever the processor has (AVX-512, AVX2, NEON).

A point is a tuple of float32. A group of points is `points[group, axis, lane]`, and a group of
boxes is `boxes[group, axis, 0 or 1, lane]` for (low, high). Both are C-contiguous float32.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

LANES = 16

# Kernels call an intrinsic without its first argument, which its annotations cannot express.
intrinsic: Any = extending.intrinsic

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
# For each byte, the positions of its set bits and then of the others.
_SET_BITS = np.array(
    [sorted(range(8), key=lambda bit: ~byte >> bit & 1) for byte in range(256)], np.uint32
)


@intrinsic
def nearest_point(_: Any, points: Any, group: Any, point: Any) -> Any:
    """The smallest squared distance to a group of points."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _smallest(builder, _to_points(context, builder, signature, arguments))

    return types.float32(points, types.intp, point), generate


@intrinsic
def nearest_point_lane(_: Any, points: Any, group: Any, point: Any) -> Any:
    """Which of a group of points is the nearest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _lowest_lane(builder, _to_points(context, builder, signature, arguments))

    return types.intp(points, types.intp, point), generate


@intrinsic
def nearest_box_lane(_: Any, boxes: Any, group: Any, point: Any) -> Any:
    """Which of a group of boxes is the nearest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _lowest_lane(builder, _to_boxes(context, builder, signature, arguments))

    return types.intp(boxes, types.intp, point), generate


@intrinsic
def boxes_within(_: Any, boxes: Any, group: Any, point: Any, limit: Any) -> Any:
    """A bit for each of a group of boxes whose squared distance is under `limit`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        squares = _to_boxes(context, builder, signature, arguments)
        return _bits(builder, builder.fcmp_ordered("<", squares, _splat(builder, arguments[3])))

    return types.intp(boxes, types.intp, point, types.float32), generate


@intrinsic
def row_as_point(_: Any, rows: Any, index: Any, like: Any) -> Any:
    """A row of a C-contiguous float32 array, as a tuple with the length of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(rows)(context, builder, arguments[0]).data
        row = builder.gep(data, [builder.mul(arguments[1], arguments[1].type(len(like)))])
        values = [builder.load(cgutils.gep(builder, row, axis)) for axis in range(len(like))]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(types.float32, len(like))(rows, types.intp, like), generate


@intrinsic
def append_lanes(_: Any, queue: Any, size: Any, entry: Any, lanes: Any) -> Any:
    """Append `entry` + j to a uint32 queue for each bit j of `lanes`, and give the new size.

    It writes up to sixteen values beyond that size, so the queue needs the room.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(queue)(context, builder, arguments[0]).data
        table = context.make_constant_array(builder, types.uint32[:, ::1], _SET_BITS)
        rows = context.make_array(types.uint32[:, ::1])(context, builder, table).data
        half = ir.VectorType(ir.IntType(32), 8)
        size, entry, lanes = arguments[1:]
        for shift in (0, 8):
            byte = builder.and_(builder.lshr(lanes, lanes.type(shift)), lanes.type(255))
            bits = builder.load(
                builder.gep(builder.bitcast(rows, half.as_pointer()), [byte]), align=4
            )
            entries = builder.add(bits, _splat(builder, builder.add(entry, entry.type(shift)), 8))
            end = builder.bitcast(builder.gep(data, [size]), half.as_pointer())
            builder.store(entries, end, align=4)
            size = builder.add(size, builder.ctpop(byte))
        return size

    return types.intp(queue, types.intp, types.uint32, types.intp), generate


def _to_points(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    coordinates = _coordinates(builder, arguments[2])
    vectors = _load(context, builder, signature, arguments, len(coordinates))
    return _sum_of_squares(builder, list(map(builder.fsub, coordinates, vectors)))


def _to_boxes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    coordinates = _coordinates(builder, arguments[2])
    vectors = _load(context, builder, signature, arguments, 2 * len(coordinates))
    gaps = []
    for coordinate, low, high in zip(coordinates, vectors[::2], vectors[1::2], strict=True):
        closest = builder.select(builder.fcmp_ordered(">", coordinate, low), coordinate, low)
        closest = builder.select(builder.fcmp_ordered("<", closest, high), closest, high)
        gaps.append(builder.fsub(coordinate, closest))
    return _sum_of_squares(builder, gaps)


def _load(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> list:
    """The `count` vectors of one group."""
    first = builder.mul(arguments[1], arguments[1].type(count))
    group = _sixteen(context, builder, signature.args[0], arguments[0], first)
    return [builder.load(cgutils.gep(builder, group, row), align=4) for row in range(count)]


def _sixteen(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    """A pointer to the `row`-th sixteen values of a contiguous array."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


def _coordinates(builder: Any, point: Any) -> list:
    return [_splat(builder, value) for value in cgutils.unpack_tuple(builder, point)]


def _splat(builder: Any, value: Any, lanes: int = LANES) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes)(None))


def _sum_of_squares(builder: Any, vectors: list) -> Any:
    total = builder.fmul(vectors[0], vectors[0])
    for vector in vectors[1:]:
        total = _call(builder, f"llvm.fmuladd.v{LANES}f32", _FLOATS, vector, vector, total)
    return total


def _smallest(builder: Any, squares: Any) -> Any:
    # Non-negative floats sort as their bits do, and the integer reduction is the quicker.
    bits = builder.bitcast(squares, _INTEGERS)
    result = _call(builder, f"llvm.vector.reduce.umin.v{LANES}i32", ir.IntType(32), bits)
    return builder.bitcast(result, ir.FloatType())


def _lowest_lane(builder: Any, squares: Any) -> Any:
    minimum = _splat(builder, _smallest(builder, squares))
    lowest = builder.fcmp_unordered("<=", squares, minimum)
    return builder.cttz(_bits(builder, lowest), cgutils.true_bit)


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), cgutils.intp_t)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)
