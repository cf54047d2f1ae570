"""Reading and writing lanes of C-ordered arrays.

``array[lanes(k)]`` is the k-th run of ``LANES`` numbers, and ``array[at(k)]`` is the k-th number,
read with no test for a negative index.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, overload, register_model
from numpy.typing import NDArray

from rhc.arrays import Floats
from rhc.compiling.counting import BORROWING
from rhc.compiling.linking import LINKED
from rhc.lanes.layout import LANES
from rhc.lanes.primitives import (
    ITEM,
    NUMBERS,
    RUN,
    VECTOR,
    WORD,
    Call,
    Code,
    Kind,
    primitive,
)

_Arrays = TypeVar("_Arrays", bound=tuple[Any, ...])
_INLINED = LINKED | {"forceinline": True}


class _Counter(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Runs", RUN)


register_model(_Counter)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("next", types.EphemeralPointer(types.int64)), ("size", types.int64)]
    )
)


@lower_builtin("iternext", _Counter)  # type: ignore[untyped-decorator]
@iternext_impl(RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _count(context: Any, builder: Any, signature: Any, values: list[Code], result: Any) -> None:
    (kind,) = signature.args
    counter = cgutils.create_struct_proxy(kind)(context, builder, value=values[0])
    start = builder.load(counter.next)
    end = builder.add(start, WORD(LANES))
    builder.store(end, counter.next)
    result.set_valid(builder.icmp_signed("<=", end, counter.size))
    result.yield_(start)


def _counter(call: Call, size: Code) -> Code:
    counter = cgutils.create_struct_proxy(call.signature.return_type)(call.context, call.builder)
    counter.next, counter.size = cgutils.alloca_once_value(call.builder, WORD(0)), size
    return counter._getvalue()


def _array(call: Call, argument: int) -> Any:
    make = call.context.make_array(call.kinds[argument])
    return make(call.context, call.builder, call.values[argument])


def _pointer(call: Call, argument: int, place: list[Code]) -> Code:
    builder, array, offset = call.builder, _array(call, argument), place[-1]
    if len(place) > 1:
        offset = builder.add(builder.mul(place[0], builder.extract_value(array.shape, 1)), offset)
    return builder.gep(array.data, [offset], inbounds=True)


def _as_lanes(call: Call, pointer: Code) -> Code:
    element = call.context.get_data_type(call.kinds[0].dtype)
    return call.builder.bitcast(pointer, ir.VectorType(element, LANES).as_pointer())


@primitive(
    lambda number: RUN, lambda call: call.builder.mul(call.cast(0, types.int64), WORD(LANES))
)
def lanes(number: int) -> slice:
    """The index of a run."""
    return slice(number * LANES, (number + 1) * LANES)


@primitive(lambda item: ITEM, lambda call: call.cast(0, types.int64))
def at(item: int) -> int:
    """The index of an item, which is not negative."""
    return item


@primitive(
    lambda array: _Counter(),
    lambda call: _counter(call, call.builder.extract_value(_array(call, 0).shape, 0)),
)
def each(array: Floats) -> Iterator[Any]:
    """The index of each run of an array."""
    return map(lanes, range(len(array) // LANES))


def _borrowed(call: Call, kind: Kind, value: Code) -> Code:
    context, builder = call.context, call.builder
    if isinstance(kind, types.BaseNamedTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, kind, [_borrowed(call, *member) for member in members])
    if not isinstance(kind, types.Array):
        return value
    view = context.make_array(kind)(context, builder, value)
    view.meminfo, view.parent = view.meminfo.type(None), view.parent.type(None)
    return view._getvalue()


@primitive(lambda arrays: arrays, lambda call: _borrowed(call, call.kinds[0], call.values[0]))
def borrowed(arrays: _Arrays) -> _Arrays:
    """Views of the arrays in a named tuple, which must not outlive them.

    A view holds no reference, so passing it on is free, where counting would take a lock for each.
    """
    return arrays


BORROWING.add(borrowed)


def _gather(call: Call) -> Code:
    builder = call.builder

    def pointer(lane: int) -> Code:
        index = builder.load(_pointer(call, 1, [builder.add(call.values[2], WORD(lane))]))
        return _pointer(call, 0, [builder.zext(index, WORD)])

    return call.vector([builder.load(pointer(lane)) for lane in range(LANES)])


@primitive(lambda array, indices, part: NUMBERS, _gather)
def gather(array: Floats, indices: NDArray[np.uint32], part: slice) -> Floats:
    """The items that ``indices`` names, for a ``part`` that comes from `each`."""
    return array[indices[part]]


def _held(array: Kind, index: Kind) -> Kind | None:
    """What ``array[index]`` or ``array[row, index]`` is, if the index is one of ours."""
    axes = list(index) if isinstance(index, types.Tuple) else [index]
    if axes[-1:] not in ([RUN], [ITEM]) or getattr(array, "layout", None) != "C":
        return None
    return NUMBERS if axes[-1] == RUN else array.dtype


def _address(call: Call) -> Code:
    place = [call.values[1]]
    if isinstance(call.kinds[1], types.Tuple):
        row, last = cgutils.unpack_tuple(call.builder, call.values[1])
        place = [call.context.cast(call.builder, row, call.kinds[1][0], types.int64), last]
    pointer = _pointer(call, 0, place)
    return _as_lanes(call, pointer) if _held(*call.kinds[:2]) == NUMBERS else pointer


def _load(call: Call) -> Code:
    value = call.builder.load(_address(call), align=1)
    return call.builder.fpext(value, VECTOR) if call.signature.return_type == NUMBERS else value


def _store(call: Call) -> Code:
    address, value = _address(call), call.cast(2, _held(*call.kinds[:2]))
    call.builder.store(call.builder.fptrunc(value, address.type.pointee), address, align=1)
    return call.context.get_dummy_value()


@primitive(_held, _load)
def _get(array: Any, index: Any) -> Any:
    return array[index]


@primitive(lambda array, index, value: types.none, _store)
def _set(array: Any, index: Any, value: Any) -> None:
    array[index] = value


# As primitives, these two would also take over every other tuple that indexes an array.
@overload(operator.getitem, jit_options=_INLINED)  # type: ignore[untyped-decorator]
def _getitem(array: Kind, index: Kind) -> Callable[..., Any] | None:
    def get(array: Kind, index: Kind) -> Any:
        return _get(array, index)

    return get if _held(array, index) is not None else None


@overload(operator.setitem, jit_options=_INLINED)  # type: ignore[untyped-decorator]
def _setitem(array: Kind, index: Kind, value: Kind) -> Callable[..., Any] | None:
    def put(array: Kind, index: Kind, value: Kind) -> None:
        _set(array, index, value)

    return put if _held(array, index) is not None else None
