"""PyPSA networks. Their files are read as plain data, so PyPSA need not be installed."""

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
