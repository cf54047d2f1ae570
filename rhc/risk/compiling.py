"""Compiling with numba, which is slow to import: modules that use this are imported late."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    """Compile once for each machine. NaN and infinity keep their meaning."""
    return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Compile into each caller, so that the caller's loop can be vectorised."""
    return cast(_Function, numba.njit(forceinline=True, **_OPTIONS)(function))
