"""Every format that is not today's, and the way from each to the next.

A migration turns documents into documents. It describes a release that no longer changes, so it
uses none of today's classes or defaults. Migrations are chained, and run as a document is read.
"""

import sqlite3
from collections.abc import Callable

from sim.store.contents import (
    CREATE_HORIZONS,
    DOCUMENTS,
    Contents,
    StoredContents,
    add_rows,
    put_documents,
)
from sim.store.documents import Document
from sim.store.migrations import run_1, run_2, run_3, run_4, study_1
from sim.store.records import REMARKS

_RUNS: dict[int, Callable[[Contents], Contents]] = {
    2: run_2.FromFormat2,
    3: run_3.FromFormat3,
    4: run_4.FromFormat4,
}
"""By the format that each reads. Format 1 had other tables, so its migration is their reader."""
_STUDIES: dict[int, Callable[[Document], Document]] = {1: study_1.migrated}

RUN_FORMAT = max(_RUNS) + 1
STUDY_FORMAT = max(_STUDIES) + 1


def run_contents(connection: sqlite3.Connection, found: int) -> Contents:
    """A store of the format ``found``, as today's format would hold it. Nothing is written."""
    contents: Contents = run_1.FromFormat1(connection) if found == 1 else StoredContents(connection)
    for number, migration in _RUNS.items():
        if number >= found:
            contents = migration(contents)
    return contents


def upgrade_run(connection: sqlite3.Connection, found: int) -> None:
    """Rewrite a store in today's format, in one transaction, unless it has that already."""
    if found == RUN_FORMAT:
        return
    with connection:
        connection.execute("BEGIN IMMEDIATE").execute(CREATE_HORIZONS.format("migrated"))
        contents = run_contents(connection, found)
        documents = {name: contents.document(name) for name in DOCUMENTS}
        done = range(documents["checkpoint"]["done"] if documents["checkpoint"] else 0)
        for part in (REMARKS, *documents["columns"]):
            add_rows(connection, ((part, *row) for row in contents.rows(part, done)), "migrated")
        put_documents(connection, documents, compression=1)
        connection.execute("DROP TABLE horizons").execute("ALTER TABLE migrated RENAME TO horizons")
        connection.execute(f"PRAGMA user_version = {RUN_FORMAT}")


def study_manifest(manifest: Document, found: int) -> Document:
    """A ``study.json`` or ``search.json`` of the format ``found``, in today's."""
    for number in range(found, STUDY_FORMAT):
        manifest = _STUDIES[number](manifest)
    return manifest | {"format": STUDY_FORMAT}
