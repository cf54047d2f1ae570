"""Telling a file's format, and sending it to its reader.

The larger readers are imported when they are needed, since that takes time.

A new format is a module that returns ``GridRecords``, and here its suffix, its signature and a
branch in `_read_text`, or in `_read_member` if it is binary. Take it off those that `foreign`
refuses. One whose series are files of their own goes in `sim.cases`, as RTS-GMLC does.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.model import Grid
from rhc.grid.readers.builder import build_grid
from rhc.grid.readers.files import as_text, read_members
from rhc.grid.readers.foreign import refuse_by_signature, refuse_by_suffix
from rhc.grid.readers.machines import with_machines
from rhc.grid.readers.native import read_native
from rhc.grid.readers.pandapower import named_case_json, read_pandapower
from rhc.grid.readers.pypsa import (
    NETCDF_MARKS,
    csv_tables,
    folder_tables,
    holds_pypsa,
    is_pypsa_folder,
    netcdf_tables,
    read_pypsa,
)
from rhc.grid.readers.records import GridRecords, MachineRecord
from rhc.grid.readers.wording import count, located, note
from rhc.text import quoted_listing
from rhc.unpacking import Member

MachineData: TypeAlias = str | Path | Sequence[MachineRecord] | None
"""The path of a .dyr file, or records of H, droop and ramp by generator."""
PANDAPOWER_PREFIX = "pandapower:"

_TEXT_SUFFIXES = (".toml", ".m", ".raw", ".json")
_GRID_SUFFIXES = (*_TEXT_SUFFIXES, ".mat", ".nc")
_SIGNATURES = {
    ".json": re.compile(r"\A\s*+\{"),
    ".raw": re.compile(r"\A\s*+(?:@!|[01][ \t]*+[, \t][ \t]*+\d)"),
    ".toml": re.compile(r"^[ \t]*+\[\[[ \t]*+bus[ \t]*+\]\]", re.MULTILINE),
    ".m": re.compile(r"\bbaseMVA[ \t]*+="),
}


def read_grid(
    source: str | Path,
    *,
    dynamics: Dynamics = Dynamics(),  # noqa: B008 - it is immutable
    machines: MachineData = None,
    encoding: str | None = None,
) -> Grid:
    """Read a native, MATPOWER, PSS/E, pandapower or PyPSA grid. Nothing in it is executed.

    Args:
        source: A file, which may be compressed, a PyPSA folder, or ``pandapower:`` and a name.
        dynamics: What stands in for the dynamic data that the files lack.
        machines: A .dyr file, or records of H, droop and ramp by generator.
        encoding: That of the text files, such as ``"cp1250"``, unless it is UTF or Windows-1252.

    Raises:
        GridError: With the file, the place, the cause and the fix.
    """
    records = add_machines(source, read_records(source, encoding), machines, encoding)
    with located(source):
        return build_grid(records, dynamics)


def read_records(source: str | Path, encoding: str | None = None) -> GridRecords:
    with located(source):
        if str(source).startswith(PANDAPOWER_PREFIX):
            name = str(source).removeprefix(PANDAPOWER_PREFIX).strip()
            return replace(read_pandapower(named_case_json(name)), name=name)
        return _read_path(Path(source), encoding)


def holds_dyr(path: Path) -> bool:
    """Whether a file is a .dyr, or an archive with one."""
    if _suffix(path.name) == ".zip":
        with located(path):
            return any(_suffix(member.name) == ".dyr" for member in read_members(path))
    return ".dyr" in map(str.lower, path.suffixes[-2:])


def add_machines(
    source: str | Path, records: GridRecords, machines: MachineData, encoding: str | None = None
) -> GridRecords:
    """The records that were read from ``source``, with their machine data."""
    if isinstance(machines, str | Path):
        from rhc.grid.readers.psse import read_dyr

        path = Path(machines)
        with located(path):
            text = as_text(_only(read_members(path), ".dyr file", [".dyr"]).content, encoding)
            machines = read_dyr(text, path.name, records)
        if not any(generator.unit for generator in records.generators):
            records.assumed.append("The .dyr's machine ids count a bus's generators from 1.")
    with located(source):
        return with_machines(records, machines or ())


def _read_path(path: Path, encoding: str | None) -> GridRecords:
    if is_pypsa_folder(path):
        return read_pypsa(folder_tables(path, encoding), path.resolve().name)
    members = read_members(path)
    if holds_pypsa(members):
        return read_pypsa(csv_tables(members, encoding), _stem(path.name))
    member = _only(members, "grid", _GRID_SUFFIXES)
    records = _read_member(member, encoding)
    records.name = records.name or _stem(member.name)
    others = [other.name for other in members if other is not member]
    note(records.ignored, "The archive's other files are not used", others)
    return records


def _read_member(member: Member, encoding: str | None) -> GridRecords:
    content, suffix = member.content, _suffix(member.name)
    if suffix == ".mat" or content.startswith(b"MATLAB "):
        from rhc.grid.readers import matlab, matpower

        return matpower.read_matpower(matlab.read_mat_file(content))
    refuse_by_signature(member)
    if suffix == ".nc" or (content.startswith(NETCDF_MARKS) and suffix != ".h5"):
        return read_pypsa(netcdf_tables(content), "")
    if suffix not in _TEXT_SUFFIXES:
        refuse_by_suffix(member)
    text = as_text(content, encoding)
    if suffix not in _TEXT_SUFFIXES:
        suffix = next((known for known, sign in _SIGNATURES.items() if sign.search(text)), "")
    if not suffix:
        raise GridError(
            "this is not a grid in a known format; give MATPOWER .m or .mat, PSS/E .raw, "
            "pandapower .json, PyPSA .nc or native .toml"
        )
    return _read_text(text, suffix)


def _read_text(text: str, suffix: str) -> GridRecords:
    if suffix == ".m":
        from rhc.grid.readers import matlab, matpower

        return matpower.read_matpower(matlab.follow_script(text))
    if suffix == ".raw":
        from rhc.grid.readers.psse import read_raw

        return read_raw(text)
    return read_native(text) if suffix == ".toml" else read_pandapower(text)


def _only(members: Sequence[Member], noun: str, suffixes: Collection[str]) -> Member:
    """An archive's one file, or its one file of this kind."""
    found = [each for each in members if len(members) == 1 or _suffix(each.name) in suffixes]
    if len(found) == 1:
        return found[0]
    refuse_by_signature(members[0])
    raise GridError(
        f"the archive holds {count(len(found), noun)} among "
        f"{quoted_listing(each.name for each in members)}; unpack it, and name the one to use"
    )


def _suffix(name: str) -> str:
    return PurePosixPath(name).suffix.lower().strip()


def _stem(name: str) -> str:
    return PurePosixPath(name).stem
