"""Compiling kernels with numba, and keeping their code on disk for as long as it is current.

numba notices an edit only to a kernel's own file, and not to the functions and constants that it
takes from others. But it files the code under the kernel's qualified name. So that name is given
a digest of the kernel's module, and of every module of ours that it imports, directly or not.

In a kernel, copy an array by a loop: assigning one to a slice compiles numba's error message, which
takes seconds.
"""

import ast
import hashlib
import inspect
import logging
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from rhc.compiling.linking import Kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache on disk, whose failure to write ends no run."""

    def save_overload(self, signature: object, result: object) -> None:
        try:
            super().save_overload(signature, result)
        except OSError as error:
            problem = f"Compiled code cannot be written to {self.cache_path} ({error.strerror})"
            _warn_of_no_cache(problem, "make room on that disk, or ")


@dataclass(frozen=True)
class _Compiler:
    liberties: frozenset[str]
    """What LLVM may do with rounding. NaN and infinity always keep their meaning."""

    def compiled(self, function: _Function) -> _Function:
        """Compile once for each machine or, where no cache can be written, for each process."""
        function.__qualname__ += f"_{_digest(function.__module__)}"
        kernel = self._compile(function, nogil=True, forceinline=False)
        try:
            kernel._cache = _Cache(function)  # type: ignore[attr-defined]
        except RuntimeError:
            _warn_of_no_cache("Compiled code cannot be kept here", "")
        return kernel

    def inlined(self, function: _Function) -> _Function:
        """Compile into each caller, so that the caller's loop can be vectorised."""
        return self._compile(function, forceinline=True)

    def _compile(self, function: _Function, **options: bool) -> _Function:
        if numba.config.DISABLE_JIT:
            return function
        kernel = Kernel(function, error_model="numpy", fastmath=set(self.liberties), **options)
        return cast(_Function, kernel)


_free = _Compiler(frozenset({"contract", "reassoc", "nsz"}))
compiled, inlined = _free.compiled, _free.inlined
strictly = _Compiler(frozenset())
"""Rounds just as is written, so that compiling again, as for a resumed run, changes no bit."""


@cache
def _digest(module: str) -> str:
    """A hash of numba's version, and of the source of all that a kernel in this module can use."""
    ours = {"rhc", module.partition(".")[0]}
    sources, waiting = dict[str, bytes](), [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and name in sys.modules and name.partition(".")[0] in ours:
            sources[name] = _source(name)
            waiting += _imports(name)
    parts = numba.__version__.encode(), *(sources[name] for name in sorted(sources))
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


@cache
def _source(module: str) -> bytes:
    try:
        return inspect.getsource(sys.modules[module]).encode()
    except (OSError, TypeError):  # an empty file, or an install without sources
        return b""


@cache
def _imports(module: str) -> tuple[str, ...]:
    """The full names that a module imports at its top level, of which some are modules."""
    names = []
    for statement in ast.parse(_source(module)).body:
        if isinstance(statement, ast.Import):
            names += [each.name for each in statement.names]
        elif isinstance(statement, ast.ImportFrom) and (origin := statement.module):
            names += [origin, *(f"{origin}.{each.name}" for each in statement.names)]
    return tuple(names)


@cache
def _warn_of_no_cache(problem: str, fix: str) -> None:
    logging.getLogger("sim").warning(
        f"{problem}, so each run compiles it again. "
        f"To keep it, {fix}set NUMBA_CACHE_DIR to a folder that can be written."
    )
