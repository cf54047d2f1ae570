"""Critical clearing times (CCT): how long a three-phase fault can last before a rotor slips.

It is bisected to 1 ms, between 0 and 1 s. An island's least is sought among the 20 buses that
`ranking` puts first, with nothing opened. On case39, pglib's case118, WECC, ACTIVSg2000 and
ACTIVSg10k, the least was at rank 1, 1, 2, 1 and 14. Trying every other bus found no shorter time on
the first three, nor did the first 400 and 60 by rank on the last two.
"""

from typing import NamedTuple

import numpy as np

from rhc.grid.plant_model import AcModel
from rhc.security.criteria import LONGEST_CLEARING
from rhc.security.faults.model import (
    FaultModel,
    PreFault,
    has_rotor,
    share_of_converters,
)
from rhc.security.faults.ranking import ranked_buses
from rhc.security.faults.trial import Trial
from rhc.security.state import IslandState

_CANDIDATES = 20
_TICKS_A_SECOND = 1000
_LONGEST_TICKS = round(LONGEST_CLEARING * _TICKS_A_SECOND)


class Clearing(NamedTuple):
    """A critical clearing time, and where the fault is."""

    seconds: float
    bus: int
    """An index into the grid's buses."""


def least_clearing(state: IslandState) -> Clearing | None:
    """The least CCT of a fault at any bus, with nothing opened. None with fewer than two rotors.

    The buses that are most urgent by equal areas are each tried once at the least time so far, and
    bisected only if that is too long for them.
    """
    if has_rotor(_plant(state), state.units).sum() < 2:
        return None
    model, buses = fault_model(state), state.network.buses
    candidates = ranked_buses(model)[:_CANDIDATES].tolist()
    least, worst = _LONGEST_TICKS, candidates[0]
    for bus in candidates:
        if (ticks := _longest_held(Trial(model, bus), least)) < least:
            least, worst = ticks, bus
    return Clearing(least / _TICKS_A_SECOND, int(buses[worst]))


def critical_clearing(state: IslandState, bus: int, opened: int | None = None) -> float:
    """The CCT in seconds of a fault at a bus of the grid, with any line ``opened`` to clear it."""
    network = state.network
    branch = None if opened is None else network.lines.tolist().index(opened)
    trial = Trial(fault_model(state), network.buses.tolist().index(bus), branch)
    return _longest_held(trial, _LONGEST_TICKS) / _TICKS_A_SECOND


def converter_share(state: IslandState) -> float:
    """The share of the island's supply in MW that comes from units with no rotor."""
    return share_of_converters(_plant(state), state.units, state.output)


def fault_model(state: IslandState) -> FaultModel:
    """The short model, at rest in the island's power flow."""
    flow = state.ac
    assert flow is not None, "a fault starts from an AC power flow"
    before = PreFault(
        plant=_plant(state),
        circuit=flow.case.circuit,
        voltage=flow.point.voltage * np.exp(1j * flow.point.state[0]),
        units=state.units,
        power=flow.output + 1j * flow.mvar,
        mechanical=flow.output,
        speed=np.zeros(len(state.units)),
        gain=state.gain,
        room=state.room,
    )
    return FaultModel.of(before)


def _plant(state: IslandState) -> AcModel:
    assert isinstance(state.plant, AcModel), "only the AC plant has faults"
    return state.plant


def _longest_held(trial: Trial, longest: int) -> int:
    """The ticks for which the fault can last, up to ``longest``, by bisection."""
    if not longest or trial.holds(longest / _TICKS_A_SECOND):
        return longest
    held, lost = 0, longest
    while lost - held > 1:
        middle = (held + lost) // 2
        held, lost = (middle, lost) if trial.holds(middle / _TICKS_A_SECOND) else (held, middle)
    return held
