"""``run.sqlite``: the inputs, a row a horizon, and the state after the last of them.

Every blob is in zlib's format, whose checksum shows damage that SQLite would not notice.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from rhc.arrays import Floats
from sim.errors import RunError, StoreError
from sim.inputs.inputs import Inputs
from sim.store import codec
from sim.store.folder import STORE, STUDY, replacing
from sim.store.records import FIGURES, LINE_FIGURES, Checkpoint, Record

FORMAT_VERSION = 1
_APPLICATION = int.from_bytes(b"rhc ")
_SCHEMA = f"""
PRAGMA journal_mode = OFF;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE parts (name TEXT PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE horizons (
    position INTEGER PRIMARY KEY,
    figures BLOB NOT NULL,
    remarks BLOB NOT NULL,
    dispatch BLOB NOT NULL,
    trace BLOB NOT NULL,
    by_line BLOB NOT NULL
);
"""
_PUT = "INSERT OR REPLACE INTO parts VALUES (?, ?)"
_SIDE_FILES = ("-wal", "-shm", "-journal")


class Store:
    """A reader sees the horizons that were done when it opened, even if the run goes on."""

    def __init__(self, folder: Path, *, writable: bool = False) -> None:
        self.folder, self._path, self._writable = folder, folder / STORE, writable
        if not self._path.is_file():
            fix = "one of its runs" if (folder / STUDY).exists() else "a folder that rhc run wrote"
            raise StoreError(f"{folder} holds no {STORE}; name {fix}")
        with self._reading():
            self._connection = sqlite3.connect(self._path, timeout=30)
        try:
            self._check_format()
            self.checkpoint: Checkpoint | None = self._part("checkpoint")
            if writable:
                with self._writing():
                    # A kill loses no horizon. A power cut may lose the last few, but no more.
                    self._connection.execute("PRAGMA journal_mode = WAL")
                    self._connection.execute("PRAGMA synchronous = NORMAL")
        except BaseException:
            self._connection.close()
            raise

    @classmethod
    def create(cls, folder: Path, inputs: Inputs) -> Self:
        """Start a store, in place of any that is there. It appears whole or not at all."""
        parts = {"version": version("rhc-grid"), "inputs": inputs, "checkpoint": None}
        with replacing(folder / STORE) as partial:
            try:
                with closing(sqlite3.connect(partial)) as connection, connection:
                    connection.executescript(_SCHEMA)
                    for name, part in parts.items():
                        connection.execute(_PUT, (name, zlib.compress(codec.encode(part), 1)))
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
        inputs: Inputs = self._part("inputs")
        return inputs

    @property
    def version(self) -> str:
        """Of the program that began the run."""
        return str(self._part("version"))

    @property
    def done(self) -> int:
        return 0 if self.checkpoint is None else self.checkpoint.done

    @property
    def finished(self) -> bool:
        return self.done == self.inputs.clock.horizons

    def append(self, record: Record, checkpoint: Checkpoint) -> None:
        """Keep a horizon and the state after it, both or neither."""
        blobs = (
            _bytes([record.figures[name] for name in FIGURES]),
            json.dumps(record.remarks).encode(),
            _bytes(record.dispatch),
            record.trace.astype("<f4").tobytes(),
            _bytes([record.by_line[name] for name in LINE_FIGURES]),
        )
        row = self.done, *(zlib.compress(blob, 0) for blob in blobs)
        with self._writing(), self._connection as connection:
            connection.execute("INSERT INTO horizons VALUES (?, ?, ?, ?, ?, ?)", row)
            connection.execute(_PUT, ("checkpoint", zlib.compress(codec.encode(checkpoint), 0)))
        self.checkpoint = checkpoint

    def figures(self) -> dict[str, Floats]:
        table = self._array("figures", range(self.done), len(FIGURES))
        return dict(zip(FIGURES, table.T, strict=True))

    def remarks(self) -> Iterator[dict[str, Any]]:
        return map(json.loads, self._blobs("remarks", range(self.done)))

    def dispatch(self, rows: range) -> Floats:
        return self._array("dispatch", rows, len(self.inputs.grid.generators))

    def by_line(self, rows: range) -> dict[str, Floats]:
        table = self._array("by_line", rows, len(LINE_FIGURES), len(self.inputs.grid.lines))
        return dict(zip(LINE_FIGURES, table.swapaxes(0, 1), strict=True))

    def trace(self, row: int) -> Floats:
        [blob] = self._blobs("trace", range(row, row + 1))
        return np.frombuffer(blob, "<f4").astype(np.float64)

    def verify(self) -> None:
        """Read everything, so that no run is built on a damaged one."""
        for column in ("figures", "remarks", "dispatch", "trace", "by_line"):
            for _ in self._blobs(column, range(self.done)):
                pass

    def _check_format(self) -> None:
        with self._reading():
            [application] = self._connection.execute("PRAGMA application_id").fetchone()
            [found] = self._connection.execute("PRAGMA user_version").fetchone()
            if application != _APPLICATION or found < 1:
                raise ValueError("it is not a run")
        if found > FORMAT_VERSION:
            raise StoreError(
                f"{self._path} has format version {found}, which is newer than this program's "
                f"{FORMAT_VERSION}; upgrade rhc to open it"
            )

    def _part(self, name: str) -> Any:
        with self._reading():
            query = self._connection.execute("SELECT data FROM parts WHERE name = ?", (name,))
            [(data,)] = query.fetchall()
            return codec.decode(zlib.decompress(data))

    def _blobs(self, column: str, rows: range) -> Iterator[bytes]:
        query = f"SELECT position, {column} FROM horizons WHERE position BETWEEN ? AND ? ORDER BY 1"
        with self._reading():
            found = self._connection.execute(query, (rows.start, rows.stop - 1))
            for row in rows:
                position, blob = found.fetchone() or (None, b"")
                if position != row:
                    raise ValueError(f"horizon {row + 1} is missing")
                yield zlib.decompress(blob)

    def _array(self, column: str, rows: range, *shape: int) -> Floats:
        table = np.empty((len(rows), *shape))
        with self._reading():
            for row, blob in zip(table, self._blobs(column, rows), strict=True):
                row[...] = np.frombuffer(blob, "<f8").reshape(shape)
        return table

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except StoreError:
            raise
        except (sqlite3.Error, zlib.error, ValueError, TypeError, KeyError) as error:
            raise StoreError(
                f"{self._path} is damaged or cannot be read ({str(error)[:200]}); "
                "restore it from a copy, or run it again with --force"
            ) from None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise RunError(
                f"{self._path} cannot be written: {error}. Its {self.done} finished horizons are "
                "kept; make room on the disk, and repeat the command with --resume."
            ) from None


def remove_store(folder: Path) -> None:
    """The store goes before its log, which SQLite would replay into the next store."""
    for suffix in ("", *_SIDE_FILES):
        (folder / (STORE + suffix)).unlink(missing_ok=True)


def _bytes(values: object) -> bytes:
    return np.asarray(values, "<f8").tobytes()
