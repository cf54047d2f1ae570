"""Kernels that call one another, with LLVM's work on each done once.

numba makes a whole program of every function: it wraps it for Python and for C, optimises it and
generates its machine code, and then does the last two again within each caller. So a kernel has a
twin for other kernels to call, which is only translated. The kernel that Python calls finishes it.
"""

import logging
from collections.abc import Callable
from typing import Any

import numba
from llvmlite.binding import Linkage, parse_assembly
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import AnnotateTypes

from rhc.compiling.counting import SpareCounting

_steps = logging.getLogger("rhc.compiling")
"""A record as each function begins, and one that is ``finished`` as a whole kernel ends."""


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into its callers."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        self._shared_module = code = self._final_module
        for function in code.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        # The machine gets only the variables in which numba stores the functions' environments.
        variables = [each for each in code.global_variables if each.linkage == Linkage.common]
        empty = self._codegen._create_empty_module(self.name)
        self._final_module = parse_assembly("\n".join(map(str, (empty, *variables))))


class _Pipeline(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        pipeline.add_pass_after(SpareCounting, AnnotateTypes)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        _steps.debug("Compiling %s.", function.__name__, extra={"finished": False})
        if self.state.flags.no_cpython_wrapper:
            self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)
        try:
            return super().compile_extra(function)
        finally:
            _steps.debug("Compiled %s.", function.__name__, extra={"finished": True})


LINKED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _Pipeline}
"""The options of ``njit`` for a function that only compiled code calls."""


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A function that is compiled when it is first called, with these options of ``njit``."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._twin = numba.njit(**options, **LINKED)(function)
        options |= {"nopython": True, "no_cfunc_wrapper": True, "forceinline": False}
        super().__init__(function, {}, options, pipeline_class=_Pipeline)

    @property
    def _numba_type_(self) -> object:
        """What compiled code takes this function to be."""
        return numba.types.Dispatcher(self._twin)

    def __reduce__(self) -> str:
        """By name, as a plain function is pickled."""
        return str(self.py_func.__name__)
