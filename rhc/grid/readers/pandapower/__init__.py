"""pandapower networks. Their JSON is read as plain data, so pandapower need not be installed.

Elements are as under ``runpp``, with the T model of a transformer. Wards, motors, asymmetric loads
and a store's ``q_mvar`` count as load, and a static generator holds its Mvar. A switch with
``z_ohm`` is a line. A branch that is open at one end is a shunt of the first line at its other bus.
Voltages, and the Mvar of links and other generators, come from the last power flow's results.
"""

from rhc.grid.readers.pandapower.named import named_case_json
from rhc.grid.readers.pandapower.network import read_pandapower

__all__ = ["named_case_json", "read_pandapower"]
