"""From solved outages to linear limits that keep their voltages, and the distance to collapse.

Both follow one weak bus's voltage in a stressed power flow, and are put in Mvar at that bus.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.grid.model import BASE_MVA
from rhc.grid.plant_model import AcModel
from rhc.powerflow.ac.flow import AcFlow
from rhc.powerflow.ac.point import Linearised
from rhc.security.contingencies import ContingencyAnalysis
from rhc.security.corrections import VoltageCuts
from rhc.security.outages import NO_OUTAGE
from rhc.security.stressing import Nose, growth

# A limit gets a cut from this near: in per unit of voltage, and as a share of the load.
_NEAR_VOLTAGE, _NEAR_GROWTH = 0.025, 0.08
_VOLTAGE_CUSHION, _GROWTH_CUSHION = 0.004, 0.01
_MOST_COLLAPSES = 8


def voltage_cuts(
    analysis: ContingencyAnalysis, nose: Nose | None, margin: float, collapsing: Ints
) -> Iterator[VoltageCuts]:
    """A cut for each limit that is near, among the outages that were solved.

    A controller aims at the ``margin`` after an outage too, since the plant's exciters have a
    finite gain, and so give way before the power flow does.

    Args:
        nose: The island's point of collapse, which is to be a ``margin`` away.
        collapsing: The outages that were near a collapse before, which no voltage foretells.
    """
    if nose and nose.margin < margin + _NEAR_GROWTH:
        yield from _of_collapse(analysis, NO_OUTAGE, nose, margin, _GROWTH_CUSHION)
    known, near = collapsing[analysis.has(collapsing)].tolist(), margin + _NEAR_GROWTH
    stresses = {
        outage: analysis.stress.after(analysis.state, outage)
        for outage in dict.fromkeys((*analysis.lacking, *known, *analysis.solutions))
    }
    slim = ((k, each) for k, each in stresses.items() if each and not each.scaled(1 + near))
    for outage, stress in islice(slim, _MOST_COLLAPSES):
        if after := stress.nose():
            yield from _of_collapse(analysis, outage, after, 0.0, max(margin, _GROWTH_CUSHION))
    for outage, flow in ((each, flow) for each, flow in analysis.solutions.items() if flow):
        for sign, limit in zip((1.0, -1.0), analysis.band, strict=True):
            room = np.where(flow.held, np.inf, sign * (flow.point.voltage - limit))
            if room[bus := int(room.argmin())] < _NEAR_VOLTAGE:
                slopes = sign * _slopes(flow, bus)
                yield from _cut(analysis, outage, flow, bus, slopes, room[bus], _VOLTAGE_CUSHION)


def _of_collapse(
    analysis: ContingencyAnalysis, outage: int, nose: Nose, margin: float, cushion: float
) -> Iterator[VoltageCuts]:
    """Near the nose, whatever raises the weak bus's voltage offsets so much growth of the load."""
    slopes = _slopes(nose.flow, nose.weak_bus)
    if fall := -float((slopes[:2] * growth(nose.flow)).sum()) / (1 + nose.margin):
        room = nose.margin - margin
        arguments = nose.flow, nose.weak_bus, slopes / fall, room, cushion
        yield from _cut(analysis, outage, *arguments, scale=1 + nose.margin)


def _slopes(flow: AcFlow, bus: int) -> Floats:
    return Linearised(flow.point, flow.held).voltage_slopes(bus, flow.marginal)


def _cut(
    analysis: ContingencyAnalysis,
    outage: int,
    flow: AcFlow,
    bus: int,
    slopes: Floats,
    room: float,
    cushion: float,
    scale: float | None = None,
) -> Iterator[VoltageCuts]:
    """``slopes`` are those of the ``room``, and ``scale`` is the factor on the load at a nose."""
    state, plant = analysis.state, analysis.state.plant
    assert isinstance(plant, AcModel), "only the AC network has voltages"
    assert state.ac is not None
    if not (per_mvar := abs(slopes[1, bus])) > 0:
        return
    grid, buses, case = plant.grid, state.network.buses, state.ac.case
    by_mw, by_mvar, by_setpoint, by_loss = table = np.zeros((4, len(grid.buses)))
    table[:3, buses] = slopes / per_mvar
    # A bus that holds its voltage would let it go by about its Mvar over its own admittance.
    by_loss[buses] = by_mvar[buses] + by_setpoint[buses] / (BASE_MVA * case.circuit.strength)
    at, data = grid.generators.bus, plant.data
    on_running = np.maximum(by_mvar[at] * data.max_mvar, by_mvar[at] * data.min_mvar)
    on_running[state.units] = by_loss[at[state.units]] * flow.mvar
    on_output, on_load = (scale or 1.0) * by_mw[at], -by_mw
    mw, mvar = case.load
    on_load[buses] -= by_mvar[buses] * np.divide(mvar, mw, out=0 * mw, where=mw > 0)
    on_load *= scale or 1.0
    if 0 <= (unit := outage - len(grid.lines)) < len(at):
        on_output[unit] = on_running[unit] = 0.0
    now = on_output @ state.dispatch + on_running @ state.running + on_load @ state.load
    yield VoltageCuts(
        outage=np.array([outage]),
        of_collapse=np.array([scale is not None]),
        bus=buses[[bus]],
        constant=np.array([room / per_mvar - now]),
        on_output=on_output[None],
        on_running=on_running[None],
        on_load=on_load[None],
        on_setpoint=by_setpoint[None],
        at_setpoints=np.array([by_setpoint[buses] @ state.ac.point.voltage]),
        cushion=np.array([cushion / per_mvar]),
    )
