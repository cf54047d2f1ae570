"""Unpacking gzip, bzip2, xz and zip, in memory and within a limit. Any package may import this."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from rhc.text import quote

MAX_MEMBERS = 10_000

_MOST_LAYERS = 3
_CHUNK_BYTES = 1 << 20
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_STREAMS = (
    (re.compile(rb"\x1f\x8b"), gzip.open),
    (re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"), bz2.open),
    (re.compile(rb"\xfd7zXZ\0"), lzma.open),
)
_DOCUMENT_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "[content_types].xml", "mimetype"}
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_DAMAGED = "the archive is damaged or cut short. Download it again."


class UnpackingError(ValueError):
    """An archive that cannot be unpacked. The message is written to follow the file's name."""


class Member(NamedTuple):
    name: str
    """Its path in a zip, or else the file's own name without the suffix of its compression."""
    content: bytes


def unpack(content: bytes, name: str, limit: int) -> list[Member]:
    """The one or more files in an archive, by name. Any other file is its own only member.

    The bytes tell an archive, whatever it is called, and a workbook is none. Folders and hidden
    files are left out. ``limit`` is on the bytes of all the members together.
    """
    members = [Member(name, content)]
    for _ in range(_MOST_LAYERS + 1):
        room, inner = _Room(limit), list[Member]()
        for member in members:
            inner += _opened(member, room)
            _check_count(len(inner))
        if inner == members:
            return members
        members = inner
    raise UnpackingError("it holds archives within archives, too deep to follow. Unpack it.")


class _Room:
    """What is left of the limit. The sizes that an archive states are not trusted."""

    def __init__(self, limit: int) -> None:
        self._limit = self._left = limit

    def take(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise UnpackingError(
                f"unpacked, it is beyond the limit of {round(self._limit / 1e6, 1):g} MB. "
                "Keep only the part that you need."
            )

    def read(self, stream: IO[bytes] | io.BufferedIOBase) -> bytes:
        unpacked = io.BytesIO()
        with stream:
            while chunk := stream.read(_CHUNK_BYTES):
                self.take(len(chunk))
                unpacked.write(chunk)
        return unpacked.getvalue()


def _opened(member: Member, room: _Room) -> list[Member]:
    """What is under one layer of packing."""
    try:
        for magic, open_stream in _STREAMS:
            if magic.match(member.content):
                name = re.sub(r"\.(gz|bz2|xz)$", "", member.name, flags=re.IGNORECASE)
                return [Member(name, room.read(open_stream(io.BytesIO(member.content))))]
        if member.content.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(member.content)) as archive:
                if _DOCUMENT_PARTS.isdisjoint(map(str.lower, archive.namelist())):
                    return _unzipped(archive, room)
    except UnpackingError:
        raise
    except (*_DAMAGE, NotImplementedError):
        raise UnpackingError(_DAMAGED) from None
    room.take(len(member.content))
    return [member]


def _unzipped(archive: zipfile.ZipFile, room: _Room) -> list[Member]:
    entries = sorted(filter(_is_shown, archive.infolist()), key=lambda entry: entry.filename)
    if not entries:
        raise UnpackingError("the archive is empty.")
    _check_count(len(entries))
    for entry in entries:
        # zipfile unpacks bzip2 and LZMA a whole block at once, which no limit could stop.
        if entry.flag_bits & 1 or entry.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise UnpackingError(
                f"{quote(entry.filename)} in it has a password, or is packed by a method other "
                "than deflate. Unpack it first."
            )
    return [Member(entry.filename, room.read(archive.open(entry))) for entry in entries]


def _is_shown(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename)
    hidden = path.name.startswith(".") or "__MACOSX" in path.parts
    return not (hidden or entry.filename.endswith("/"))


def _check_count(members: int) -> None:
    if members > MAX_MEMBERS:
        raise UnpackingError(
            f"it holds more than {MAX_MEMBERS:,} files. Keep only those that you need."
        )
