"""A few float32 or float64 values at a time, for loops too short for the compiler to vectorise by itself.

These are plain LLVM vectors, so they compile for any processor. They take +, -, * and /, also with a
plain number on either side. Indices are not checked. `exp` and `log` are for float32 alone.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import models, overload, register_model

from pybcdm.arrays import Array
from pybcdm.compiling.jit import intrinsic

SINGLE = types.float32
DOUBLE = types.float64
_INT = ir.IntType(32)
_CACHE_LINE = 64


class _VectorType(types.Type):
    def __init__(self, width: int, element: Any) -> None:
        self.width = width
        self.element = element
        super().__init__(name=f"{element}x{width}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.element == SINGLE else ir.DoubleType(), self.width)

    @property
    def suffix(self) -> str:
        """In the names of LLVM's functions."""
        return f"v{self.width}f{self.element.bitwidth}"


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.llvm)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: _VectorType) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.llvm.as_pointer())


def _repeated(builder: Any, value: Any, vector: _VectorType) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(vector.llvm(None), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, vector.width)(None))


def aligned_zeros(*shape: int, dtype: type = np.float32) -> Array:
    """An array that starts on a cache line, so that no vector straddles two."""
    spare: Array = np.zeros(math.prod(shape) + _CACHE_LINE, dtype)
    start = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[start : start + math.prod(shape)].reshape(shape)


def vectors_of(width: int, element: Any = SINGLE) -> tuple[Any, Any]:
    """`load(array, index)` and `repeat(number)` for vectors of this width. An index counts from the array's start."""
    vector = _VectorType(width, element)

    @intrinsic
    def load(_typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, vector), align=4)

        return vector(array, types.intp), generate

    @intrinsic
    def repeat(_typing: Any, value: Any) -> Any:
        return vector(element), lambda _c, builder, _s, arguments: _repeated(builder, arguments[0], vector)

    return load, repeat


@intrinsic
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, vector), align=4)

    return types.none(array, types.intp, vector), generate


def _lane_by_lane(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _VectorType) else right

        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return instruction(builder, *(_repeated(builder, value, vector) for value in arguments))

        return vector(*(side if side == vector else vector.element for side in (left, right))), generate

    return apply


def _define_operator(name: str, *operators: Any) -> None:
    apply = _lane_by_lane(
        lambda builder, left, right: getattr(builder, name)(left, right, flags=("contract",))
    )

    def implementation(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if isinstance(left, _VectorType) or isinstance(right, _VectorType):
            return lambda left, right: apply(left, right)  # numba needs both signatures to be the same
        return None

    for each in operators:
        overload(each, jit_options={"forceinline": True})(implementation)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv)

lesser = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greater = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# The left value, negated where the right one is negative.
signed_as = _lane_by_lane(
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, b.type(None)), builder.fneg(a), a)
)
# 1 where the left value is below the right one, else 0.
is_below = _lane_by_lane(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<", a, b), a.type))


@intrinsic
def any_at_most(_typing: Any, left: Any, right: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<=", *arguments), ir.IntType(left.width))
        return builder.icmp_unsigned("!=", mask, ir.IntType(left.width)(0))

    return types.boolean(left, right), generate


@intrinsic
def total(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        scalar = vector.llvm.element
        kind = ir.FunctionType(scalar, [scalar, vector.llvm])
        reduce = get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.{vector.suffix}")
        return builder.call(reduce, [scalar(-0.0), arguments[0]], fastmath=("reassoc",))

    return vector.element(vector), generate


@intrinsic
def sqrt(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(vector.llvm, [vector.llvm])
        return builder.call(
            get_or_insert_function(builder.module, kind, f"llvm.sqrt.{vector.suffix}"), arguments
        )

    return vector(vector), generate


@intrinsic
def exp(_typing: Any, vector: Any) -> Any:
    """To a relative 3e-6, for values within ±80: a polynomial, with the power of two added to its bits."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def times_plus(left: Any, right: Any, constant: float) -> Any:
            product = builder.fmul(left, right, flags=("contract",))
            return builder.fadd(product, vector.llvm(constant), flags=("contract",))

        # Adding 1.5 * 2^23 rounds to a whole number, and leaves it in the lowest bits.
        shifted = times_plus(arguments[0], vector.llvm(1.4426950408889634), 12582912.0)
        # Without a flag of its own, numba would mark the subtraction as free to cancel that addition.
        whole = builder.fsub(shifted, vector.llvm(12582912.0), flags=("contract",))
        scaled = builder.fmul(whole, vector.llvm(0.6931471805599453), flags=("contract",))
        rest = builder.fsub(arguments[0], scaled, flags=("contract",))
        series = vector.llvm(1 / 120)
        for coefficient in (1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
            series = times_plus(series, rest, coefficient)
        integers = ir.VectorType(_INT, vector.width)
        power = builder.shl(builder.bitcast(shifted, integers), integers(23))
        return builder.bitcast(builder.add(builder.bitcast(series, integers), power), vector.llvm)

    return vector(vector), generate


@intrinsic
def log(_typing: Any, vector: Any) -> Any:
    """To 2e-7 and rounding, for positive values: the exponent's bits, and the series of artanh for the rest."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(_INT, vector.width)
        one = vector.llvm(1.0)
        bits = builder.bitcast(arguments[0], integers)
        power = builder.ashr(builder.sub(bits, integers(0x3F3504F3)), integers(23))  # leaves about 1
        rest = builder.bitcast(builder.sub(bits, builder.shl(power, integers(23))), vector.llvm)
        ratio = builder.fdiv(builder.fsub(rest, one), builder.fadd(rest, one))
        square = builder.fmul(ratio, ratio)
        series = vector.llvm(2 / 7)
        for coefficient in (2 / 5, 2 / 3, 2.0):
            series = builder.fadd(builder.fmul(series, square), vector.llvm(coefficient))
        whole = builder.fmul(builder.sitofp(power, vector.llvm), vector.llvm(math.log(2)))
        return builder.fadd(whole, builder.fmul(ratio, series))

    return vector(vector), generate


@intrinsic
def add_to(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, vector)
        builder.store(builder.fadd(builder.load(address, align=4), arguments[2]), address, align=4)

    return types.none(array, types.intp, vector), generate
