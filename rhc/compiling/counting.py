"""Sparing a function the counting of references to arrays that it only borrows.

numba counts each array of a tuple whenever the tuple is named. With a hundred arrays to a tuple,
that is half of all the code that LLVM is given.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import AnalysisPass, register_pass

BORROWING: set[Callable[..., Any]] = {enumerate, zip}
"""Functions whose result holds only the arrays that they were given."""
_PASSING_ON = {"build_tuple", "cast", "exhaust_iter", "getiter", "iternext", "pair_first"}


@register_pass(mutates_CFG=False, analysis_only=True)
class SpareCounting(AnalysisPass):  # type: ignore[misc]
    """Count nothing if all arrays are the caller's, or views of those, and none is returned."""

    _name = "rhc_spare_counting"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        if not _holds_arrays(state, state.return_type) and all(
            _is_borrowed(state, each.value)
            for block in state.func_ir.blocks.values()
            for each in block.find_insts(ir.Assign)
            if _holds_arrays(state, state.typemap[each.target.name])
        ):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
            vars(state.targetctx).pop("nrt", None)  # a cached property, which the copy would share
        return False


def _holds_arrays(state: Any, kind: object) -> bool:
    return bool(state.targetctx.data_model_manager[kind].contains_nrt_meminfo())


def _is_borrowed(state: Any, value: Any) -> bool:
    """Whether this value of numba's IR is sure to hold no new array."""
    if not isinstance(value, ir.Expr):
        return isinstance(value, ir.Arg | ir.Var)
    if value.op == "call":
        called = state.typemap[value.func.name]
        is_tuple = isinstance(called, types.NamedTupleClass)
        return is_tuple or getattr(called, "typing_key", None) in BORROWING
    if value.op not in ("getattr", "getitem", "static_getitem"):
        return value.op in _PASSING_ON
    whole = state.typemap[value.value.name]
    if not isinstance(whole, types.Array):
        return isinstance(whole, types.BaseTuple)
    if value.op == "getattr":  # a method's result is judged where it is called
        method = state.typingctx.resolve_getattr(whole, value.attr)
        return isinstance(method, types.BoundFunction)
    index = value.index if value.op == "getitem" else value.index_var
    return index is not None and not _holds_arrays(state, state.typemap[index.name])
