"""What is known of one island in one horizon, before its dispatch is chosen."""

from dataclasses import dataclass

from rhc.arrays import Floats, Ints, ReadOnlyArrays
from rhc.grid.network import Network
from rhc.risk.balancing import Balancing
from rhc.risk.noise import Noise


@dataclass(frozen=True, eq=False, kw_only=True)
class IslandConditions(ReadOnlyArrays):
    """An island's network, demand and uncertainty, and its means of balancing them."""

    network: Network
    inertia: Floats
    """Inertia m by node, in MW s²/rad. Under AC every bus is a node."""
    damping: Floats
    """Damping d by node, in MW s/rad, with the governors' gains under either plant."""
    demand: Floats
    """MW of demand by bus, as are ``noise`` and the rows of ``forecast_error``."""
    noise: Noise
    forecast_error: Floats
    """A factor F of the error's covariance F Fᵀ. It may have no columns."""
    generator_bus: Ints
    balancing: Balancing
