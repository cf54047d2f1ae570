"""A hash of an object's state and of the user's code behind it, the same in every process."""

import hashlib
import inspect
import os
import site
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_OUR_PACKAGES = ("rhc", "profiles", "sim", "reports")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))


def content_hash(value: object) -> str:
    """An object that cannot be looked into gets a hash that never comes again."""
    digest = hashlib.sha256()
    try:
        for piece in _pieces(value, ()):
            digest.update(len(piece).to_bytes(8) + piece)
    except Exception:  # a user's __reduce__ may raise anything
        digest.update(os.urandom(32))
    return digest.hexdigest()


def is_installed(path: str | Path) -> bool:
    """Whether a file belongs to Python, to an installed package or to this program."""
    return any(map(Path(path).resolve().is_relative_to, _installed_folders()))


@cache
def _installed_folders() -> tuple[Path, ...]:
    libraries = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    ours = (Path(__file__).parents[2] / package for package in _OUR_PACKAGES)
    folders = *libraries, *site.getsitepackages(), site.getusersitepackages(), *ours
    return tuple(Path(str(folder)).resolve() for folder in folders)


def _pieces(value: Any, within: tuple[int, ...]) -> Iterator[bytes]:
    if id(value) in within:
        yield b"cycle %d" % within.index(id(value))
    elif isinstance(value, _PLAIN):
        yield repr(value).encode(errors="backslashreplace")
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (f"{value.dtype} {value.shape}".encode(), value.tobytes())
    elif isinstance(value, set | frozenset):
        yield from sorted(b"".join(_pieces(each, within)) for each in value)
    else:
        yield type(value).__name__.encode()
        for part in _parts(value):
            yield from _pieces(part, (*within, id(value)))
        yield b"end"


def _parts(value: Any) -> list[Any]:
    if type(value) in (list, tuple):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if isinstance(value, ModuleType):
        own = _is_users(value) and getattr(value, "__file__", None)
        return [value.__name__, Path(own).read_bytes() if own else None]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType | type):
        return [value.__qualname__, *(_definition(value) if _is_users(value) else ())]
    if isinstance(value, staticmethod | classmethod | property):
        return [getattr(value, "__func__", None), getattr(value, "fget", None)]
    if is_dataclass(value) and not _is_users(type(value)):
        return [getattr(value, field.name) for field in fields(value)]  # and not what is cached
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _definition(value: FunctionType | type) -> list[Any]:
    """A class's members, or a function's code and all that it refers to."""
    if isinstance(value, type):
        members: Mapping[str, Any] = vars(value)
        own = [
            (name, getattr(member, "func", member))
            for name, member in members.items()
            if (isinstance(member, FunctionType) or not name.startswith(("__", "_abc")))
            and not inspect.ismemberdescriptor(member)
        ]
        return [value.__bases__, own]
    used = [(n, value.__globals__[n]) for n in _names(value.__code__) if n in value.__globals__]
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, used]


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _is_users(value: Any) -> bool:
    """What a notebook defines has no file."""
    if isinstance(value, FunctionType):
        file = value.__code__.co_filename
        return not file.startswith("<frozen") and not is_installed(file)
    module = inspect.getmodule(value)
    if module is None or module.__name__ == "__main__":
        return True
    if module.__name__ == "builtins":  # as exec() has it for a class that it defines
        return any(isinstance(each, FunctionType) for each in vars(value).values())
    return bool(getattr(module, "__file__", None)) and not is_installed(str(module.__file__))
