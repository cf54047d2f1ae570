"""What the scheduler is to do, from the settings and what the grid states."""

from rhc.grid.model import Grid
from rhc.schedule.options import Operation
from sim.inputs.controllers import ControllerSource
from sim.scenario.settings import Settings


def resolve_operation(
    settings: Settings, grid: Grid, controller: ControllerSource, notes: list[str]
) -> tuple[Operation, Grid]:
    """The options, and the grid that is run under them."""
    return Operation(**settings.operation.model_dump(exclude_none=True)), grid
