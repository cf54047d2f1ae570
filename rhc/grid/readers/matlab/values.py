"""MATLAB's values, and the little arithmetic that case files do with them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.errors import GridError

MAX_ELEMENTS = 10_000_000
"""The most elements in one matrix."""


@dataclass(frozen=True)
class Unknown:
    """A value that could not be worked out. That is an error only if the grid depends on it."""

    reason: str


class NotFollowedError(Exception):
    """An expression is beyond the evaluator, or is not valid MATLAB."""


Value: TypeAlias = Floats | str | list[list["Value"]] | dict[str, "Value"] | Unknown
"""A matrix (always of two dimensions), text, a cell array by rows, or a struct."""
Struct: TypeAlias = dict[str, Value]
Subscript: TypeAlias = Floats | None
"""None is a lone colon."""


class Logical(np.ndarray[Any, np.dtype[np.float64]]):
    """Marks a matrix of 0 and 1 that selects, rather than numbers, when used as a subscript."""


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, ".*": np.multiply,
    "/": np.divide, "./": np.divide, "^": np.power, ".^": np.power,
    "==": np.equal, "~=": np.not_equal, "<": np.less, "<=": np.less_equal,
    ">": np.greater, ">=": np.greater_equal,
    "&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or,
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log,
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "floor": np.floor, "ceil": np.ceil, "isinf": np.isinf, "isnan": np.isnan,
}  # fmt: skip


def matrix(values: Any) -> Floats:
    array = np.atleast_2d(np.asarray(values))
    if array.dtype == np.bool_:
        return array.astype(np.float64).view(Logical)
    return array.astype(np.float64, copy=False)


def numeric(value: Value) -> Floats:
    """The value as plain numbers."""
    if not isinstance(value, np.ndarray):
        raise NotFollowedError("it does arithmetic on something other than numbers")
    return np.asarray(value)


def check_elements(number: float) -> None:
    if not number <= MAX_ELEMENTS:
        raise GridError(
            f"a matrix is above the limit of {MAX_ELEMENTS:,} numbers; remove it from the case"
        )


def combine(operator: str, left_value: Value, right_value: Value) -> Floats:
    left, right = numeric(left_value), numeric(right_value)
    scalars = {"*": left.size == 1 or right.size == 1, "/": right.size == 1}
    scalars["^"] = left.size == right.size == 1
    if not scalars.get(operator, True):
        raise NotFollowedError(f"it uses {operator} between matrices")
    if any(
        1 not in pair and pair[0] != pair[1] for pair in zip(left.shape, right.shape, strict=True)
    ):
        raise NotFollowedError(f"the two sides of {operator} differ in size")
    check_elements(max(len(left), len(right)) * max(left.shape[1], right.shape[1]))
    return matrix(_ELEMENTWISE[operator](left, right))


def span(bounds: Sequence[Value]) -> Floats:
    """``start:stop`` or ``start:step:stop``."""
    if len(bounds) > 3:
        raise NotFollowedError("a range has more than two colons")
    start, *steps, stop = map(_scalar, bounds)
    step = steps[0] if steps else 1.0
    length = max(np.floor((stop - start) / step + 1e-10) + 1, 0) if step else 0
    check_elements(length)
    return matrix(start + step * np.arange(int(length)))


def concatenate(parts: Sequence[Value], axis: int) -> Floats:
    blocks = [block for block in map(numeric, parts) if block.size]
    if not blocks:
        return np.empty((0, 0))
    for number, block in enumerate(blocks, start=1):
        if (size := block.shape[1 - axis]) != (first := blocks[0].shape[1 - axis]):
            if axis == 1:
                raise NotFollowedError("the parts of a row differ in height")
            raise NotFollowedError(f"row {number} has {size} values where row 1 has {first}")
    check_elements(sum(block.size for block in blocks))
    joined = np.concatenate(blocks, axis)
    return joined.view(Logical) if all(isinstance(part, Logical) for part in parts) else joined


def call(name: str, arguments: Sequence[Value]) -> Value:
    match name, arguments:
        case _, [argument] if name in _FUNCTIONS:
            return matrix(_FUNCTIONS[name](numeric(argument)))
        case "size", [argument]:
            return matrix(numeric(argument).shape)
        case "size", [argument, axis] if _scalar(axis) in (1, 2):
            return matrix(numeric(argument).shape[int(_scalar(axis)) - 1])
        case (("zeros" | "ones"), [rows, columns]):
            shape = max(_scalar(rows), 0), max(_scalar(columns), 0)
            check_elements(max(shape[0], 1) * max(shape[1], 1))
            return np.full((int(shape[0]), int(shape[1])), float(name == "ones"))
        case "find", [argument] if numeric(argument).shape[1] == 1:
            return matrix(np.flatnonzero(numeric(argument)) + 1).T
        case "struct", []:
            return {}
    raise NotFollowedError(f"it uses {name}, which is not a variable or a function that rhc knows")


def select(table: Floats, subscripts: Sequence[Subscript]) -> Floats:
    """``table(rows, columns)``, or ``vector(positions)``."""
    rows, columns = _positions(table, subscripts)
    if rows.max(initial=-1) >= table.shape[0] or columns.max(initial=-1) >= table.shape[1]:
        raise NotFollowedError("a subscript is beyond the end of its matrix")
    chosen = table[np.ix_(rows, columns)]
    return chosen.reshape(-1, 1) if len(subscripts) == 1 and subscripts[0] is None else chosen


def assign(table: Floats, subscripts: Sequence[Subscript], value: Floats) -> Floats:
    """A copy of the table after ``table(subscripts) = value``, which may extend it."""
    rows, columns = _positions(table, subscripts)
    shape = len(rows), len(columns)
    if value.size != 1:
        if [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
            raise NotFollowedError("the two sides of = differ in size")
        value = value.reshape(shape)
    height = max(table.shape[0], int(rows.max(initial=-1)) + 1)
    width = max(table.shape[1], int(columns.max(initial=-1)) + 1)
    check_elements(height * width)
    result = np.zeros_like(table, shape=(height, width))
    result[: table.shape[0], : table.shape[1]] = table
    result[np.ix_(rows, columns)] = value
    return result


def delete(table: Floats, subscripts: Sequence[Subscript]) -> Floats:
    """A copy of the table after ``table(rows, :) = []`` or ``table(:, columns) = []``."""
    if len(subscripts) != 2 or (subscripts[0] is None) == (subscripts[1] is None):
        raise NotFollowedError("it deletes something other than whole rows or columns")
    select(table, subscripts)
    axis = int(subscripts[0] is None)
    return np.delete(table, _positions(table, subscripts)[axis], axis)


def _positions(table: Floats, subscripts: Sequence[Subscript]) -> tuple[Ints, Ints]:
    if len(subscripts) == 1 and 1 in table.shape:
        subscripts = [None, *subscripts] if len(table) == 1 else [*subscripts, None]
    if len(subscripts) != 2:
        raise NotFollowedError("a matrix is not indexed by row and column")
    rows, columns = map(_along, subscripts, table.shape)
    check_elements(len(rows) * len(columns))
    return rows, columns


def _along(subscript: Subscript, length: int) -> Ints:
    if subscript is None:
        return np.arange(length)
    numbers = np.asarray(subscript).ravel(order="F")
    if isinstance(subscript, Logical):
        return np.flatnonzero(numbers)
    if not np.all((numbers >= 1) & (numbers <= MAX_ELEMENTS) & (numbers == np.floor(numbers))):
        raise NotFollowedError("a subscript is not a whole number from 1")
    return numbers.astype(np.intp) - 1


def _scalar(value: Value) -> float:
    if (numbers := numeric(value)).size != 1:
        raise NotFollowedError("a matrix stands where one number is needed")
    return float(numbers.item())
