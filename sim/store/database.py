"""``run.sqlite``: the inputs, the parts of each horizon, and the state after the last of them.

Every blob is a document in zlib's format, whose checksum shows damage that SQLite would not notice.
A horizon's part is one array with a row a column. The document ``columns`` names the rows, and only
ever grows, so that a horizon which was stored before a column was added simply has fewer.
"""

import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats
from sim.errors import RunError, StoreError
from sim.inputs.inputs import Inputs
from sim.store import format_1, schema
from sim.store.connection import connect_to_read, connect_to_write, is_damage
from sim.store.documents import Document, pack, unpack
from sim.store.folder import STORE, comparison_in, replacing
from sim.store.records import REMARKS, Checkpoint, Columns, Record

FORMAT_VERSION = 2
_APPLICATION = int.from_bytes(b"rhc ")
_PARTS = "CREATE TABLE parts (name TEXT PRIMARY KEY, data BLOB NOT NULL)"
_HORIZONS = """CREATE TABLE horizons (
    part TEXT, position INTEGER, data BLOB NOT NULL, PRIMARY KEY (part, position)
)"""
_PUT = "INSERT OR REPLACE INTO parts VALUES (?, ?)"
_ADD = "INSERT INTO horizons VALUES (?, ?, ?)"


class Store:
    """A reader sees the horizons that were done when it opened, even if the run goes on.

    Reading leaves a store of an older format as it is. Writing upgrades it first.
    """

    def __init__(self, folder: Path, *, writable: bool = False, first: int | None = None) -> None:
        """A reader may ask to see only the ``first`` few horizons."""
        self.folder, self._path, self._writable = folder, folder / STORE, writable
        self.checkpoint: Checkpoint | None = None
        if not self._path.is_file():
            fix = "one of its runs" if comparison_in(folder) else "a folder that rhc run wrote"
            raise StoreError(f"{folder} holds no {STORE}; name {fix}")
        with self._writing() if writable else self._reading():
            self._connection = (connect_to_write if writable else connect_to_read)(self._path)
        try:
            with self._reading():
                self._format = self._checked_format()
                if (checkpoint := self._document("checkpoint")) is not None:
                    self.checkpoint = schema.checkpoint_from(checkpoint)
                    if first is not None and first < self.done:
                        self.checkpoint = Checkpoint(first, self.checkpoint.seconds, state=None)
                old = self._format == 1
                self._columns = format_1.COLUMNS if old else self._document("columns")
            if writable and old:
                self._upgrade()
        except BaseException:
            self._connection.close()
            raise

    @classmethod
    def create(cls, folder: Path, inputs: Inputs) -> Self:
        """Start a store, in place of any that is there. It appears whole or not at all."""
        documents = {
            "version": version("rhc-grid"),
            "inputs": schema.inputs_document(inputs),
            "columns": {},
            "checkpoint": None,
        }
        with replacing(folder / STORE) as partial:
            try:
                with closing(sqlite3.connect(partial)) as connection, connection:
                    connection.executescript(
                        f"PRAGMA journal_mode = OFF; PRAGMA application_id = {_APPLICATION};"
                        f"PRAGMA user_version = {FORMAT_VERSION}; {_PARTS}; {_HORIZONS};"
                    )
                    connection.executemany(_PUT, ((k, _blob(v, 1)) for k, v in documents.items()))
            except sqlite3.Error as error:
                raise RunError(f"{folder / STORE} cannot be written: {error}") from None
            remove_store(folder)
        return cls(folder, writable=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._writable:
            with suppress(sqlite3.Error):  # a full disk or a reader only leaves the log in place
                self._connection.execute("PRAGMA busy_timeout = 0")
                self._connection.execute("PRAGMA journal_mode = DELETE")
        self._connection.close()

    @cached_property
    def inputs(self) -> Inputs:
        with self._reading():
            return schema.inputs_from(self._document("inputs"))

    @property
    def version(self) -> str:
        """The version of the program that began the run."""
        with self._reading():
            return str(self._document("version"))

    @property
    def done(self) -> int:
        return 0 if self.checkpoint is None else self.checkpoint.done

    @property
    def finished(self) -> bool:
        return self.done == self.inputs.clock.horizons

    def append(self, record: Record, checkpoint: Checkpoint) -> None:
        """Keep a horizon and the state after it, both or neither."""
        columns = dict(self._columns)
        rows: dict[str, Document] = {REMARKS: record.remarks}
        for part, values in record.parts.items():
            columns[part] = list(dict.fromkeys((*columns.get(part, ()), *values)))
            rows[part] = _stacked(values, columns[part])
        with self._writing(), self._connection as connection:
            connection.executemany(_ADD, ((k, self.done, _blob(v)) for k, v in rows.items()))
            connection.execute(_PUT, ("checkpoint", _blob(schema.checkpoint_document(checkpoint))))
            if columns != self._columns:
                connection.execute(_PUT, ("columns", _blob(columns)))
        self.checkpoint, self._columns = checkpoint, columns

    def has(self, part: str) -> bool:
        return part in self._columns

    def figures(self) -> Columns:
        """The figures that have one value a horizon."""
        table = self.table("figures", range(self.done), 1)
        return Columns({name: column[:, 0] for name, column in table.items()}, (self.done,))

    def remarks(self) -> Iterator[dict[str, Any]]:
        return (remarks for _, remarks in self._rows(REMARKS, range(self.done)))

    def by_generator(self, rows: range) -> Columns:
        return self.table("by_generator", rows, len(self.inputs.grid.generators))

    def by_line(self, rows: range) -> Columns:
        return self.table("by_line", rows, len(self.inputs.grid.lines))

    def table(self, part: str, rows: range, width: int) -> Columns:
        """A part whose columns have one length in every horizon."""
        names = self._columns.get(part, ())
        table = np.full((len(names), len(rows), width), np.nan)
        with self._reading():
            for position, values in self._rows(part, rows):
                table[: len(values), position - rows.start] = values
        return Columns(dict(zip(names, table, strict=True)), table.shape[1:])

    def ragged(self, part: str, rows: range) -> Iterator[tuple[int, Columns]]:
        """A part whose length varies, for each of these horizons that has it."""
        for position, values in self._rows(part, rows):
            columns = zip(self._columns[part], values.astype(np.float64), strict=False)
            yield position, Columns(dict(columns), values.shape[1:])

    def verify(self) -> None:
        """Read everything, so that no run is built on a damaged one."""
        for part in (REMARKS, *self._columns):
            for _ in self._rows(part, range(self.done)):
                pass

    def _checked_format(self) -> int:
        [application] = self._connection.execute("PRAGMA application_id").fetchone()
        [found] = self._connection.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION or found < 1:
            raise ValueError("it is not a run")
        if found > FORMAT_VERSION:
            raise StoreError(
                f"{self._path} has format version {found}, which is newer than this program's "
                f"{FORMAT_VERSION}; upgrade rhc to open it"
            )
        return int(found)

    def _document(self, name: str) -> Document:
        query = self._connection.execute("SELECT data FROM parts WHERE name = ?", (name,))
        [(blob,)] = query.fetchall()
        data = zlib.decompress(blob)
        return format_1.document(name, data) if self._format == 1 else unpack(data)

    def _rows(self, part: str, rows: range, table: str = "horizons") -> Iterator[Document]:
        """Pairs of a position and a part. Every horizon has the parts that format 1 had."""
        if part != REMARKS and part not in self._columns:
            return
        old, expected = self._format == 1, iter(rows if part in format_1.BLOBS else ())
        data, which = (format_1.BLOBS[part], "") if old else ("data", "part = :part AND")
        query = (
            f"SELECT position, {data} FROM {table} "
            f"WHERE {which} position >= :start AND position < :stop ORDER BY position"
        )
        with self._reading():
            asked = {"part": part, "start": rows.start, "stop": rows.stop}
            for position, blob in self._connection.execute(query, asked):
                if (due := next(expected, position)) != position:
                    raise ValueError(f"horizon {due + 1} is missing")
                content = zlib.decompress(blob)
                yield position, format_1.row(part, content) if old else unpack(content)
            for due in expected:
                raise ValueError(f"horizon {due + 1} is missing")

    def _upgrade(self) -> None:
        """Rewrite a store of format 1 in one transaction."""
        with self._reading():
            documents = {name: self._document(name) for name in ("version", "inputs", "checkpoint")}
        documents["columns"] = self._columns
        with self._writing(), self._connection as connection:
            connection.execute("BEGIN IMMEDIATE")
            connection.execute("ALTER TABLE horizons RENAME TO old").execute(_HORIZONS)
            for part in format_1.BLOBS:
                for position, row in self._rows(part, range(self.done), "old"):
                    connection.execute(_ADD, (part, position, _blob(row)))
            connection.executemany(_PUT, ((k, _blob(v, 1)) for k, v in documents.items()))
            connection.execute("DROP TABLE old").execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        self._format = FORMAT_VERSION

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except StoreError:
            raise
        except schema.NewerError as error:
            raise StoreError(
                f"{self._path} has {error}, which is newer than this program; "
                "upgrade rhc to open it"
            ) from None
        except (sqlite3.Error, zlib.error, ValueError, TypeError, LookupError) as error:
            if is_damage(error):
                problem = f"is damaged ({str(error)[:200]}); restore it from a copy, or run it "
                problem += "again with another --out"
            else:
                problem = f"cannot be read here ({error}), and may well be sound; wait for any "
                problem += "program that is using it, or copy its folder to a local disk"
            raise StoreError(f"{self._path} {problem}") from None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            kept = f"Its {self.done} finished horizons are" if self.done else "What it holds is"
            raise RunError(
                f"{self._path} cannot be written: {error}. {kept} kept; make room on the disk, "
                "and repeat the command with --resume."
            ) from None


def remove_store(folder: Path) -> None:
    """The store goes before its log, which SQLite would replay into the next store."""
    for suffix in ("", "-wal", "-journal"):
        (folder / (STORE + suffix)).unlink(missing_ok=True)
    with suppress(OSError):  # SQLite rebuilds this one
        (folder / f"{STORE}-shm").unlink()


def _blob(document: Document, compression: int = 0) -> bytes:
    return zlib.compress(pack(document), compression)


def _stacked(values: Mapping[str, ArrayLike], names: list[str]) -> Floats:
    """A row for each name. The array is single precision if all the columns are."""
    arrays = {name: np.asarray(column) for name, column in values.items()}
    single = all(array.dtype == np.float32 for array in arrays.values())
    width = next(iter(arrays.values())).size
    stacked = np.full((len(names), width), np.nan, np.float32 if single else np.float64)
    for row, name in enumerate(names):
        stacked[row] = arrays.get(name, np.nan)
    return stacked
