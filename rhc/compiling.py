"""Compiling kernels with numba."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class _Compiler:
    liberties: frozenset[str]
    """What LLVM may do with rounding. NaN and infinity always keep their meaning."""

    def compiled(self, function: _Function) -> _Function:
        """Compile once for each machine or, where no cache can be written, for each process."""
        try:
            return self._compile(function, cache=True, nogil=True)
        except RuntimeError:
            _warn_of_no_cache()
            return self._compile(function, nogil=True)

    def inlined(self, function: _Function) -> _Function:
        """Compile into each caller, so that the caller's loop can be vectorised."""
        return self._compile(function, forceinline=True)

    def _compile(self, function: _Function, **options: bool) -> _Function:
        compile_ = numba.njit(error_model="numpy", fastmath=set(self.liberties), **options)
        return cast(_Function, compile_(function))


_free = _Compiler(frozenset({"contract", "reassoc", "nsz"}))
compiled, inlined = _free.compiled, _free.inlined
strictly = _Compiler(frozenset())
"""Rounds just as is written, so that the bits do not depend on how a loop fills the lanes."""


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("sim").warning(
        "Compiled code cannot be kept here, so each run compiles it again. "
        "To keep it, set NUMBA_CACHE_DIR to a folder that can be written."
    )
