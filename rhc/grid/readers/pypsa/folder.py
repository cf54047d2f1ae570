"""The tables in the folder that ``export_to_csv_folder`` writes, or in a zip of it."""

import csv
import io
import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from rhc.errors import GridError
from rhc.grid.readers.elements import Element
from rhc.grid.readers.files import MAX_BYTES, as_text, check_bytes, check_size, read_bytes
from rhc.grid.readers.pypsa.tables import COMPONENTS, SERIES, Tables, refuse_periods
from rhc.grid.readers.wording import located
from rhc.text import quote
from rhc.unpacking import Member

_FILES = (
    *("network", "snapshots", *COMPONENTS),
    *(f"{component}-{attribute}" for component in SERIES for attribute in SERIES[component]),
)
_MAX_CELLS = 8_000_000
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_FLAGS = {"true": True, "false": False, "": None}
_NAMING = re.compile(r"bus\d*|type|carrier|country")


def is_pypsa_folder(path: Path) -> bool:
    return os.path.isfile(path / "buses.csv")  # noqa: PTH113 - Path.is_file raises on long names


def holds_pypsa(members: Sequence[Member]) -> bool:
    return any(PurePosixPath(member.name).name == "buses.csv" for member in members)


def csv_files(folder: Path) -> list[Path]:
    """The files of a folder that are read."""
    return [path for name in _FILES if (path := folder / f"{name}.csv").is_file()]


def folder_tables(folder: Path) -> Tables:
    members: list[Member] = []
    for path in csv_files(folder):
        with located(path.name):
            members.append(Member(path.name, read_bytes(path)))
        check_bytes(sum(len(member.content) for member in members), 2 * MAX_BYTES)
    return csv_tables(members)


def csv_tables(members: Sequence[Member]) -> Tables:
    files = {PurePosixPath(member.name).name: member.content for member in members}
    if len(members) == 1:
        raise GridError("this is one table of a PyPSA network; give its folder")
    if sum(PurePosixPath(member.name).name == "buses.csv" for member in members) > 1:
        raise GridError("the archive holds several networks; unpack it, and name one's folder")
    tables = Tables()
    for name in _FILES:
        if (content := files.get(f"{name}.csv")) is not None:
            with located(f"{name}.csv"):
                _add(tables, name, *_rows(content))
    return tables


def _add(tables: Tables, name: str, header: list[str], rows: list[list[str]]) -> None:
    component, _, attribute = name.partition("-")
    if attribute:
        _check_order(tables, [row[0] for row in rows])
        values = [[cell or "nan" for cell in row[1:]] for row in rows]
        tables.add_series(component, attribute, header[1:], values)
        return
    columns = {_attribute(heading): [row[n] for row in rows] for n, heading in enumerate(header)}
    names = columns.get("name") or [row[0] for row in rows]
    if name == "network":
        tables.name = names[0] if names and names[0] != "Unnamed Network" else ""
    elif name == "snapshots" and rows:
        if "period" in columns:
            refuse_periods()
        tables.snapshots = columns.get("snapshot", names)
        weighting = columns.get("generators") or columns.get("weightings") or [""]
        tables.hours = Element("the first", "snapshot", {"weighting": weighting[0] or 1}).number(
            "weighting"
        )
    elif name in COMPONENTS:
        if "bus" not in columns and name in ("generators", "loads", "storage_units"):
            raise GridError(f"there is no column 'bus' among {quote(header)}; add it")
        tables.add(name, names, {key: _values(key, cells) for key, cells in columns.items()})


def _attribute(heading: str) -> str:
    """PyPSA's name for a heading, which a person may have typed as "P nom" or "Bus 0"."""
    words = re.sub(r"(?<=[a-zA-Z])(?=[A-Z][a-z])|[\s_-]+", "_", heading).lower()
    return re.sub(r"^(bus|efficiency)_(?=\d)", r"\1", words)


def _check_order(tables: Tables, labels: list[str]) -> None:
    """Rows are matched by place, so labels that say otherwise must not pass."""
    numbers = list(map(str, range(len(labels))))
    for expected in (numbers, tables.snapshots):
        if labels != expected and sorted(labels) == sorted(expected):
            raise GridError("the rows are not in the order of snapshots.csv; sort them")


def _values(heading: str, cells: list[str]) -> list[object]:
    if _NAMING.fullmatch(heading):
        return list(cells)
    return [_FLAGS.get(cell.lower(), cell) for cell in cells]


def _rows(content: bytes) -> tuple[list[str], list[list[str]]]:
    """A header and its rows, as pandas wrote them or a spreadsheet saved them again."""
    text = re.sub(r"\Asep=.\n", "", as_text(content).lstrip("\n"))
    separator = max(",;\t|", key=text.partition("\n")[0].count)
    check_size(text.count(separator) + text.count("\n"), "values", _MAX_CELLS)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise GridError(f"line {reader.line_num}: {error}; check its quotes") from None
    (_, header), *body = [line for line in lines if any(line[1])] or [(1, [""])]
    for number, row in body:
        if any(row[len(header) :]):
            raise GridError(f"line {number} has more cells than the header; keep one header row")
    check_size(len(header) * len(body), "values", _MAX_CELLS)
    rows = [row + [""] * (len(header) - len(row)) for _, row in body]
    # The index has no heading, and goes first. Other columns with none are empty.
    kept = [n for n, heading in enumerate(header) if not heading and any(row[n] for row in rows)]
    kept += [n for n, heading in enumerate(header) if heading]
    header, *rows = ([row[n] for n in kept or [0]] for row in (header, *rows))
    if separator != ",":
        rows = [
            [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in r] for r in rows
        ]
    return header, rows
