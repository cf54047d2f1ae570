"""Which limits a horizon puts on an island's dispatch."""

from rhc.control.horizon import Horizon
from rhc.control.limits.angle_differences import AngleDifferences
from rhc.control.limits.apparent_power import MvaRatings
from rhc.control.limits.line_outages import LineSecurity
from rhc.control.limits.protocol import Limit
from rhc.control.limits.ratings import LineRatings
from rhc.grid.network import Network


def limits_of(horizon: Horizon, network: Network) -> tuple[Limit, ...]:
    """The limits that the scenario asks for. A new kind takes a line here."""
    limits: list[Limit] = [LineRatings()]
    if horizon.ac:
        limits += [MvaRatings(), AngleDifferences.of(horizon.grid.lines, network)]
    if horizon.secure:
        limits.append(LineSecurity.of(horizon, network))
    return tuple(limits)
