"""Sixteen single-precision numbers as one value in a kernel, for loops too short for Numba's own vectoriser.

LLVM splits them into whatever the processor has. They add, subtract and multiply with the usual operators.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
_FLOATS, _INDEX = ir.VectorType(ir.FloatType(), WIDTH), ir.IntType(32)


class _Vector(types.Type):
    pass


_VECTOR = _Vector("Vector")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(order))


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@intrinsic
def load(typing: Any, array: Any, position: Any) -> Any:
    """From a flat position of an array of float32."""
    return _VECTOR(array, types.intp), lambda *parts: parts[1].load(_address(*parts), align=4)


@intrinsic
def store(typing: Any, array: Any, position: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _VECTOR), generate


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number sixteen times."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffled(builder, builder.insert_element(_FLOATS(ir.Undefined), arguments[0], _INDEX(0)), [0] * WIDTH)

    return _VECTOR(types.float32), generate


def _pairwise(combine: Callable[..., Any]) -> Any:
    def typed(typing: Any, one: Any, other: Any) -> Any:
        return _VECTOR(_VECTOR, _VECTOR), lambda _, builder, __, arguments: combine(builder, *arguments)

    return intrinsic(typed)


def _reduction(combine: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for half in (8, 4, 2, 1):
            vector = combine(builder, vector, _shuffled(builder, vector, [lane ^ half for lane in range(WIDTH)]))
        return builder.extract_element(vector, _INDEX(0))

    def typed(typing: Any, vector: Any) -> Any:
        return types.float32(_VECTOR), generate

    return intrinsic(typed)


larger, smaller = _pairwise(_larger), _pairwise(_smaller)
total, largest = _reduction(ir.IRBuilder.fadd), _reduction(_larger)


@intrinsic
def if_above(typing: Any, one: Any, other: Any, value: Any) -> Any:
    """The value where the first is above the second, and 0 elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), arguments[2], _FLOATS([0.0] * WIDTH))

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@intrinsic
def bits_above(typing: Any, one: Any, other: Any) -> Any:
    """One bit for each place where the first is above the second."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_VECTOR, _VECTOR), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.cttz(arguments[0], cgutils.true_bit)


def _overload(operation: Any, combine: Callable[..., Any]) -> None:
    combined = _pairwise(combine)

    @overload(operation, jit_options={"forceinline": True})
    def implementation(one: Any, other: Any) -> Any:
        def apply(one: Any, other: Any) -> Any:
            return combined(one, other)

        return apply if one == other == _VECTOR else None


_overload(operator.add, ir.IRBuilder.fadd)
_overload(operator.sub, ir.IRBuilder.fsub)
_overload(operator.mul, ir.IRBuilder.fmul)
_overload(operator.truediv, ir.IRBuilder.fdiv)
