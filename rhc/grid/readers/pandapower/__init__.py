"""pandapower networks. Their JSON is read as plain data, so pandapower need not be installed."""

from rhc.grid.readers.pandapower.named import named_case_json
from rhc.grid.readers.pandapower.network import read_pandapower

__all__ = ["named_case_json", "read_pandapower"]
