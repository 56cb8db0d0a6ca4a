"""Sixteen 32-bit floats as one value in compiled code, on any processor that LLVM knows.

The compiler will not vectorise a loop over so many arrays by itself, since they might overlap.
Nothing here checks an index.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.datamodel import models

LANES = 16
#: Compiled code alone can hold one.
Vector = Any
# A packed number keeps five bits of a float's exponent and eleven of its fraction: 2⁻³¹ up to 2.
_SHIFT, _BIAS = 12, 96 << 23
_FLOATS, _WORDS, _HALVES = (
    ir.VectorType(t, LANES) for t in (ir.FloatType(), *map(ir.IntType, (32, 16)))
)


class _Vector(types.Type):
    pass


_VECTOR = _Vector("Vector16")


@extending.register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def pack(values: np.ndarray) -> np.ndarray:
    """To 16 bits, within one part in 4,000."""
    bits = np.clip(values, 2.0**-31, 1.999).astype(np.float32).view(np.uint32)
    return ((bits - _BIAS + (1 << _SHIFT - 1)) >> _SHIFT).astype(np.uint16)


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), kind.as_pointer())


@extending.intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """From a flat array, of floats or of packed numbers."""

    def make(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _FLOATS if array.dtype == types.float32 else _HALVES
        found = builder.load(_address(context, builder, signature, values, kind), align=2)
        if kind is _FLOATS:
            return found
        bits = builder.shl(builder.zext(found, _WORDS), _WORDS([_SHIFT] * LANES))
        return builder.bitcast(builder.add(bits, _WORDS([_BIAS] * LANES)), _FLOATS)

    return _VECTOR(array, types.int64), make


@extending.intrinsic
def store(typing: Any, array: Any, at: Any, value: Any) -> Any:
    """What is nearly subnormal becomes zero, since arithmetic on that is very slow."""

    def make(context: Any, builder: Any, signature: Any, values: Any) -> None:
        size = builder.and_(builder.bitcast(values[2], _WORDS), _WORDS([0x7FFFFFFF] * LANES))
        is_kept = builder.icmp_signed(">", size, _WORDS([40 << 23] * LANES))
        kept = builder.select(is_kept, values[2], _FLOATS([0.0] * LANES))
        builder.store(kept, _address(context, builder, signature, values, _FLOATS), align=4)

    return types.void(array, types.int64, _VECTOR), make


@extending.intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Ask for a line to come to the second cache. Past the array's end, it does nothing."""

    def make(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, word = _address(context, builder, signature, values, ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(2), word(1)])

    return types.void(array, types.int64), make


@extending.intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def make(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_FLOATS(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _WORDS([0] * LANES))

    return _VECTOR(types.float32), make


def _define(function: Callable, instruction: str) -> None:
    @extending.type_callable(function)
    def typer(context: Any) -> Any:
        return lambda a, b: _VECTOR if a == b == _VECTOR else None

    @extending.lower_builtin(function, _Vector, _Vector)
    def make(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values, flags=["contract"])


for _pair in zip(
    (operator.add, operator.sub, operator.mul, operator.truediv),
    ("fadd", "fsub", "fmul", "fdiv"),
    strict=True,
):
    _define(*_pair)
