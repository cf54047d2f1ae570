"""Reading users' grids: a reader a format, and one builder that makes the ``Grid``."""

from rhc.grid.readers.formats import read_grid
from rhc.grid.readers.records import MachineRecord

__all__ = ["MachineRecord", "read_grid"]
