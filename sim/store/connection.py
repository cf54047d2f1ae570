"""Opening an SQLite file on any disk, also one where its write-ahead log cannot work.

The log needs memory that processes share through a file, which network disks often refuse.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

_BUSY_SECONDS = 30


def connect_to_read(path: Path) -> sqlite3.Connection:
    try:
        return _opened(path)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise
        # One process alone can read a log without shared memory.
        return _opened(path, "locking_mode = EXCLUSIVE")


def connect_to_write(path: Path) -> sqlite3.Connection:
    """A kill loses no horizon. A power cut may lose the last few, but no more."""
    try:
        connection = _opened(path, "journal_mode = WAL", "synchronous = NORMAL")
        try:
            connection.execute("BEGIN IMMEDIATE").execute("ROLLBACK")
        except sqlite3.Error:
            connection.close()
            raise
    except sqlite3.OperationalError:
        with closing(_opened(path, "locking_mode = EXCLUSIVE", "journal_mode = DELETE")):
            pass
        return _opened(path)
    return connection


def is_damage(error: Exception) -> bool:
    """Whether the file's contents are at fault, and not the disk, a lock or a permission."""
    if not isinstance(error, sqlite3.OperationalError):
        return True
    return error.sqlite_errorcode == sqlite3.SQLITE_ERROR  # such as a table that is missing


def _opened(path: Path, *pragmas: str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=_BUSY_SECONDS, check_same_thread=False)
    try:
        for pragma in (*pragmas, "schema_version"):
            connection.execute(f"PRAGMA {pragma}").fetchall()
    except sqlite3.Error:
        connection.close()
        raise
    return connection
