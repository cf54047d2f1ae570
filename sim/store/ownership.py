"""Which files in a folder are this program's to replace. No other file ever is.

Pages and manifests are known by how they begin. Anyone might write a table like ours, and people
edit and reuse ours, so a table is ours only while a ledger in its folder has its hash.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sim.errors import StoreError
from sim.inputs.provenance import file_hash
from sim.store.folder import begins, replacing
from sim.store.migrations.exports import released_tables

LEDGER = ".rhc-written"

_PAGE = rb"<!doctype html>\s.*content=\"default-src 'none'; script-src 'unsafe-inline'; style-src"
_MANIFEST = rb'\{\s+"format": \d+,\s+"name": '
_DOCUMENTS = {
    **dict.fromkeys(("report.html", "screen.html", "paper.html"), _PAGE),
    **dict.fromkeys(("study.json", "search.json"), _MANIFEST),
    "summary.json": rb'\{\s+"horizons": \d+,\s+"planned_horizons": ',
    # Anything but another program's database, since a damaged store may begin in any way.
    "run.sqlite": rb"(?!SQLite format 3\x00.{52}(?!rhc ).{4})",
}


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before anything is changed, if a file of the user's has one of these names."""
    for path in map(folder.joinpath, names):
        if (path.exists() or path.is_symlink()) and not is_ours(path):
            raise StoreError(
                f"{path} is in the way: rhc did not write it, or it has been changed since; "
                "move it, or use another folder"
            )


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of ``path`` once it is whole."""
    require_ours(path.parent, [path.name])
    with replacing(path) as partial:
        yield partial
        if path.name not in _DOCUMENTS:
            start_ledger(path.parent)
            # Only ever add, so that neither a kill nor a second command makes a file a stranger.
            with path.with_name(LEDGER).open("a", encoding="ascii") as ledger:
                ledger.write(_entry(path.name, partial))


def write_text(path: Path, text: str) -> Path:
    with writing(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")
    return path


def clear(folder: Path, names: Iterable[str], inputs: Iterable[str] = ()) -> None:
    """Delete those of these files that are ours, unless they are a new run's ``inputs``.

    Every table that is left is the user's from now on.
    """
    needed = {Path(path).resolve() for path in inputs}
    for path in list(filter(is_ours, map(folder.joinpath, names))):
        if path.resolve() not in needed:
            path.unlink()
    (folder / LEDGER).unlink(missing_ok=True)


def start_ledger(folder: Path) -> None:
    """Enter the tables of a folder that has no ledger yet, if any are ours."""
    if not (folder / LEDGER).exists() and (entries := _entries(folder)):
        (folder / LEDGER).write_text("".join(entries), "ascii")


def is_ours(path: Path) -> bool:
    if path.name in _DOCUMENTS:
        return begins(path, _DOCUMENTS[path.name])
    return path.is_file() and _entry(path.name, path) in _entries(path.parent)


def _entries(folder: Path) -> list[str]:
    if (folder / LEDGER).exists():
        return (folder / LEDGER).read_text("ascii", "replace").splitlines(keepends=True)
    return [_entry(table.name, table) for table in released_tables(folder)]


def _entry(name: str, contents: Path) -> str:
    """One line of ASCII, whatever the user has called a snapshot."""
    return f"{file_hash(contents)}  {name.encode('unicode_escape').decode()}\n"
