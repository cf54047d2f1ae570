"""A horizon's margins for the whole grid, by the names of their columns.

The distance to collapse, the clearing time and the survey of outages are dear. They are solved
again after any switching, start or stop, and before they are an hour old.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.security.contingencies import ContingencyAnalysis, Effect, as_table
from rhc.security.criteria import Criteria
from rhc.security.outages import Trips
from rhc.security.state import IslandState

if TYPE_CHECKING:  # numba is slow to import
    from rhc.security.stressing import Nose

_OLDEST_SECONDS = 3600.0
_SLOW = ("voltage_margin", "voltage_weak_bus", "clearing_ms", "clearing_bus")


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """What is handed on from the last horizon in which everything was solved."""

    connected: Mask
    """The lines, generators and links that were in service."""
    seconds: float
    """Its age at the start of the next horizon."""
    outages: Floats
    """The table of `Effect`, as each outage was last solved."""
    figures: Floats
    """The margins that are dear, with their places."""


class Island(NamedTuple):
    """A live island, with its outages if it has an equilibrium."""

    state: IslandState
    analysis: ContingencyAnalysis | None
    nose: "Nose | None" = None
    """The largest load that has a power flow, if the island's own has none."""


@dataclass(frozen=True, eq=False)
class Margins:
    figures: dict[str, float]
    effects: Effect
    """The outages that were worked out in this horizon, with an array in each field."""
    survey: Survey
    noses: "dict[IslandState, Nose]"
    """Each island's point of collapse, where that was solved in this horizon."""


def margins_of(
    islands: Sequence[Island], criteria: Criteria, last: Survey | None, seconds: float
) -> Margins:
    """For a horizon of so many ``seconds``. A margin that some island lacks is left out."""
    states, asked = [island.state for island in islands], criteria.reported
    connected, is_whole = _connected(states), all(island.analysis for island in islands)
    before = dict(zip(_SLOW, last.figures.tolist(), strict=True)) if last else {}
    if last and not np.array_equal(last.connected, connected):
        last = None
    if last and (last.seconds + seconds > _OLDEST_SECONDS or not is_whole):
        last = None
    figures = _of_frequency(states) if "frequency" in asked else {}
    known, table = None if last is None else last.outages, as_table([])
    if is_whole and {"n-1", "units", "voltage"} & {*asked}:
        insistent, analyses = bool(criteria.kept), [each.analysis for each in islands]
        table = np.hstack([table, *(a.worst(known, insistent=insistent) for a in analyses if a)])
        figures |= _of_outages(states, Effect(*table), asked)
    age, noses = 0.0 if last is None else last.seconds, {}
    if "voltage" in asked and (is_due := last is None or "voltage" in criteria.kept):
        noses = _noses(islands, before.get("voltage_margin", np.nan))
        figures |= _of_collapse(noses, len(islands))
    elif "voltage" in asked:
        figures |= {name: before[name] for name in _SLOW[:2]}
    if "angle" in asked and is_whole:
        figures |= (
            _of_clearing(states, before) if last is None else {n: before[n] for n in _SLOW[2:]}
        )
    if np.isfinite(figures.get("voltage_margin", np.nan)):
        figures["voltage_margin_age"] = 0.0 if is_due else age / 60
    if np.isfinite(figures.get("clearing_ms", np.nan)):
        figures["clearing_age"] = age / 60
    older = table[:, :0] if known is None else known[:, ~np.isin(known[0], table[0])]
    if (tried := Effect(*np.hstack((table, older))).voltage)[~np.isnan(tried)].size:
        figures["outage_collapses"] = (tried == 0).sum()
    survey = Survey(
        connected=connected,
        seconds=age + seconds if is_whole else np.inf,
        outages=np.hstack((table, older)),
        figures=np.array([figures.get(name, np.nan) for name in _SLOW]),
    )
    return Margins(figures, Effect(*table), survey, noses)


def _connected(states: Sequence[IslandState]) -> Mask:
    if not states:
        return np.empty(0, np.bool_)
    lines = np.zeros(len(states[0].plant.grid.lines), np.bool_)
    lines[np.concatenate([state.network.lines for state in states])] = True
    return np.concatenate((lines, states[0].running, states[0].link_flow != 0))


def _of_frequency(states: Sequence[IslandState]) -> dict[str, float]:
    figures = {"inertia": sum(state.kinetic_energy for state in states)}
    if not (states and states[0].plant.governed):
        return figures
    from rhc.security.frequency import falls, largest_trips

    found = [(trips := largest_trips(state), falls(state, trips)) for state in states]
    rows = [(*fall, trips.outage, trips.lost) for trips, fall in found]
    hertz, rocof, outage, lost = np.hstack(rows)
    worst = np.lexsort((lost, hertz))[-1:]
    return figures | {
        "trip_nadir": states[0].plant.grid.frequency - hertz.max(initial=0.0),
        "trip_rocof": np.fmax.reduce(rocof),
        "trip_unit": outage[worst].item(),
        "trip_mw": lost[worst].item(),
    }


def _of_outages(
    states: Sequence[IslandState], table: Effect, asked: Sequence[str]
) -> dict[str, float]:
    if not states:
        return {}
    figures: dict[str, float] = {}
    is_line = table.outage < len(states[0].plant.grid.lines)

    def worst(severity: Floats, **columns: Floats) -> None:
        if np.isfinite(severity).any():
            figures.update({name: each[np.nanargmax(severity)] for name, each in columns.items()})

    for word, prefix, which in (("n-1", "outage", is_line), ("units", "unit_outage", ~is_line)):
        columns = {"loading": table.loading, "line": table.line, "lost": table.outage}
        named = {f"{prefix}_{name}": column for name, column in columns.items()}
        worst(np.where(which & (word in asked), table.loading, np.nan), **named)
    if "units" in asked:
        trips = [(each := Trips.of(state), each.deficit(state)) for state in states]
        outage, deficit = np.hstack([(each.outage, deficit) for each, deficit in trips])
        worst(deficit, deficit=deficit, deficit_lost=np.where(deficit > 0, outage, np.nan))
    if "voltage" in asked:
        worst(
            -table.voltage,
            outage_voltage=table.voltage,
            outage_voltage_bus=table.bus,
            outage_voltage_lost=table.outage,
        )
        worst(
            table.excess,
            outage_excess=table.excess,
            outage_excess_voltage=table.excess_voltage,
            outage_excess_bus=table.excess_bus,
            outage_excess_lost=table.outage,
        )
    return figures


def _noses(islands: Sequence[Island], guess: float) -> "dict[IslandState, Nose]":
    found = {
        state: analysis.stress.nose(guess) if analysis and state.ac else nose
        for state, analysis, nose in islands
    }
    return {state: nose for state, nose in found.items() if nose}


def _of_collapse(noses: "dict[IslandState, Nose]", islands: int) -> dict[str, float]:
    if not 0 < len(noses) == islands:
        return {}
    state, nose = min(noses.items(), key=lambda each: each[1].margin)
    return {"voltage_margin": nose.margin, "voltage_weak_bus": state.network.buses[nose.weak_bus]}


def _of_clearing(states: Sequence[IslandState], before: dict[str, float]) -> dict[str, float]:
    return {}
