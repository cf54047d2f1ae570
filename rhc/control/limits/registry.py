"""Which limits a horizon puts on an island's dispatch."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rhc.control.horizon import Horizon
from rhc.control.limits.angle_differences import AngleDifferences
from rhc.control.limits.apparent_power import MvaRatings
from rhc.control.limits.line_outages import LineSecurity
from rhc.control.limits.outages import OutageLimit
from rhc.control.limits.protocol import Limit
from rhc.control.limits.ratings import LineRatings
from rhc.control.limits.unit_outages import UnitSecurity
from rhc.control.limits.voltage_security import VoltageSecurity
from rhc.grid.network import Network
from rhc.powerflow.sine_law import flow_at
from rhc.security.outages import Trips


def limits_of(horizon: Horizon, network: Network) -> tuple[Limit, ...]:
    """The limits that the scenario asks for. A new kind takes a line here."""
    limits: list[Limit] = [LineRatings()]
    if horizon.ac:
        limits += [MvaRatings(), AngleDifferences.of(horizon.grid.lines, network)]
    for limit in outage_limits(horizon, network):
        limits.append(limit)
        if np.isin(limit.outages, limit.hopeless).any():
            limits.append(replace(limit, in_utilisation=False))
    if horizon.corrections and horizon.corrections.cuts:
        limits.append(VoltageSecurity.of(horizon, network, horizon.corrections.cuts))
    return tuple(limits)


def outage_limits(horizon: Horizon, network: Network) -> Iterator[OutageLimit]:
    """Those for the outages that can be secured. A trip's need the corrections of a dispatch."""
    if not (horizon.criteria.keeps_flows and len(lines := network.lines)):
        return
    known, kept = horizon.corrections, horizon.criteria.kept
    rating = flow_at(horizon.after_outage[lines], abs(network.weight))
    if horizon.ac:
        rating = np.minimum(rating, horizon.ac.emergency_rating[lines])
    shared: dict[str, Any] = {
        "grid": horizon.grid,
        "network": network,
        "rating": rating,
        "derating": known.derating[lines] if known else 0 * rating,
        "hopeless": known.hopeless if known else lines[:0],
    }
    if "n-1" in kept:
        yield LineSecurity(**shared)
    if "units" in kept and known:
        state = horizon.state_in(
            network, np.where(np.isnan(known.dispatch), horizon.minimum, known.dispatch)
        )
        trips = Trips.of(state)
        trips = trips[np.isin(trips.outage, known.trips)]
        yield UnitSecurity(**shared, trips=trips, factors=trips.factors(state))
