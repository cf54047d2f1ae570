"""``run.sqlite``: the inputs, the parts of each horizon, and the state after the last of them.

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
from sim.store import schema
from sim.store.connection import connect_to_read, connect_to_write, is_damage
from sim.store.contents import (
    CREATE_HORIZONS,
    CREATE_PARTS,
    DOCUMENTS,
    add_rows,
    copy_rows,
    put_documents,
)
from sim.store.documents import Document
from sim.store.fingerprint import MODELS
from sim.store.folder import STORE, comparison_in, replacing
from sim.store.migrations import RUN_FORMAT, run_contents, upgrade_run
from sim.store.records import REMARKS, Checkpoint, Columns, Record

_APPLICATION = int.from_bytes(b"rhc ")
_IN_EVERY_HORIZON = (REMARKS, "figures", "by_generator", "by_line", "trace")


class Store:
    """A reader sees the horizons that were done when it opened, and never changes the file."""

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
                if writable:
                    with self._writing():
                        upgrade_run(self._connection, self._checked_format())
                self._contents = run_contents(self._connection, self._checked_format())
                if (checkpoint := self._contents.document("checkpoint")) is not None:
                    self.checkpoint = schema.checkpoint_from(checkpoint)
                    if first is not None and first < self.done:
                        self.checkpoint = Checkpoint(first, self.checkpoint.seconds, state=None)
                self._columns = self._contents.document("columns")
                self._models = self._contents.document("models")
        except BaseException:
            self._connection.close()
            raise

    @classmethod
    def create(cls, folder: Path, inputs: Inputs) -> Self:
        """Start a store, in place of any that is there. It appears whole or not at all."""
        documents = {
            "version": version("rhc-grid"),
            "models": {"number": MODELS, "since": 0},
            "inputs": schema.inputs_document(inputs),
            "columns": {},
            "checkpoint": None,
        }
        with _new_store(folder) as connection:
            put_documents(connection, documents, compression=1)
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
            return schema.inputs_from(self._contents.document("inputs"))

    @property
    def version(self) -> str:
        """The version of the program that began the run."""
        with self._reading():
            return str(self._contents.document("version"))

    @property
    def models_changed_at(self) -> int | None:
        """The last horizon at which a version with other ``MODELS`` resumed the run, if one did."""
        since: int = self._models["since"]
        return since if 0 < since < self.done else None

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
        documents = {"checkpoint": schema.checkpoint_document(checkpoint)}
        if columns != self._columns:
            documents["columns"] = columns
        if (models := self._models)["number"] != MODELS:
            documents["models"] = models = {"number": MODELS, "since": self.done}
        with self._writing(), self._connection as connection:
            add_rows(connection, ((part, self.done, row) for part, row in rows.items()))
            put_documents(connection, documents)
        self.checkpoint, self._columns, self._models = checkpoint, columns, models

    def copy_to(self, folder: Path, inputs: Inputs) -> None:
        """Start a store for other inputs, with these horizons and the state after them."""
        if self._checked_format() != RUN_FORMAT:
            raise StoreError(f"{self._path} has an older format, so it cannot be copied")
        with self._reading():
            documents = {name: self._contents.document(name) for name in DOCUMENTS}
        documents["inputs"] = schema.inputs_document(inputs)
        with _new_store(folder) as connection:
            put_documents(connection, documents, compression=1)
            copy_rows(self._connection, connection)

    def has(self, part: str, column: str | None = None) -> bool:
        return part in self._columns and (column is None or column in self._columns[part])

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
        if found > RUN_FORMAT:
            raise StoreError(
                f"{self._path} has format version {found}, which is newer than this program's "
                f"{RUN_FORMAT}; upgrade rhc to open it"
            )
        return int(found)

    def _rows(self, part: str, rows: range) -> Iterator[tuple[int, Document]]:
        """The position and the part, for each of these horizons that has it."""
        if part != REMARKS and part not in self._columns:
            return
        expected = iter(rows if part in _IN_EVERY_HORIZON else ())
        with self._reading():
            for position, row in self._contents.rows(part, rows):
                if (due := next(expected, position)) != position:
                    raise ValueError(f"horizon {due + 1} is missing")
                yield position, row
            for due in expected:
                raise ValueError(f"horizon {due + 1} is missing")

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


@contextmanager
def _new_store(folder: Path) -> Iterator[sqlite3.Connection]:
    """Empty tables to fill, which take the place of the folder's store once they are whole."""
    with replacing(folder / STORE) as partial:
        try:
            with closing(sqlite3.connect(partial)) as connection, connection:
                connection.executescript(
                    f"PRAGMA journal_mode = OFF; PRAGMA application_id = {_APPLICATION};"
                    f"PRAGMA user_version = {RUN_FORMAT};"
                    f"{CREATE_PARTS}; {CREATE_HORIZONS.format('horizons')};"
                )
                yield connection
        except sqlite3.Error as error:
            raise RunError(f"{folder / STORE} cannot be written: {error}") from None
        remove_store(folder)


def _stacked(values: Mapping[str, ArrayLike], names: list[str]) -> Floats:
    """A row for each name. The array is single precision if all the columns are."""
    arrays = {name: np.asarray(column) for name, column in values.items()}
    single = all(array.dtype == np.float32 for array in arrays.values())
    width = next(iter(arrays.values())).size
    stacked = np.full((len(names), width), np.nan, np.float32 if single else np.float64)
    for row, name in enumerate(names):
        stacked[row] = arrays.get(name, np.nan)
    return stacked
