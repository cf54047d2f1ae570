"""Plain documents as bytes: JSON, with NumPy arrays kept beside it by path, type and shape.

Nothing in a document names a class, so reading one runs no code.
"""

import json
import math
import struct
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np

Document: TypeAlias = Any
"""Dictionaries with text for keys, lists, text, numbers, truth values, None and arrays."""

_LENGTH = struct.Struct("<Q")
_JSON = json.JSONEncoder(separators=(",", ":"), check_circular=False)
_TYPES = ("<f8", "<f4", "<i8", "|b1")


def pack(document: Document) -> bytes:
    arrays: list[tuple[list[str | int], np.ndarray]] = []
    body = _without_arrays(document, [], arrays)
    index = [(path, _stored_as(array.dtype), array.shape) for path, array in arrays]
    header = _JSON.encode([body, index]).encode()
    return b"".join((_LENGTH.pack(len(header)), header, *(a.tobytes() for _, a in arrays)))


def unpack(data: bytes) -> Document:
    """The arrays are read-only."""
    offset = _LENGTH.size + int.from_bytes(data[: _LENGTH.size], "little")
    body, index = json.loads(data[_LENGTH.size : offset].decode())
    root = [body]
    for path, kind, shape in index:
        if kind not in _TYPES:
            raise ValueError(f"an array has the type {kind}")
        array = np.frombuffer(data, kind, math.prod(shape), offset).reshape(shape)
        offset += array.nbytes
        holder, last = root, 0
        for key in path:
            holder, last = holder[last], key
        holder[last] = array if array.flags.aligned else _aligned(array)
    return root[0]


@cache
def _stored_as(kind: np.dtype) -> str:
    return "<i8" if kind.kind in "iu" else kind.newbyteorder("<").str


def _aligned(array: np.ndarray) -> np.ndarray:
    copy = array.copy()
    copy.setflags(write=False)
    return copy


def _without_arrays(
    value: Document, path: list[str | int], arrays: list[tuple[list[str | int], np.ndarray]]
) -> Document:
    if isinstance(value, np.ndarray):
        arrays.append((path, value.astype(_stored_as(value.dtype), copy=False)))
        return None
    if isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {key: _without_arrays(each, [*path, key], arrays) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(each, [*path, key], arrays) for key, each in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value
