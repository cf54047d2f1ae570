"""A horizon's margins for the whole grid, by the names of their columns.

The distance to collapse, the clearing time and the survey of outages are dear. They are solved
again after any switching, start, stop or large change of load, and before they are an hour old.
"""

from collections.abc import Mapping, Sequence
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
_LIKE_LOAD = 0.1
_AGES = {"voltage_margin": "voltage_margin_age", "clearing_ms": "clearing_age"}


@dataclass(frozen=True, eq=False, kw_only=True)
class OutageSurvey:
    """What is handed on from the last horizon in which everything was solved."""

    connected: Mask
    """The lines, generators and links that were in service."""
    load: float
    """The MW that were served."""
    seconds: float
    """Its age at the start of the next horizon."""
    outages: Floats
    """The table of `Effect`, as each outage was last solved."""
    figures: Mapping[str, float]
    """The margins that are dear, with their places."""

    def lasts_through(self, connected: Mask, load: float, seconds: float) -> bool:
        """Whether it still serves for a horizon that is this long, with these in service."""
        return (
            np.array_equal(self.connected, connected)
            and abs(load - self.load) <= _LIKE_LOAD * abs(self.load)
            and self.seconds + seconds <= _OLDEST_SECONDS
        )


class Island(NamedTuple):
    """A live island, with its outages if it has an equilibrium."""

    state: IslandState
    analysis: ContingencyAnalysis | None
    nose: "Nose | None" = None
    """The largest load that has a power flow, if the island's own has none."""


@dataclass(frozen=True, eq=False)
class SecurityMargins:
    figures: dict[str, float]
    effects: Effect
    """The outages that were worked out in this horizon, with an array in each field."""
    survey: OutageSurvey
    noses: "dict[IslandState, Nose]"
    """Each island's point of collapse, where that was solved in this horizon."""


def margins_of(
    islands: Sequence[Island], criteria: Criteria, last: OutageSurvey | None, seconds: float
) -> SecurityMargins:
    """For a horizon of so many ``seconds``. A margin that some island lacks is left out."""
    states, asked = [island.state for island in islands], criteria.reported
    analyses = [island.analysis for island in islands if island.analysis]
    connected, is_whole = _connected(states), 0 < len(analyses) == len(islands)
    load = sum(float(state.load[state.network.buses].sum()) for state in states)
    before = dict(last.figures) if last else {}
    if not (last and is_whole and last.lasts_through(connected, load, seconds)):
        last = None
    age, known = (last.seconds, last.outages) if last else (0.0, None)
    tables = [each.worst(known, criteria) for each in analyses if is_whole]
    effects = every = np.hstack([as_table([]), *tables])
    if known is not None:
        every = np.hstack((effects, known[:, ~np.isin(known[0], effects[0])]))
    dear, noses = before | {_AGES[k]: age / 60 for k in _AGES if k in before} if last else {}, {}
    if "voltage" in asked and (last is None or "voltage" in criteria.kept):
        noses = _noses(islands, before.get("voltage_margin", np.nan))
        dear |= _of_collapse(noses, len(islands))
    if "angle" in asked and last is None and is_whole:
        dear |= _of_clearing(states)
    figures = dear | (_of_frequency(states) if "frequency" in asked else {})
    if is_whole:
        figures |= _of_outages(states, Effect(*effects), asked) | _of_splits(analyses, asked)
        figures |= _collapses(Effect(*every), criteria, len(states[0].plant.grid.lines))
    survey = OutageSurvey(
        connected=connected,
        load=last.load if last else load,
        seconds=age + seconds if is_whole else np.inf,
        outages=every,
        figures=dear,
    )
    return SecurityMargins(figures, Effect(*effects), survey, noses)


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
    from rhc.security.frequency import falls, highest_rise, largest_trips

    found = [(trips := largest_trips(state), falls(state, trips)) for state in states]
    rows = [(*fall, trips.outage, trips.lost) for trips, fall in found]
    hertz, rocof, outage, lost = np.hstack(rows)
    worst = np.lexsort((lost, hertz))[-1:]
    rise, export = max(map(highest_rise, states), key=lambda each: each[0])
    return figures | {
        "trip_peak": states[0].plant.grid.frequency + rise,
        "trip_peak_lost": export,
        "trip_nadir": states[0].plant.grid.frequency - hertz.max(initial=0.0),
        "trip_rocof": np.fmax.reduce(rocof),
        "trip_unit": outage[worst].item(),
        "trip_mw": lost[worst].item(),
    }


def _of_outages(
    states: Sequence[IslandState], table: Effect, asked: Sequence[str]
) -> dict[str, float]:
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


def _of_splits(analyses: Sequence[ContingencyAnalysis], asked: Sequence[str]) -> dict[str, float]:
    if "n-1" not in asked:
        return {}
    mw, line = max((each.largest_split() for each in analyses), key=lambda each: each[0])
    return {"split_mw": mw, "split_line": line}


def _collapses(known: Effect, criteria: Criteria, lines: int) -> dict[str, float]:
    """Among the outages as each was last solved. One that was to be withstood is named first."""
    if np.isnan(known.voltage).all():
        return {}
    lacking = np.sort(known.outage[known.voltage == 0])
    first = np.concatenate((lacking[criteria.keeps(lacking < lines)], lacking, [np.nan]))[0]
    return {"outage_collapses": len(lacking), "outage_collapse_lost": first}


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
    bus = float(state.network.buses[nose.weak_bus])
    return {"voltage_margin": nose.margin, "voltage_weak_bus": bus, "voltage_margin_age": 0.0}


def _of_clearing(states: Sequence[IslandState]) -> dict[str, float]:
    """An island with a single rotor has nothing to slip against."""
    if states[0].ac is None:
        return {}
    from rhc.security.faults.clearing import converter_share, least_clearing

    found = [(least, state) for state in states if (least := least_clearing(state))]
    if not found:
        return {}
    least, state = min(found, key=lambda each: each[0])
    return {
        "clearing_ms": round(1000 * least.seconds, 6),
        "clearing_bus": least.bus,
        "clearing_age": 0.0,
        "converter_share": converter_share(state),
    }
