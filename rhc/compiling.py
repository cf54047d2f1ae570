"""Compiling kernels with numba."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
# NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def compiled(function: _Function) -> _Function:
    """Compile once for each machine or, where no cache can be written, for each process."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:
        _warn_of_no_cache()
        return cast(_Function, numba.njit(nogil=True, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Compile into each caller, so that the caller's loop can be vectorised."""
    return cast(_Function, numba.njit(forceinline=True, **_OPTIONS)(function))


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("sim").warning(
        "Compiled code cannot be kept here, so each run compiles it again. "
        "To keep it, set NUMBA_CACHE_DIR to a folder that can be written."
    )
