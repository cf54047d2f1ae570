"""From a plan's AC power flow to what the exciters hold, and a case that has no power flow."""

from dataclasses import replace
from typing import Any

import numpy as np

from rhc.control.horizon import Horizon
from rhc.control.plan import GridPlan, plan
from rhc.control.safest import Safest
from rhc.errors import GridError
from sim.values import AcSetpoints


def ac_setpoints(horizon: Horizon, chosen: GridPlan) -> AcSetpoints | None:
    """A unit that the plan has off, and that runs all the same, holds its bus's voltage."""
    if horizon.ac is None or (ac := chosen.ac) is None:
        return None
    data, voltage = horizon.ac.model.data, np.nan_to_num(ac.start.voltage, nan=1.0)
    least, most = np.where(np.isnan(ac.mvar_range), [data.min_mvar, data.max_mvar], ac.mvar_range)
    low, high = ac.voltage_bound_low, ac.voltage_bound_high
    return AcSetpoints(
        setpoint=np.where(np.isnan(ac.setpoint), voltage[horizon.grid.generators.bus], ac.setpoint),
        mvar=np.where(np.isnan(ac.start.mvar), np.clip(0.0, least, most), ac.start.mvar),
        min_mvar=least,
        max_mvar=most,
        voltage=voltage,
        angle=np.nan_to_num(ac.start.angle),
        losses=ac.start.losses,
        shunt_mvar=horizon.ac.shunt_mvar,
        voltage_bounds=np.where(np.isnan(low), [[-np.inf], [np.inf]], [low, high]),
        mva_bound=np.where(np.isnan(ac.mva_bound), np.inf, ac.mva_bound),
    )


def require_ac_solution(horizon: Horizon, chosen: GridPlan, tolerance: float) -> None:
    """Refuse a case that has no AC power flow, neither in its first horizon nor as its file has it.

    A scenario whose own load, outages or dispatch leave it none is run, and collapses.
    """
    if horizon.ac is None or chosen.ac is None or not chosen.ac.unsolved:
        return
    grid, data = horizon.grid, horizon.ac.model.data
    own = Horizon.of(grid, noise=horizon.noise, r=0.0, flow="exact")
    reactive: dict[str, Any] = {
        "load_mvar": data.load_mvar(own.load),
        "shunt_mvar": data.shunt_mvar(own.load),
    }
    ac = replace(horizon.ac, load_error=own.forecast_error, sets_voltages=True, **reactive)
    own = replace(own, plant_model=horizon.plant_model, limit=horizon.limit, ac=ac)
    solved = plan(own, Safest(), previous=None, tolerance=tolerance).ac
    if solved is not None and solved.unsolved:
        raise GridError(
            f"{grid.name}: there is {solved.unsolved[0]}. Check the case's data there, add "
            'reactive support, or set plant.model = "machines" to leave voltage out'
        )
