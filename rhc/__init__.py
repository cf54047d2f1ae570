"""The controller. It knows nothing of clocks, runs or pages.

These names serve a controller of your own, and the library in :mod:`rhc.control.paper`. To
simulate, see :mod:`sim`.
"""

from rhc.control.forecast import Forecast
from rhc.control.observation import Observation
from rhc.control.protocol import Controller, Decision, Problem, Status
from rhc.errors import GridError, NoEquilibriumError
from rhc.grid.generated import manhattan, ring
from rhc.grid.model import Grid
from rhc.grid.readers.formats import read_grid
from rhc.risk.model import Assessment
from rhc.risk.noise import Noise

__all__ = [
    "Assessment",
    "Controller",
    "Decision",
    "Forecast",
    "Grid",
    "GridError",
    "NoEquilibriumError",
    "Noise",
    "Observation",
    "Problem",
    "Status",
    "manhattan",
    "read_grid",
    "ring",
]
