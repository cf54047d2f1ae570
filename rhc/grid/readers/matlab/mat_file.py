"""MAT-files of versions 5 to 7: numbers, text, cells and structs.

SciPy's reader trusts the sizes that a file declares, and unpacks without limit. This one checks
each against the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.readers.files import MAX_BYTES, MAX_NESTING
from rhc.grid.readers.matlab.values import Struct, Unknown, Value, check_elements

_HEADER_BYTES = 128
_MAX_PARTS = 600_000
"""An array has five, and a table of text one more a row."""
# Types of data element, and classes of array, as the format numbers them.
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_DTYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    17: "u2", 18: "u4",
}  # fmt: skip
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX = 0x800
_FIX = "save it again in MATLAB with save(name, 'mpc', '-v7')"


def read_mat_file(content: bytes) -> Struct:
    if content.startswith(b"MATLAB 7.3"):
        raise GridError(f"MAT-files of version 7.3 are not read; {_FIX}")
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise GridError(f"this is not a MAT-file of versions 5 to 7; {_FIX}")
    try:
        with np.errstate(all="ignore"):
            return dict(_Parser(order).variables(memoryview(content)[_HEADER_BYTES:]))
    except GridError:
        raise
    except (ValueError, LookupError, OverflowError, struct.error, zlib.error):
        raise GridError(f"the MAT-file is damaged or cut short; {_FIX}") from None


class _Parser:
    def __init__(self, order: str) -> None:
        self._order = order
        self._bytes_left = MAX_BYTES
        self._parts = 0

    def variables(self, data: memoryview) -> Iterator[tuple[str, Value]]:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                [(kind, body)] = self._elements(self._unpack(body))
            if kind != _MATRIX:
                raise ValueError
            yield self._array(body, depth=0)

    def _unpack(self, body: memoryview) -> memoryview:
        unpacked = zlib.decompressobj().decompress(body, self._bytes_left + 1)
        self._bytes_left -= len(unpacked)
        if self._bytes_left < 0:
            raise GridError(
                f"unpacked, the file is above the limit of {MAX_BYTES >> 20} MB; "
                "save the case without other variables"
            )
        return memoryview(unpacked)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position < len(data):
            self._spend(1)
            kind, size = struct.unpack_from(f"{self._order}II", data, position)
            start = position + 8
            position = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # Up to four bytes of data share the tag's eight.
                kind, size, start, position = kind & 0xFFFF, kind >> 16, start - 4, start
            if start + size > len(data):
                raise ValueError
            yield kind, data[start : start + size]

    def _spend(self, parts: int) -> None:
        self._parts += parts
        if self._parts > _MAX_PARTS:
            raise GridError(
                f"the file has more than the limit of {_MAX_PARTS:,} parts; "
                "save the case without other variables"
            )

    def _array(self, body: memoryview, depth: int) -> tuple[str, Value]:
        if depth > MAX_NESTING:
            raise GridError(f"values are nested beyond the limit of {MAX_NESTING}; remove them")
        if not body:
            return "", np.empty((0, 0))
        parts = list(self._elements(body))
        flags = int(self._numbers(*parts[0])[0])
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
            name = bytes(parts[2][1]).decode("latin-1") if len(parts) > 2 else ""
            return name, Unknown(
                f"a table is sparse or an object; make it a full matrix and {_FIX}"
            )
        shape = [int(length) for length in self._numbers(*parts[1])[:3]]
        name = bytes(parts[2][1]).decode("latin-1")
        if len(shape) != 2 or min(shape) < 0 or (kind == _STRUCT and shape != [1, 1]):
            return name, Unknown(
                f"a value has too many dimensions for a case; correct it and {_FIX}"
            )
        check_elements(math.prod(shape))
        if kind == _STRUCT:
            width, names = int(self._numbers(*parts[3])[0]), bytes(parts[4][1])
            fields = (
                names[at : at + width].partition(b"\0")[0] for at in range(0, len(names), width)
            )
            return name, {
                field.decode("latin-1"): self._array(part, depth + 1)[1]
                for field, (_, part) in zip(fields, parts[5:], strict=True)
            }
        if 0 in shape:
            return name, "" if kind == _CHAR else np.empty((0, 0))
        if kind == _CELL:
            cells = [self._array(part, depth + 1)[1] for _, part in parts[3:]]
            if len(cells) != math.prod(shape):
                raise ValueError
            return name, [cells[row :: shape[0]] for row in range(shape[0])]
        if kind == _CHAR:
            return name, self._text(*parts[3], rows=shape[0])
        if flags & _COMPLEX and self._numbers(*parts[4]).any():
            return name, Unknown(f"a table has imaginary parts; take real() of it and {_FIX}")
        return name, self._numbers(*parts[3]).reshape(shape, order="F")

    def _numbers(self, kind: int, body: memoryview) -> Floats:
        return np.frombuffer(body, self._order + _DTYPES[kind]).astype(np.float64)

    def _text(self, kind: int, body: memoryview, rows: int) -> Value:
        if kind == _UTF8:
            text = bytes(body).decode("utf-8", "replace")
        else:
            text = self._numbers(kind, body).astype("<u4").tobytes().decode("utf-32-le", "replace")
        if rows > len(text):
            raise ValueError
        self._spend(rows)
        return text if rows == 1 else [[text[row::rows]] for row in range(rows)]
