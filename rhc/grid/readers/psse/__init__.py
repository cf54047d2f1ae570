"""PSS/E power-flow (.raw) and dynamic (.dyr) data."""

from rhc.grid.readers.psse.dyr import read_dyr
from rhc.grid.readers.psse.raw import read_raw

__all__ = ["read_dyr", "read_raw"]
