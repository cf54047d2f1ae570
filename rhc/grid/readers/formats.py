"""Telling a file's format, and sending it to its reader."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.model import Grid
from rhc.grid.readers.builder import build_grid
from rhc.grid.readers.files import as_text, read_bytes
from rhc.grid.readers.machines import with_machines
from rhc.grid.readers.matlab import follow_script, read_mat_file
from rhc.grid.readers.matpower import read_matpower
from rhc.grid.readers.native import read_native
from rhc.grid.readers.pandapower import named_case_json, read_pandapower
from rhc.grid.readers.psse import read_dyr, read_raw
from rhc.grid.readers.records import GridRecords, MachineRecord
from rhc.grid.readers.wording import located

MachineData: TypeAlias = str | Path | Sequence[MachineRecord] | None
"""The path of a .dyr file, or records of H, droop and ramp by generator."""
PANDAPOWER_PREFIX = "pandapower:"

_READERS: dict[str, Callable[[str], GridRecords]] = {
    ".toml": read_native,
    ".m": lambda text: read_matpower(follow_script(text)),
    ".raw": read_raw,
    ".json": read_pandapower,
}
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
) -> Grid:
    """Read a native, MATPOWER, PSS/E or pandapower grid. Nothing in a file is executed.

    Args:
        source: A file, or ``pandapower:`` and the name of one of pandapower's cases.
        dynamics: What stands in for the dynamic data that the files lack.
        machines: A .dyr file, or records of H, droop and ramp by generator.

    Raises:
        GridError: With the file, the place, the cause and the fix.
    """
    records = add_machines(source, read_records(source), machines)
    with located(source):
        return build_grid(records, dynamics)


def read_records(source: str | Path) -> GridRecords:
    with located(source):
        if str(source).startswith(PANDAPOWER_PREFIX):
            name = str(source).removeprefix(PANDAPOWER_PREFIX).strip()
            records = read_pandapower(named_case_json(name))
        else:
            name, records = Path(source).stem, _read_file(Path(source))
    records.name = records.name or name
    return records


def add_machines(source: str | Path, records: GridRecords, machines: MachineData) -> GridRecords:
    """The records that were read from ``source``, with their machine data."""
    if isinstance(machines, str | Path):
        path = Path(machines)
        with located(path):
            machines = read_dyr(as_text(read_bytes(path)), path.name, records.ignored)
        if not any(generator.unit for generator in records.generators):
            records.assumed.append("The .dyr's machine ids count a bus's generators from 1.")
    with located(source):
        return with_machines(records, machines or ())


def _read_file(path: Path) -> GridRecords:
    content, suffix = read_bytes(path), path.suffix.lower().strip()
    if suffix == ".mat" or content.startswith(b"MATLAB "):
        return read_matpower(read_mat_file(content))
    text = as_text(content)
    if suffix not in _READERS:
        suffix = next((known for known, sign in _SIGNATURES.items() if sign.search(text)), "")
    if not suffix:
        raise GridError(
            "this is not a grid in a known format; give MATPOWER .m or .mat, PSS/E .raw, "
            "pandapower .json or native .toml"
        )
    return _READERS[suffix](text)
