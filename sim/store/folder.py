"""Choosing a folder, keeping others out of it, and writing files whole or not at all."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path

from sim.errors import RunError, StoreError
from sim.progress import notes

RUNS = Path("runs")
STORE, REPORT, SUMMARY = "run.sqlite", "report.html", "summary.json"
STUDY, SEARCH = "study.json", "search.json"
RESULTS, COMPARISON, RANKING, WORST, PAIRS, COURSES = STUDY_TABLES = (
    "results.csv",
    "comparison.csv",
    "ranking.csv",
    "worst.csv",
    "pairs.csv",
    "courses.csv",
)
POINTS = "points.csv"
SEARCH_TABLES = (RESULTS, WORST, POINTS)
EXPORTS = ("horizons.csv", "dispatch.csv", "lines.csv")
FINDINGS, ACTIONS, BUSES, LINKS, PRICES, EVENTS, TRACES, UNSECURED = OPTIONAL_EXPORTS = (
    "findings.csv",
    "actions.csv",
    "buses.csv",
    "links.csv",
    "prices.csv",
    "events.csv",
    "traces.csv",
    "unsecured.csv",
)
SCREEN_FILES = ("screen.html", "screen.csv", "screen.toml")
DERIVED = (REPORT, SUMMARY, *EXPORTS, *OPTIONAL_EXPORTS, *SCREEN_FILES)
"""What can be rebuilt from a store, and is stale once that is replaced."""
_HEAD_BYTES = 512
_UNSAFE = re.compile(r"[^\w.=+-]+")


def safe_name(name: str) -> str:
    """A name that any file system takes as one folder."""
    return _UNSAFE.sub("-", name)[:60].strip(".-") or "run"


def comparison_in(folder: Path) -> str | None:
    """Whether a folder holds a "study" or a "search", if either."""
    return next((Path(name).stem for name in (STUDY, SEARCH) if (folder / name).exists()), None)


def begins(path: Path, pattern: bytes) -> bool:
    """Whether there is such a file, and its first bytes match."""
    try:
        with path.open("rb") as file:
            return re.match(pattern, file.read(_HEAD_BYTES), re.DOTALL) is not None
    except OSError:
        return False


def numbered(name: str) -> Iterator[Path]:
    """``runs/NAME``, ``runs/NAME-2`` and so on."""
    name = safe_name(name)
    return (RUNS / (name if number == 1 else f"{name}-{number}") for number in count(1))


def latest_folder(name: str) -> Path:
    """The last of the numbered folders that exists, or else the first."""
    return [next(numbered(name)), *takewhile(Path.exists, numbered(name))][-1]


def fresh_folder(name: str) -> Path:
    """Claim the first numbered folder that is not taken."""
    folders = numbered(name)
    with _creating(RUNS):
        RUNS.mkdir(exist_ok=True)
        while True:
            with suppress(FileExistsError):
                (folder := next(folders)).mkdir()
                return folder


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create a folder and hold it. The system lets go when the process ends, however it ends."""
    with _creating(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            descriptor = _lock(folder)
        except (BlockingIOError, FileExistsError):
            raise StoreError(
                f"{folder} is in use by another run; wait for it, or choose another --out"
            ) from None
    try:
        yield
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of ``path`` only once it is whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise RunError(
            f"{path} cannot be written: {error.strerror}; make room, or use another folder"
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


@contextmanager
def _creating(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"{folder} cannot be used as a folder: {error.strerror}; choose another --out"
        ) from None


def _lock(folder: Path) -> int:
    if sys.platform == "win32":
        return os.open(folder / ".in-use", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise
    except OSError:  # some network disks have no locks
        notes.warning(f"{folder} cannot be locked on this disk, so start no other run in it.")
    return descriptor
