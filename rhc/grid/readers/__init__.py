"""Reading users' grids."""

from collections.abc import Sequence
from pathlib import Path

from rhc.grid.dynamics import Dynamics
from rhc.grid.model import Grid
from rhc.grid.readers.builder import build_grid
from rhc.grid.readers.files import decode, read_bytes
from rhc.grid.readers.matlab import follow_script
from rhc.grid.readers.matpower import read_matpower
from rhc.grid.readers.native import read_native
from rhc.grid.readers.records import MachineRecord
from rhc.grid.readers.wording import located

__all__ = ["MachineRecord", "read_grid"]


def read_grid(
    source: str | Path,
    *,
    dynamics: Dynamics = Dynamics(),  # noqa: B008 - it is immutable
    machines: str | Path | Sequence[MachineRecord] | None = None,
) -> Grid:
    """Read a grid file."""
    path = Path(source)
    with located(path):
        text = decode(read_bytes(path))
        toml = path.suffix.lower() == ".toml"
        records = read_native(text) if toml else read_matpower(follow_script(text))
        records.name = records.name or path.stem
        return build_grid(records, dynamics)
