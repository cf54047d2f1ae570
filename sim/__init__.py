"""Simulate, solve, study and report. Each command of ``rhc`` is a function here.

>>> import sim
>>> round(sim.solve("two-rings").objective, 5)
1.02435
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sim.errors import RunError, ScenarioError, StoreError

if TYPE_CHECKING:
    from sim.commands.check import Check, check
    from sim.commands.export import export
    from sim.commands.new import new
    from sim.commands.profile import Reading, profile
    from sim.commands.report import report
    from sim.commands.reproduce import reproduce
    from sim.commands.run import run
    from sim.commands.screen import Screen, screen
    from sim.commands.search import Search, search
    from sim.commands.solve import Solution, solve
    from sim.commands.study import Study, study
    from sim.results.run import Run, open_run
    from sim.stepping.simulation import Simulation
    from sim.stepping.values import Outcome, Plan

__all__ = [
    "Check",
    "Outcome",
    "Plan",
    "Reading",
    "Run",
    "RunError",
    "ScenarioError",
    "Screen",
    "Search",
    "Simulation",
    "Solution",
    "StoreError",
    "Study",
    "check",
    "export",
    "new",
    "open_run",
    "profile",
    "report",
    "reproduce",
    "run",
    "screen",
    "search",
    "solve",
    "study",
]
_MODULES = {
    "Outcome": "stepping.values",
    "Plan": "stepping.values",
    "Simulation": "stepping.simulation",
    "Reading": "commands.profile",
    "Run": "results.run",
    "Solution": "commands.solve",
    "open_run": "results.run",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that ``rhc --help`` does not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES.get(name, f"commands.{name.lower()}")
    return getattr(import_module(f"sim.{module}"), name)


def __dir__() -> list[str]:
    return list(__all__)
