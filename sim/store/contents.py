"""The two SQLite tables of a store: documents by name, and the parts of each horizon.

Every blob is a document in zlib's format, whose checksum shows damage that SQLite would not notice.
"""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Protocol

from sim.store.documents import Document, pack, unpack

DOCUMENTS = ("version", "models", "inputs", "columns", "checkpoint")
CREATE_PARTS = "CREATE TABLE parts (name TEXT PRIMARY KEY, data BLOB NOT NULL)"
CREATE_HORIZONS = """CREATE TABLE {} (
    part TEXT, position INTEGER, data BLOB NOT NULL, PRIMARY KEY (part, position)
)"""


class Contents(Protocol):
    """What a store holds, read on demand."""

    def document(self, name: str) -> Document:
        """One of ``DOCUMENTS``."""

    def rows(self, part: str, horizons: range) -> Iterator[tuple[int, Document]]:
        """The position and the part, for each of these horizons that has it."""


class StoredContents:
    """The contents just as the tables hold them."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def document(self, name: str) -> Document:
        query = self._connection.execute("SELECT data FROM parts WHERE name = ?", (name,))
        [(blob,)] = query.fetchall()
        return unpack(zlib.decompress(blob))

    def rows(self, part: str, horizons: range) -> Iterator[tuple[int, Document]]:
        query = (
            "SELECT position, data FROM horizons "
            "WHERE part = ? AND position >= ? AND position < ? ORDER BY position"
        )
        for position, blob in self._connection.execute(
            query, (part, horizons.start, horizons.stop)
        ):
            yield position, unpack(zlib.decompress(blob))


def put_documents(
    connection: sqlite3.Connection, documents: Mapping[str, Document], compression: int = 0
) -> None:
    blobs = ((name, zlib.compress(pack(each), compression)) for name, each in documents.items())
    connection.executemany("INSERT OR REPLACE INTO parts VALUES (?, ?)", blobs)


def add_rows(
    connection: sqlite3.Connection,
    rows: Iterable[tuple[str, int, Document]],
    table: str = "horizons",
) -> None:
    """Each row is a part's name, its horizon's position and its document."""
    blobs = ((part, position, zlib.compress(pack(row), 0)) for part, position, row in rows)
    connection.executemany(f"INSERT INTO {table} VALUES (?, ?, ?)", blobs)


def copy_rows(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    """Every horizon's parts, as the bytes that they are."""
    rows = source.execute("SELECT part, position, data FROM horizons")
    target.executemany("INSERT INTO horizons VALUES (?, ?, ?)", rows)
