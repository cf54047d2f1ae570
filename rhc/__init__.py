"""The controller. It knows nothing of clocks, runs or pages.

These names are what a controller of your own needs. To simulate, see :mod:`sim`.
"""

from rhc.control.protocol import Controller, Decision, Problem, Status
from rhc.errors import GridError, NoEquilibriumError
from rhc.risk.model import Assessment

__all__ = [
    "Assessment",
    "Controller",
    "Decision",
    "GridError",
    "NoEquilibriumError",
    "Problem",
    "Status",
]
