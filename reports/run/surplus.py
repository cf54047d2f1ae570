"""A surplus for which a unit that was not free to stop was taken off, or run back."""

from collections.abc import Iterator

from reports import words
from reports.finding import POWER_TOLERANCE, Caution, Level
from reports.moment import Moment
from reports.run.actions import RUN_BACK, TAKE_OFF, logged
from reports.run.limit import SURPLUS, LimitFinding
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

_MOST_NAMED = 3


def forced_surplus(tables: RunTables) -> Floats:
    """The MW by horizon, and 0 where the run does not record it."""
    return tables.horizons["surplus"].fillna(0.0).to_numpy(float)


def judge_surplus(tables: RunTables, timeline: Timeline) -> Iterator[LimitFinding]:
    """A finding apart from supply's, so that neither hides the other. Most runs have none."""
    mw = forced_surplus(tables)
    if not (found := mw > POWER_TOLERANCE).any():
        return
    row = int(mw.argmax())
    value, time, done = words.megawatts(mw[row]), timeline.horizon(row), relief(tables, row)
    clause = f"a surplus of {value} at {time} meant that {done}"
    horizons = words.count(found.sum(), "horizon")
    yield LimitFinding(
        SURPLUS,
        Level.VIOLATION,
        clause + f" (the largest surplus of {horizons})" * bool(found.sum() > 1),
        value,
        "largest surplus",
        f"{done} at {time}",
        f"Units were forced off or below their minimum outputs in {horizons}, from "
        f"{timeline.horizon(int(found.argmax()))}.",
        moment=Moment.of(tables.horizons, row, found),
        used=1,
    )


def surplus_violations(tables: RunTables, timeline: Timeline) -> Iterator[Caution]:
    """The same for a study. Its size is its share of the run's ``surplus_mwh``."""
    for finding in judge_surplus(tables, timeline):
        yield Caution(
            SURPLUS,
            finding.level,
            finding.clause,
            what="had a unit taken off or run back for a surplus",
            size=float(forced_surplus(tables) @ timeline.hours),
            figure="surplus_mwh",
        )


def relief(tables: RunTables, row: int) -> str:
    """What was done about a horizon's surplus, as in "B was taken off"."""
    log = logged(tables)
    done = [
        f"{'unit' if len(ids) == 1 else 'units'} {words.series(ids, _MOST_NAMED)} "
        f"{'was' if len(ids) == 1 else 'were'} {what}"
        for action, what in ((TAKE_OFF, "taken off"), (RUN_BACK, "run back"))
        if (ids := log["element"][(log["row"] == row) & (log["action"] == action)].tolist())
    ]
    # A unit that had been due to start in that horizon has no stop in the log.
    return " and ".join(done) or "a unit was kept off"
