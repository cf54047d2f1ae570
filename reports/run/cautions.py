"""What went wrong in operating the grid, whether or not a limit was then broken.

Each is judged from the grid's state and not from the controller's status, so that one state gets
one verdict under any controller.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from reports import words
from reports.finding import POWER_TOLERANCE, Caution, Level
from reports.moment import Moment
from reports.run.angles import held_utilisation
from reports.run.security import element
from reports.run.voltage import missing_mvar
from reports.tables import RunTables
from reports.timeline import Timeline

UTILISATION = "Utilisation"
OVER_LIMIT = 1 + 1e-6
"""A controller holds a line at its limit only to within rounding."""

_FAULTS = ("no_equilibrium", "failed", "out_of_bounds", "stalled")
_LONGEST_NOTE = 160
_OUTAGE_LOADINGS = {"n-1": "outage_loading", "units": "unit_outage_loading"}


def cautions(tables: RunTables, timeline: Timeline) -> list[Caution]:
    return [*_faults(tables, timeline), *grid_cautions(tables, timeline)]


def grid_cautions(tables: RunTables, timeline: Timeline) -> list[Caution]:
    """Those that no horizon's status stands for."""
    of_voltage = missing_mvar, _unsettled
    kinds = _relays, _idle, _utilisation, *of_voltage, _outage_margin, _reserve, _relaxed
    return [caution for kind in kinds for caution in kind(tables, timeline)]


def insecure(tables: RunTables) -> NDArray[np.bool_]:
    """The horizons that were to be N-1 secure and were not, by their flows or by their margins."""
    horizons, kept = tables.horizons, "n-1" in tables.limits.kept
    by_mean = (horizons["outage_loading"] > 1 + tables.limits.rounding) & kept
    return (by_mean | (horizons["insecure_line"] != "")).to_numpy()


def _caution(
    topic: str, moment: Moment, clause: str, detail: str, what: str, size: float, figure: str = ""
) -> Caution:
    return Caution(
        topic,
        Level.CAUTION,
        clause,
        detail=detail,
        moment=moment,
        what=what,
        size=size,
        figure=figure,
    )


def _faults(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    horizons = tables.horizons
    for status in _FAULTS:
        if len(rows := np.flatnonzero(found := (horizons["status"] == status).to_numpy())):
            spoken, note = status.replace("_", " "), horizons["note"].iloc[rows[0]].rstrip(".")
            if len(note) > _LONGEST_NOTE:
                note = f"{note[:_LONGEST_NOTE]}…"
            cause = f"{spoken}: {note}" if note else spoken
            clause = (
                f"{len(rows):,} of {words.count(len(horizons), 'horizon')} "
                f"{'was' if len(rows) == 1 else 'were'} not ok ({cause})"
            )
            detail = (
                f"The status was “{spoken}” in {words.count(len(rows), 'horizon')}, first at "
                f"{timeline.horizon(rows[0])}."
            )
            moment, what = Moment.of(horizons, rows[0], found), f"had the status “{spoken}”"
            yield _caution("Controller", moment, clause, detail, what, len(rows))


def _relays(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    trips = tables.switchings[tables.switchings["kind"] == "line"]
    if len(trips):
        time = trips["time"].iloc[0]
        first = f"{words.past(trips['description'].iloc[0])} at {timeline.when(time)}"
        clause = f"relays opened {words.count(len(trips), 'overloaded line')}"
        detail = f"{words.sentence(clause)} First, {first}. A line that a relay opens stays out."
        row = int(tables.horizons["time"].searchsorted(time, "right")) - 1
        moment, what = Moment(row, time, time, time), "had overloaded lines opened by relays"
        yield _caution("Relays", moment, clause, detail, what, len(trips))


def _idle(tables: RunTables, _: Timeline) -> Iterator[Caution]:
    by_horizon = tables.horizons["idle"].fillna(0.0).to_numpy(float)
    if (idle := by_horizon.max()) > POWER_TOLERANCE:
        clause = f"up to {words.megawatts(idle)} of fast units or storage stood idle"
        settings = "operation.fast_starts and operation.storage"
        yield _caution(
            "Idle units",
            Moment.of(tables.horizons, int(by_horizon.argmax()), by_horizon > POWER_TOLERANCE),
            f"{clause} (see {settings})",
            words.sentence(f"{clause} during a shortfall. To call on them, set {settings} to true"),
            "left fast units or storage idle in a shortfall",
            idle,
            "idle",
        )


def _utilisation(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    utilisation = tables.horizons["utilisation"].to_numpy(float)
    if over := (utilisation > OVER_LIMIT).sum():
        row = int(np.nanargmax(utilisation))
        worst = f"{words.percent(utilisation[row])} at {timeline.horizon(row)}"
        [shares] = np.nan_to_num(held_utilisation(tables, tables.by_line(range(row, row + 1))))
        if shares.max(initial=0) > OVER_LIMIT:
            # Not the largest, which may be against a derating that the controller did not know of.
            line = abs(shares - utilisation[row]).argmin()
            worst += f", on line {tables.lines['id'].iloc[line]}"
        clause = f"a line’s predicted bound passed its limit in {words.count(over, 'horizon')}"
        detail = f"{clause}, so the margin for risk was not kept. Utilisation reached {worst}"
        yield _caution(
            UTILISATION,
            Moment.of(tables.horizons, row, utilisation > OVER_LIMIT),
            f"{clause} (utilisation {worst})",
            words.sentence(detail),
            "had a line’s predicted bound beyond its limit",
            utilisation[row],
            "utilisation",
        )


def _unsettled(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    mw = tables.horizons["unsettled_mw"].to_numpy(float)
    if count := int((found := np.isfinite(mw)).sum()):
        row = int(np.nanargmin(abs(mw)))
        error = f"a {'deficit' if mw[row] > 0 else 'surplus'} of {words.megawatts(abs(mw[row]))}"
        what = "could have lost control of voltage by an error of the forecast"
        clause = f"in {words.count(count, 'horizon')}, the grid {what}"
        detail = (
            f"{words.sentence(clause)} At {timeline.horizon(row)}, {error} was likelier than the "
            "promised risk, and would have left no steady state. The bounds there are extrapolated."
        )
        moment = Moment.of(tables.horizons, row, found)
        yield _caution("Voltage control", moment, clause, detail, what, count)


def _outage_margin(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    """Where an outage keeps a line within its emergency rating only without its margin."""
    horizons = tables.horizons
    kept = [name for word, name in _OUTAGE_LOADINGS.items() if word in tables.limits.kept]
    by_mean = (horizons[kept] > 1 + tables.limits.rounding).any(axis=None)
    found = (horizons["insecure_line"] != "").to_numpy()
    if by_mean or not len(rows := np.flatnonzero(found)):
        return
    row = rows[np.nan_to_num(horizons["insecure_loading"].to_numpy(float)[rows]).argmax()]
    loading, line, lost = horizons.iloc[row][["insecure_loading", "insecure_line", "insecure_lost"]]
    lacking = "the margin for risk after an outage"
    clause = f"{lacking} was not kept in {words.count(len(rows), 'horizon')}"
    value = "" if np.isnan(loading) else f"{words.percent(loading)} of its emergency rating"
    outage = (
        f"losing {element(tables, lost)} at {timeline.horizon(row)} would have put line {line}, "
        f"with its margin for swings, {f'at {value}' if value else 'beyond its emergency rating'}"
    )
    loading = np.nan_to_num(loading, nan=1.0)
    what, moment = f"did not keep {lacking}", Moment.of(horizons, row, found)
    detail = words.sentence(f"{clause}: {outage}")
    yield _caution("Security", moment, f"{clause} ({outage})", detail, what, loading)


def _reserve(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    for column, name in (("reserve", "reserve"), ("reserve_down", "downward reserve")):
        missed = tables.horizons[f"{column}_missed"].to_numpy(float)
        if short := (missed > POWER_TOLERANCE).sum():
            row = int(np.nanargmax(missed))
            clause = f"the {name} was missed in {words.count(short, 'horizon')}"
            most = words.megawatts(missed[row])
            detail = words.sentence(f"{clause}, by up to {most} at {timeline.horizon(row)}")
            topic, what, figure = name.capitalize(), f"missed the {name}", f"{column}_missed"
            moment = Moment.of(tables.horizons, row, missed > POWER_TOLERANCE)
            yield _caution(topic, moment, clause, detail, what, missed[row], figure)


def _relaxed(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    if len(rows := np.flatnonzero(found := tables.horizons["relaxed"].to_numpy(bool))):
        yield _caution(
            "Minimum outputs",
            Moment.of(tables.horizons, rows[0], found),
            f"minimum outputs were relaxed in {len(rows):,} of "
            f"{words.count(len(tables.horizons), 'horizon')} "
            '(set generation.commitment to "auto" or a file)',
            f"From {timeline.horizon(rows[0])}, more units were on than demand had room for, so "
            "they ran below their minimum outputs. A commitment would stop some "
            "(generation.commitment).",
            "ran units below their minimum outputs",
            len(rows),
        )
