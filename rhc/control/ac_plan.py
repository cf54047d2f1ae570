"""A horizon's voltages, Mvar and MVA for the whole grid, gathered from its islands."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from rhc.arrays import Complexes, Floats
from rhc.control.horizon import Horizon, WarmStart
from rhc.control.island import IslandPlan
from rhc.risk.model import Assessment
from rhc.risk.prediction import Prediction

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.ac.model import AcAssessment


@dataclass(frozen=True, eq=False, kw_only=True)
class AcPlan:
    """What is off, out or de-energised has NaN, as has an island with no solution."""

    unsolved: tuple[str, ...]
    """For each island that has no solution, where it is weak."""
    start: WarmStart
    """The power flow itself. An island with no solution has that of the largest load with one."""
    voltage: Floats
    """Per unit by bus, as are the next three."""
    voltage_sigma: Floats
    voltage_bound_low: Floats
    voltage_bound_high: Floats
    voltage_risk: Floats
    """By bus, the promised chance of being beyond either bound."""
    load: Floats
    """The MW by bus that the served load and the links draw, as ``load_mvar`` are the Mvar."""
    load_mvar: Floats
    mvar_missing: Floats
    """By bus, the Mvar that would keep every limit: negative to absorb."""
    setpoint: Floats
    """Per unit by generator."""
    mvar_range: Floats
    """A row of each generator's least Mvar and one of its most."""
    mvar: Floats
    """By line, the mean of those that enter and those that leave."""
    absorbed: Complexes
    """By line, the MW + i Mvar that enter less those that leave."""
    mva: Floats
    """By line, at its worse end. The next three are NaN for a line with no rating."""
    mva_sigma: Floats
    mva_bound: Floats
    mva_risk: Floats


def ac_plan(horizon: Horizon, parts: Sequence[IslandPlan], prediction: Prediction) -> AcPlan:
    from rhc.risk.ac.monitoring import MIRROR

    grid = horizon.grid
    state, by_bus = np.full((2, len(grid.buses)), np.nan), np.full((8, len(grid.buses)), np.nan)
    mvar, mva = np.full((2, len(grid.lines)), np.nan)
    absorbed = np.full(len(grid.lines), complex(np.nan, np.nan))
    of_rated = np.full((3, len(grid.lines)), np.nan)
    by_unit = np.full((4, len(grid.generators)), np.nan)
    voltage, sigma, low, high, risk, load, load_mvar, missing = by_bus
    losses, line_margins = np.zeros(len(grid.buses)), np.zeros((2, len(grid.lines)))
    bus_margins = np.zeros((2, len(grid.buses)))
    for part in parts:
        if part.ac is None or (flow := part.ac.flow) is None:
            continue
        buses, lines, own = part.network.buses, part.network.lines, flow.point.voltage
        state[:, buses], setpoint = flow.point.state, flow.regulation.setpoint
        case, setpoint = flow.case, np.where(np.isnan(setpoint), own, setpoint)
        by_unit[:, part.units] = flow.mvar, setpoint[case.unit_bus], case.min_mvar, case.max_mvar
        if part.ac.share < 1:
            continue
        voltage[buses], losses[buses], missing[buses] = own, flow.point.losses, part.ac.missing
        load[buses], load_mvar[buses] = flow.served[0] + flow.case.shunt[0], flow.served[1]
        mvar[lines], mva[lines] = flow.point.through.imag, flow.point.mva
        absorbed[lines] = flow.point.absorbed
        if isinstance(part.assessment, Assessment):
            island = cast("AcAssessment", part.assessment)
            bound, chance = map(island.by_kind, prediction.monitored[island])
            sigma[buses], low[buses], high[buses] = (
                island.sigmas.high,
                MIRROR - bound.low,
                bound.high,
            )
            risk[buses] = chance.low + chance.high
            of_rated[:, lines[island.model.rated]] = island.sigmas.mva, bound.mva, chance.mva
            line_margins[:, lines], bus_margins[:, buses] = island.margins[:2], island.margins[2:]
    return AcPlan(
        unsolved=tuple(str(part.assessment) for part in parts if part.ac and part.ac.share < 1),
        start=WarmStart(state[0], state[1], by_unit[0], losses, line_margins, bus_margins),
        voltage=voltage,
        voltage_sigma=sigma,
        voltage_bound_low=low,
        voltage_bound_high=high,
        voltage_risk=risk,
        load=load,
        load_mvar=load_mvar,
        mvar_missing=missing,
        setpoint=by_unit[1],
        mvar_range=by_unit[2:],
        mvar=mvar,
        absorbed=absorbed,
        mva=mva,
        mva_sigma=of_rated[0],
        mva_bound=of_rated[1],
        mva_risk=of_rated[2],
    )
