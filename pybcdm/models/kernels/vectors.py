"""Eight float32 values at a time, for loops too short for the compiler to vectorise by itself.

These are plain LLVM vectors, so they compile for any processor. Indices are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_LLVM_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FUSED = ("contract",)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float32x8")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)


_vector = _VectorType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _LLVM_VECTOR.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _vector(array, types.intp), generate


@intrinsic
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.none(array, types.intp, _vector), generate


@intrinsic
def repeat(_typing: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_LLVM_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _vector(types.float32), generate


@intrinsic
def add(_typing: Any, left: Any, right: Any) -> Any:
    return _vector(_vector, _vector), lambda _c, builder, _s, arguments: builder.fadd(
        *arguments, flags=_FUSED
    )


@intrinsic
def multiply(_typing: Any, left: Any, right: Any) -> Any:
    return _vector(_vector, _vector), lambda _c, builder, _s, arguments: builder.fmul(
        *arguments, flags=_FUSED
    )


@intrinsic
def any_at_most(_typing: Any, left: Any, right: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<=", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", mask, ir.IntType(WIDTH)(0))

    return types.boolean(_vector, _vector), generate
