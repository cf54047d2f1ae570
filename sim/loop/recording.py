"""From a horizon's plan and what the plant made of it to the record that is kept."""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats
from rhc.control.bounds import BALANCE_TOLERANCE
from rhc.control.plan import Plan
from sim.loop.course import Course
from sim.plant.measurement import Realised
from sim.store.records import Record


@dataclass(frozen=True, eq=False)
class Turn:
    """The controller's side of a horizon, which replicas can share."""

    index: int
    plan: Plan
    course: Course
    moved: float
    solve_seconds: float

    @property
    def dispatch(self) -> Floats:
        """With NaN for a generator that is not running."""
        return np.where(self.course.outlook.horizon.running, self.plan.dispatch, np.nan)

    @property
    def bound(self) -> Floats:
        """Nothing is promised of a line that the controller takes to be out or dark."""
        return np.where(self.plan.live, self.plan.bound, np.inf)


def make_record(turn: Turn, realised: Realised, plant_seconds: float) -> Record:
    plan, course, outlook = turn.plan, turn.course, turn.course.outlook
    horizon, worst, slip = outlook.horizon, realised.worst, realised.slip
    weather = horizon.weather_driven & horizon.running
    rated = np.flatnonzero(np.isfinite(course.lowest_rating))
    loading = abs(realised.flow[rated]) / course.lowest_rating[rated]
    nominal = horizon.grid.frequency
    unserved = plan.unserved.sum() + course.surprise_outage
    unforeseen_lack = course.beyond_capacity > unserved + BALANCE_TOLERANCE
    figures = {
        "demand_forecast": outlook.demand_forecast,
        "demand_actual": outlook.actual_load.sum() + course.extra_load,
        "shortfall": plan.shortfall,
        "objective": plan.objective,
        "utilisation": plan.utilisation,
        "margin_predicted": np.pi / 2 - plan.objective,
        "margin_realised": np.pi / 2 - realised.peak.max(initial=0.0) if worst else np.nan,
        "loading": loading.max() if len(rated) else np.nan,
        "moved": turn.moved,
        "cost": plan.cost * (outlook.end - outlook.start) / 3600,
        "evaluations": plan.evaluations,
        "solve_seconds": turn.solve_seconds,
        "plant_seconds": plant_seconds,
        "unserved": course.beyond_capacity if unforeseen_lack else unserved,
        "curtailment": plan.curtailment,
        "weather_forecast": horizon.available[weather].sum(),
        "weather_actual": outlook.actual_available[weather].sum(),
        "frequency_low": nominal + realised.frequency_low,
        "frequency_high": nominal + realised.frequency_high,
        "frequency_mean": nominal + realised.frequency_mean,
        "any_over_bound": realised.any_over_bound,
        "foreseen": course.foreseen,
        "relaxed": plan.relaxed,
        "worst_line": worst.line if worst else np.nan,
        "worst_time": worst.time if worst else np.nan,
        "trace_start": worst.trace_start if worst else np.nan,
        "loading_line": rated[loading.argmax()] if len(rated) else np.nan,
        "slips": slip.count if slip else 0,
        "slip_line": slip.line if slip else np.nan,
        "slip_time": slip.time if slip else np.nan,
    }
    notes = list(plan.notes)
    if course.surprise_outage:
        notes.append(
            f"An event left load de-energised: {course.surprise_outage:.6g} MW on average."
        )
    if unforeseen_lack:
        notes.append(
            f"True demand passed all that was available by {course.beyond_capacity:.6g} MW."
        )
    remarks = {
        "status": plan.status.value,
        "note": " ".join(notes),
        "cause": ", ".join(plan.causes),
        "binding": plan.binding,
        "prices": plan.prices,
    }
    return Record(
        figures=figures,
        remarks={name: remark for name, remark in remarks.items() if remark},
        dispatch=turn.dispatch,
        by_line={
            "mean_predicted": plan.mean,
            "sigma_predicted": plan.sigma,
            "flow_predicted": plan.flow,
            "mean": realised.mean,
            "sigma": realised.sigma,
            "peak": realised.peak,
            "flow": realised.flow,
            "over_bound": realised.over_bound,
            "over_limit": realised.over_limit,
            "limit": np.where(plan.live, horizon.limit, np.nan),
            "rating": course.lowest_rating,
        },
        trace=worst.trace if worst else np.empty(0),
    )
