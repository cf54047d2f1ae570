"""From a horizon's setpoints and what the plant made of them to the record that is kept."""

import numpy as np

from rhc.control.bounds import BALANCE_TOLERANCE
from rhc.text import megawatts
from sim.loop.forecaster import Actuals
from sim.loop.operator import Setpoints
from sim.loop.replica import StepResult
from sim.store.records import Record


def make_record(
    setpoints: Setpoints, actuals: Actuals, result: StepResult, plant_seconds: float
) -> Record:
    plan, expected, realised, totals = (
        setpoints.plan,
        setpoints.expected,
        result.realised,
        result.totals,
    )
    horizon, worst, slip = expected.horizon, realised.worst, realised.slip
    weather = horizon.weather_driven & horizon.running
    rated = np.flatnonzero(np.isfinite(totals.lowest_rating))
    loading = abs(realised.flow[rated]) / totals.lowest_rating[rated]
    nominal = horizon.grid.frequency
    figures = {
        "demand_forecast": expected.load.sum(),
        "demand_actual": actuals.load.sum() + totals.extra_load,
        "shortfall": plan.shortfall,
        "objective": plan.objective,
        "utilisation": plan.utilisation,
        "margin_predicted": np.pi / 2 - plan.objective,
        "margin_realised": np.pi / 2 - realised.peak.max(initial=0.0) if worst else np.nan,
        "loading": loading.max() if len(rated) else np.nan,
        "moved": setpoints.moved,
        "cost": plan.cost * (expected.end - expected.start) / 3600,
        "evaluations": plan.evaluations,
        "solve_seconds": setpoints.solve_seconds,
        "plant_seconds": plant_seconds,
        "unserved": totals.de_energised + totals.short + totals.beyond_capacity,
        "curtailment": plan.curtailment,
        "weather_forecast": horizon.available[weather].sum(),
        "weather_actual": actuals.available[weather].sum(),
        "frequency_low": nominal + realised.frequency_low,
        "frequency_high": nominal + realised.frequency_high,
        "frequency_mean": nominal + realised.frequency_mean,
        "any_over_bound": realised.any_over_bound,
        "foreseen": totals.foreseen,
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
    if totals.de_energised and not totals.foreseen:
        notes.append(
            f"An event left load de-energised: {megawatts(totals.de_energised)} on average."
        )
    if totals.beyond_capacity > BALANCE_TOLERANCE:
        lack = megawatts(totals.short + totals.beyond_capacity)
        notes.append(f"Demand exceeded available capacity by {lack}.")
    remarks = {
        "status": plan.status.value,
        "note": " ".join(notes),
        "cause": ", ".join(plan.causes),
        "binding": plan.binding,
        "prices": plan.prices,
    }
    by_line = {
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
        "rating": totals.lowest_rating,
    }
    return Record(
        parts={
            "figures": figures | plan.figures,
            "by_generator": {"mw": setpoints.dispatch},
            "by_line": by_line,
            "trace": {"angle": np.asarray(worst.trace if worst else (), np.float32)},
        },
        remarks={name: remark for name, remark in remarks.items() if remark},
    )
