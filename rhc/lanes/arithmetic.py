"""Arithmetic on all lanes at once: + − × ÷, ``abs``, ``>`` and the functions here."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from rhc.arrays import Floats, Mask
from rhc.lanes.layout import LANES
from rhc.lanes.primitives import FLAGS, NUMBERS, Call, Code, Kind, primitive


def _widest(*kinds: Kind) -> Kind:
    return NUMBERS if NUMBERS in kinds else types.float64


def _operands(call: Call, first: int = 0) -> list[Code]:
    kind = _widest(*call.kinds[first:])
    return [call.cast(argument, kind) for argument in range(first, len(call.values))]


def _of_llvm(name: str, call: Call) -> Code:
    values = _operands(call)
    suffix = f"v{LANES}f64" if NUMBERS in call.kinds else "f64"
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    function = cgutils.get_or_insert_function(call.builder.module, kind, f"llvm.{name}.{suffix}")
    return call.builder.call(function, values)


def _compare(comparison: str, call: Call) -> Code:
    return call.builder.fcmp_ordered(comparison, *_operands(call))


def _extreme(comparison: str, call: Call) -> Code:
    return call.builder.select(_compare(comparison, call), *_operands(call))


def _instruction(name: str, call: Call) -> Code:
    # Reordered sums would differ between a callee that is compiled afresh and one from the cache.
    liberties = call.context.fastmath
    flags = sorted(liberties.flags - {"reassoc"}) if liberties else []
    return getattr(call.builder, name)(*_operands(call), flags=flags)


def _any(call: Call) -> Code:
    bits = call.builder.bitcast(call.values[0], ir.IntType(LANES))
    return call.builder.icmp_unsigned("!=", bits, bits.type(0))


@primitive(lambda value: NUMBERS, lambda call: call.cast(0, NUMBERS))
def splat(value: float) -> Floats:
    """The same number in every lane."""
    return np.full(LANES, value)


@primitive(lambda left, right, addend: _widest(left, right, addend), partial(_of_llvm, "fmuladd"))
def multiply_add(left: Floats | float, right: Floats | float, addend: Floats | float) -> Any:
    """In one instruction if the processor has it, for a number just as for lanes."""
    return left * right + addend


@primitive(lambda value: _widest(value), partial(_of_llvm, "sqrt"))
def square_root(value: Floats | float) -> Any:
    return np.sqrt(value)


@primitive(lambda left, right: _widest(left, right), partial(_extreme, "<"))
def minimum(left: Floats | float, right: Floats | float) -> Any:
    """``right`` wherever either is NaN, as for `maximum`."""
    return np.where(left < right, left, right)


@primitive(lambda left, right: _widest(left, right), partial(_extreme, ">"))
def maximum(left: Floats | float, right: Floats | float) -> Any:
    return np.where(left > right, left, right)


@primitive(
    lambda condition, chosen, other: NUMBERS if condition == FLAGS else _widest(chosen, other),
    lambda call: call.builder.select(
        call.values[0], *(call.cast(argument, call.signature.return_type) for argument in (1, 2))
    ),
)
def where(condition: Mask, chosen: Floats | float, other: Floats | float) -> Floats:
    return np.where(condition, chosen, other)


@primitive(lambda flags: types.boolean, _any)
def any_lane(flags: Mask) -> bool:
    """Whether a flag is set in any of the lanes."""
    return bool(flags.any())


def _define(operation: Callable[..., Any], result: Kind, emit: Callable[[Call], Code]) -> None:
    def typer(left: Kind, right: Kind) -> Kind | None:
        return result if NUMBERS in (left, right) else None

    patterns = (NUMBERS, NUMBERS), (NUMBERS, types.Number), (types.Number, NUMBERS)
    primitive(typer, emit, *patterns)(operation)


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operation in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operation, NUMBERS, partial(_instruction, _code))
_define(operator.gt, FLAGS, partial(_compare, ">"))
primitive(lambda value: value if value == NUMBERS else None, partial(_of_llvm, "fabs"), [NUMBERS])(
    abs
)
