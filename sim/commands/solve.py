"""``rhc solve``: one horizon at the grid's own load."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from rhc.arrays import Floats
from rhc.control.horizon import Horizon
from rhc.control.plan import GridPlan, assess, plan
from rhc.control.security import decide_securely
from rhc.grid.ac_state import AcState
from rhc.grid.model import Grid
from rhc.text import listing
from sim.errors import ScenarioError
from sim.forecast.forecaster import Forecaster
from sim.inputs.inputs import Inputs
from sim.inputs.operation import impossible_security, islanding_lines
from sim.inputs.preparing import prepare_solve
from sim.operator.operator import first_horizon
from sim.operator.voltages import require_ac_solution
from sim.progress import notes
from sim.results.snapshot import snapshot_target, write_snapshot
from sim.scenario.scenario import SERIES, Overrides, Scenario, Source
from sim.scenario.settings import Settings
from sim.stepping.validation import LARGEST_MW

_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    """What cannot be worked out is NaN, and then ``status`` and ``notes`` say why."""

    status: str
    objective: float
    utilisation: float
    cost: float
    """Cost per hour."""
    shortfall: float
    """The shortfall in MW, negative for a surplus."""
    evaluations: int
    seconds: float
    """The seconds that the solve alone took."""
    notes: tuple[str, ...]
    binding: tuple[str, ...]
    prices: dict[str, float]
    """Under ``economic``: the cost per hour that one MW more on each binding line would save."""
    dispatch: "pd.Series[float]" = field(repr=False)
    """MW by generator in service, in file order."""
    lines: pd.DataFrame = field(repr=False)
    """``id``, ``mean``, ``sigma``, ``limit`` and ``flow`` by line, and under AC ``mva``."""
    outage_loading: float = math.nan
    """The worst flow after the outage of one line, as a share of its emergency rating."""
    bus_prices: "pd.Series[float] | None" = field(default=None, repr=False)
    """Under ``economic``: the price of a MWh, by bus."""
    losses: float = 0.0
    """The MW that are lost, which only the AC network does."""
    voltages: "pd.Series[float] | None" = field(default=None, repr=False)
    """On the AC network: per unit by bus."""
    mvar: "pd.Series[float] | None" = field(default=None, repr=False)
    """On the AC network: Mvar by generator in service."""

    def _repr_html_(self) -> str:
        from reports.notebook import result_html  # a solve has no other need of the reports

        verdict = f"{self.status}: the worst line is at {self.utilisation:.1%} of its limit."
        return result_html(" ".join((verdict, *self.notes)), self.dispatch.to_frame())


def solve(
    scenario: Source,
    overrides: Overrides | None = None,
    *,
    start: Sequence[float] | None = None,
    dispatch: Sequence[float] | None = None,
    to: str | os.PathLike[str] | None = None,
) -> Solution:
    """Decide one horizon at the grid's own load times ``load.scale``, converged to 1e-6.

    Args:
        start: Where the search begins: MW for each generator in service, in file order.
        dispatch: Assess this, in the same order, instead of optimising.
        to: Also write the AC power flow to this MATPOWER file.
    """
    if start is not None and dispatch is not None:
        raise ScenarioError("--start begins a search and --dispatch skips it; choose one")
    loaded = Scenario.load(scenario, overrides)
    settings, inputs = loaded.settings, prepare_solve(loaded, decides=dispatch is None)
    grid, units, horizon = inputs.grid, inputs.grid.generators, _only_horizon(inputs)
    guess = _by_generator(start, "--start", grid)
    given = _by_generator(dispatch, "--dispatch", grid)
    target = None if to is None else snapshot_target(inputs, to)
    _say_what_is_unused(settings, inputs)
    with threadpool_limits(1), inputs.controller.opened() as controller:
        began, tolerance = time.perf_counter(), min(settings.control.tolerance, _TOLERANCE)
        if given is None:
            ask = partial(
                plan, controller=controller, previous=None, guess=guess, tolerance=tolerance
            )
        else:
            ask = partial(assess, dispatch=given, tolerance=tolerance)
        result = decide_securely(horizon, ask, None).plan
        seconds = time.perf_counter() - began
        require_ac_solution(horizon, result, tolerance)
    remarks, prices = (*result.notes, *impossible_security(inputs)), result.bus_prices
    if "n-1" in horizon.criteria.kept and (splitting := islanding_lines(grid)):
        remarks += (f"Outages that split the grid are not secured against: {listing(splitting)}.",)
    if result.utilisation > 1 + _TOLERANCE and result.status != "over_limit":
        worst = grid.lines.ids[int(result.line_utilisation.argmax())]
        remarks += (f"Line {worst} is beyond its limit, at {result.utilisation:.1%}.",)
    by_line = {"mean": result.mean, "sigma": result.sigma, "limit": horizon.limit}
    of_ac: dict[str, Any] = {}
    if ac := result.ac:
        by_line |= {"mva": ac.mva}
        mvar = pd.Series(np.nan if ac.unsolved else ac.start.mvar, list(units.ids), name="mvar")
        of_ac = {
            "losses": math.nan if ac.unsolved else float(ac.start.losses.sum()),
            "voltages": pd.Series(ac.voltage, list(grid.buses.ids), name="voltage"),
            "mvar": mvar[units.in_service],
        }
    if target is not None:
        state = _ac_state(horizon, result)
        write_snapshot(target, inputs, state, grid.lines.rating, of_ac["losses"], "this solve")
    return Solution(
        status=result.status.value,
        objective=result.objective,
        utilisation=result.utilisation,
        cost=result.cost,
        shortfall=float(result.shortfall),
        evaluations=result.evaluations,
        seconds=seconds,
        notes=remarks,
        binding=result.binding,
        prices=result.prices,
        dispatch=pd.Series(result.dispatch, list(units.ids), name="mw")[units.in_service],
        lines=pd.DataFrame({"id": grid.lines.ids, **by_line, "flow": result.flow}),
        outage_loading=result.figures.get("outage_loading", math.nan),
        bus_prices=None
        if prices is None
        else pd.Series(prices, list(grid.buses.ids), name="price"),
        **of_ac,
    )


def _only_horizon(inputs: Inputs) -> Horizon:
    forecast = Forecaster(inputs).issue(inputs.clock.interval(0))
    return replace(first_horizon(inputs, forecast), forecast=None)


def _ac_state(horizon: Horizon, result: GridPlan) -> AcState:
    assert horizon.ac is not None, "a snapshot's target is refused on any other network"
    assert result.ac is not None
    ac = result.ac
    return AcState(
        voltage=ac.voltage,
        angle=ac.start.angle,
        load=ac.load,
        load_mvar=ac.load_mvar,
        shunt_mvar=horizon.ac.shunt_mvar,
        output=np.where(horizon.running, result.dispatch, np.nan),
        mvar=ac.start.mvar,
        setpoint=ac.setpoint,
        lines_in_service=result.live,
    )


def _say_what_is_unused(settings: Settings, inputs: Inputs) -> None:
    given = settings.by_key(defaults=False)
    keys = ["event", "load.profile", *(f"generation.{series}" for series in SERIES)]
    if unused := [key for key in keys if given.get(key)]:
        notes.warning(f"A solve takes the grid as its file has it, without {', '.join(unused)}.")
    if "schedule" in inputs.controller.needs:
        notes.info("A solve reads no series, so the schedule is the case's own output.")


def _by_generator(values: Sequence[float] | None, flag: str, grid: Grid) -> Floats | None:
    if values is None:
        return None
    units, given = grid.generators, np.asarray(values, np.float64)
    ids = np.array(units.ids)[units.in_service].tolist()
    if given.shape != (len(ids),):
        raise ScenarioError(
            f"{flag} has {given.size} values; give {len(ids)}, for the generators {listing(ids)}"
        )
    if not (usable := abs(given) < LARGEST_MW).all():
        unit = int(usable.argmin())
        raise ScenarioError(f"{flag} has {given[unit]} for {ids[unit]}; give a finite number of MW")
    outputs = np.zeros(len(units))
    outputs[units.in_service] = given
    return outputs
