"""A numba type for several numbers side by side, with arithmetic on all of them at once.

LLVM does not vectorise a loop that reads and writes rows of one array, as elimination does.
"""

import operator
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from rhc.arrays import Floats

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    row, block = (
        context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2)
    )
    place = [row, builder.mul(block, block.type(LANES))]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, place)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


if TYPE_CHECKING:

    def load(array: Floats, row: int, block: int) -> Floats:
        """The ``block``-th run of ``LANES`` numbers in a row of a C-ordered array."""

    def store(array: Floats, row: int, block: int, value: Floats) -> None: ...

    def splat(value: float) -> Floats:
        """The same number in every lane."""

else:

    @intrinsic
    def load(_, array, row, block):
        def emit(context, builder, signature, arguments):
            return builder.load(_address(context, builder, signature, arguments), align=8)

        return _lanes(array, row, block), emit

    @intrinsic
    def store(_, array, row, block, value):
        def emit(context, builder, signature, arguments):
            builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)

        return types.none(array, row, block, value), emit

    @intrinsic
    def splat(_, value):
        def emit(context, builder, signature, arguments):
            vector = _VECTOR(None)
            for lane in range(LANES):
                vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
            return vector

        return _lanes(types.float64), emit

    def _define(operation, instruction):
        @intrinsic
        def apply(_, left, right):
            def emit(context, builder, signature, arguments):
                return getattr(builder, instruction)(*arguments, flags=("contract", "nsz"))

            return _lanes(_lanes, _lanes), emit

        @overload(operation)
        def choose(left, right):
            return (lambda left, right: apply(left, right)) if left == right == _lanes else None

    _define(operator.add, "fadd")
    _define(operator.sub, "fsub")
    _define(operator.mul, "fmul")
    _define(operator.truediv, "fdiv")
