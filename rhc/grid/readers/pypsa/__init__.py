"""PyPSA networks. Their files are read as plain data, so PyPSA need not be installed.

Attributes mean what they mean to ``optimize``, and no series is averaged.

- An extendable capacity is ``p_nom_set``, or else the optimised one. A branch that was optimised to
  0 is open.
- A rating is ``s_nom`` · ``s_max_pu``. A series of it is known in advance and steps at each
  snapshot. The grid's own rating is its highest, so an edit of the rating scales the series.
- A generator draws power where ``p_max_pu`` is below 0, and is must-take if ``p_min_pu`` is the
  same series. Any other ``p_min_pu`` that varies is held at its lowest.
- A link that is not dispatched holds its ``p_set``, or else its solved flow. Further ports, trade
  with other carriers, and losses by a series or a curve count as load.
- A store with an initial or a cyclic charge aims to end as it began. A cyclic one begins half full.
- A transformer is as under ``model="pi"``, which keeps the reactance of ``lpf``. No generator has
  Mvar limits, and reactive data are those of the first snapshot.
"""

from rhc.grid.readers.pypsa.folder import (
    csv_files,
    csv_tables,
    folder_tables,
    holds_pypsa,
    is_pypsa_folder,
)
from rhc.grid.readers.pypsa.netcdf import NETCDF_MARKS, netcdf_tables
from rhc.grid.readers.pypsa.network import read_pypsa
from rhc.grid.readers.pypsa.tables import Tables, network_tables

__all__ = [
    "NETCDF_MARKS",
    "Tables",
    "csv_files",
    "csv_tables",
    "folder_tables",
    "holds_pypsa",
    "is_pypsa_folder",
    "netcdf_tables",
    "network_tables",
    "read_pypsa",
]
