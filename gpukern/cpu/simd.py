"""A vector type for numba, so that kernels say what stays in registers.

A vector is two registers of AVX-512 or AVX2, or four of NEON. Being wider than one register hides
the latency of a recurrence, and a wider one would not fit in the registers. Vectors have ``+``,
``-``, ``*`` and ``/``, with each other or with a number on the right. An array of vectors has
the shape (count, lanes): one index and a constant size leave no address arithmetic in a loop.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features

from gpukern.arguments import Array

# numba keeps a cache for each set of CPU features, so cached code always has the right width.
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_BYTES = 128 if "+avx512f" in _FEATURES else 64
_CACHE_LINE_BYTES = 64


def lanes_of(dtype: np.dtype[Any]) -> int:
    return _BYTES // dtype.itemsize


def vectors(count: int, dtype: np.dtype[Any]) -> Array:
    """An uninitialised array of vectors, none of which straddles a cache line needlessly."""
    size = count * _BYTES
    raw = np.empty(size + _CACHE_LINE_BYTES, dtype=np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE_BYTES
    return raw[skip : skip + size].view(dtype).reshape(count, lanes_of(dtype))


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 8 * _BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


extending.register_model(_Vector)(_Model)
_intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array_type, index_type = signature.args[:2]
    data = context.make_array(array_type)(context, builder, args[0]).data
    first = builder.bitcast(data, context.get_value_type(_Vector(array_type.dtype)).as_pointer())
    return builder.gep(first, [context.cast(builder, args[1], index_type, types.intp)])


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if kind == vector:
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    number = context.cast(builder, value, kind, vector.dtype)
    first = builder.insert_element(blank, number, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), None)
    return builder.shuffle_vector(first, blank, zeros)


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """``array[index]``, as a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, args), align=4)

    return _Vector(array.dtype)(array, index), emit


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index] = value``, for a vector or a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        spread = _spread(context, builder, args[2], value, _Vector(array.dtype))
        builder.store(spread, _pointer(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.none(array, index, value), emit


@_intrinsic
def splat(_: Any, array: Any, value: Any) -> Any:
    """A number in every lane, in the precision of ``array``."""
    vector = _Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(context, builder, args[1], value, vector)

    return vector(array, value), emit


@_intrinsic
def narrow(_: Any, low: Any, high: Any) -> Any:
    """Two vectors of float64 as one of float32."""
    vector = _Vector(types.float32)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        half = ir.VectorType(ir.FloatType(), low.count)
        every = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), list(range(vector.count)))
        return builder.shuffle_vector(*(builder.fptrunc(part, half) for part in args), every)

    return vector(low, high), emit


@_intrinsic
def exceeding(_: Any, left: Any, right: Any) -> Any:
    """An integer whose bit i says that lane i of ``left`` is greater than that of ``right``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(left.count))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(left, right), emit


@_intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest set bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return bits(bits), emit


def _unary(name: str) -> Any:
    def define(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = ir.FunctionType(args[0].type, [args[0].type])
            symbol = f"llvm.{name}.v{vector.count}f{vector.dtype.bitwidth}"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), args)

        return vector(vector), emit

    return _intrinsic(define)


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    def define(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return build(builder, args[0], _spread(context, builder, args[1], right, left))

        return left(left, right), emit

    return _intrinsic(define)


def _arithmetic(instruction: str, *operators: Any) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    def overload(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        return (lambda left, right: apply(left, right)) if isinstance(left, _Vector) else None

    for symbol in operators:
        extending.overload(symbol, jit_options={"forceinline": True})(overload)


absolute = _unary("fabs")
root = _unary("sqrt")
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv)
