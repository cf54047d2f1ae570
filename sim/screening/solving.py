"""The screen's second look: frequency, AC power flows and faults, where each may be worst."""

from collections import defaultdict
from collections.abc import Iterator
from typing import cast

import numpy as np

from rhc.grid.plant_model import AcModel
from rhc.security.contingencies import ContingencyAnalysis
from rhc.security.criteria import REPORTED, Criteria
from rhc.security.outages import Trips
from sim.screening.outcome import Extreme, Flows, OutageEffects
from sim.screening.stored import StoredHorizon
from sim.screening.sweep import Sweep
from sim.store.database import Store

_MOST_SOLVED, _MOST_FAULTS = 150, 20
# The run's own columns that name an outage, each with its severity and the sign of that.
_NAMED = {
    "outage_lost": ("outage_loading", 1),
    "unit_outage_lost": ("unit_outage_loading", 1),
    "outage_voltage_lost": ("outage_voltage", -1),
    "outage_excess_lost": ("outage_excess", 1),
    "trip_unit": ("trip_nadir", -1),
}


def look_closer(store: Store, sweep: Sweep) -> None:
    """Add to the sweep's outages what distribution factors cannot tell."""
    inputs, figures, effects = store.inputs, store.figures(), sweep.effects
    wanted: dict[int, set[int]] = defaultdict(set)
    for outage, row in _likely(store, sweep):
        wanted[row].add(outage)
    surveyed = set()
    if inputs.plant.model == "ac":
        signed = figures["demand_forecast"], -figures["demand_forecast"], figures["outage_excess"]
        surveyed = {int(np.nanargmax(each)) for each in signed if np.isfinite(each).any()}
    solved: dict[int, OutageEffects] = defaultdict(OutageEffects)
    for row in sorted(wanted.keys() | surveyed):
        horizon = StoredHorizon(store, row)
        for outage, nadir, rocof in nadirs(horizon, wanted[row]):
            effects[outage].fall(Extreme(nadir, row), rocof)
        for analysis in horizon.analyses:
            if row in surveyed:
                analysis.worst(None, Criteria(reported=REPORTED))
            own = np.array(sorted(wanted[row]), np.intp)
            analysis.solve(own[analysis.has(own)])
            _take_in(store, row, analysis, effects, solved)
    for outage, exact in solved.items():
        effects[outage].correct(exact)
    if inputs.plant.model == "ac":
        _add_faults(store, sweep)


def nadirs(horizon: StoredHorizon, outages: set[int]) -> Iterator[tuple[int, float, float]]:
    """The lowest frequency and the RoCoF after those of these outages that are trips."""
    if not horizon.inputs.plant_model.governed:
        return
    from rhc.security.frequency import falls  # numba is slow to import

    for state in horizon.states:
        trips = Trips.of(state)
        hertz, rocof = falls(state, trips := trips[np.isin(trips.outage, list(outages))])
        columns = trips.outage, horizon.inputs.grid.frequency - hertz, rocof
        yield from zip(*(column.tolist() for column in columns), strict=True)


def _likely(store: Store, sweep: Sweep) -> Iterator[tuple[int, int]]:
    """Outages, each with a horizon in which it may be at its worst."""
    figures, effects = store.figures(), sweep.effects
    for column, (severity, sign) in _NAMED.items():
        order = np.argsort(-sign * figures[severity], kind="stable")
        outages, first = np.unique(figures[column][order], return_index=True)
        yield from (
            (int(each), int(row))
            for each, row in zip(outages, order[first], strict=True)
            if each >= 0
        )
    yield from (
        (outage, each.largest.horizon)
        for outage, each in effects.items()
        if each.largest.horizon >= 0
    )
    if store.inputs.plant.model == "ac":
        ranked = sorted(effects, key=lambda outage: -effects[outage].emergency.loading)
        for outage in ranked[:_MOST_SOLVED]:
            worst = effects[outage].worst, effects[outage].emergency
            yield from ((outage, int(each.horizon)) for each in worst if each.horizon >= 0)


def _take_in(
    store: Store,
    row: int,
    analysis: ContingencyAnalysis,
    effects: dict[int, OutageEffects],
    solved: dict[int, OutageEffects],
) -> None:
    lines, absorbed = analysis.state.network.lines, analysis.state.absorbed
    weight = abs(store.inputs.grid.lines.finite_weight[lines])
    rating = store.by_line(range(row, row + 1))["rating"][:, lines]
    limits = np.minimum(rating, weight), np.minimum(analysis.rating[None], weight)
    assert absorbed is not None, "only the AC network is solved"
    before = Flows(np.array([row]), lines, analysis.flow[None], *limits, absorbed[None])
    carried = dict(zip(lines.tolist(), analysis.flow.real, strict=True))
    carried |= dict(zip(analysis.trips.outage.tolist(), analysis.trips.mw, strict=True))
    for outage, flow in analysis.solutions.items():
        effect = analysis.effect(outage)
        low, excess = Extreme(effect.voltage, row, effect.bus), Extreme(-effect.excess, row)
        effects[outage].sag(low, excess)
        if flow and len(lines):
            after = flow.point.through[None], flow.point.mva[None]
            solved[outage].judge(before, np.array([carried[outage]]), np.arange(len(lines)), *after)


def _add_faults(store: Store, sweep: Sweep) -> None:
    """At either end of a line, and cleared by opening it. It is tried for the lines that carry
    most, and for those at the bus that the run found weakest."""
    from rhc.security.faults.clearing import critical_clearing
    from rhc.security.faults.model import has_rotor

    lines, figures, effects = store.inputs.grid.lines, store.figures(), sweep.effects
    meshed = [
        k
        for k, each in effects.items()
        if k < len(lines) and each.worst.horizon >= 0 and not each.islanded
    ]
    meshed.sort(key=lambda line: -abs(effects[line].worst.lost))
    rows = {line: int(effects[line].worst.horizon) for line in meshed[:_MOST_FAULTS]}
    if np.isfinite(figures["clearing_ms"]).any():
        row = int(np.nanargmin(figures["clearing_ms"]))
        at_bus = (lines.from_bus == figures["clearing_bus"][row]) | (
            lines.to_bus == figures["clearing_bus"][row]
        )
        rows |= {line: row for line in meshed if at_bus[line]}
    for line, row in rows.items():
        for state in StoredHorizon(store, row).states:
            if (
                state.ac
                and line in state.network.lines
                and has_rotor(cast(AcModel, state.plant), state.units).sum() > 1
            ):
                ends = lines.from_bus[line], lines.to_bus[line]
                seconds, bus = min((critical_clearing(state, int(bus), line), bus) for bus in ends)
                effects[line].clearing = Extreme(1000 * seconds, row, bus)
