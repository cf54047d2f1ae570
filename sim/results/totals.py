"""A whole run in a few figures."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from sim.results.worst import RISKS, worst


def _hours(horizons: pd.DataFrame) -> "pd.Series[float]":
    lengths: pd.Series[pd.Timedelta] = horizons["end"] - horizons["time"]
    return lengths.dt.total_seconds() / 3600


def _collapses(horizons: pd.DataFrame) -> float:
    """The count of horizons with a voltage collapse. Only a plant with losses can have one."""
    return horizons["collapse_time"].count() if horizons["losses"].notna().any() else np.nan


def _surplus(horizons: pd.DataFrame) -> float:
    """The MWh of surplus, whether units were taken off for it or it remained."""
    mw = horizons["shortfall"].clip(upper=0).abs() + horizons["surplus"].fillna(0.0)
    return float((mw * _hours(horizons)).sum())


TOTALS: dict[str, Callable[[pd.DataFrame], float]] = {
    **{figure: partial(worst, figure) for figure in RISKS},
    "cost": lambda rows: rows["cost"].sum(skipna=False),
    "cost_total": lambda rows: rows["cost_total"].sum(skipna=False),
    "cost_energy": lambda rows: rows["cost_energy"].sum(skipna=False),
    "cost_starts": lambda rows: rows["cost_starts"].sum(skipna=False),
    "cost_lost_load": lambda rows: rows["cost_lost_load"].sum(skipna=False),
    "cost_storage": lambda rows: rows["cost_storage"].sum(skipna=False),
    "moved": lambda rows: rows["moved"].sum(),
    "starts": lambda rows: rows["starts"].sum(skipna=False),
    "shortfall_mwh": lambda rows: (rows["shortfall"].clip(lower=0) * _hours(rows)).sum(),
    "surplus_mwh": _surplus,
    "shed_mwh": lambda rows: (rows["shed"] * _hours(rows)).sum(skipna=False),
    "unserved_mwh": lambda rows: (rows["unserved"] * _hours(rows)).sum(),
    "isolated_mwh": lambda rows: (rows["isolated"] * _hours(rows)).sum(skipna=False),
    "curtailment_mwh": lambda rows: (rows["curtailment"] * _hours(rows)).sum(),
    "losses_mwh": lambda rows: (rows["losses"] * _hours(rows)).sum(min_count=1),
    "slips": lambda rows: rows["slips"].sum(),
    "collapses": _collapses,
    "not_ok": lambda rows: (rows["status"] != "ok").sum(),
    "any_over_bound": lambda rows: rows["any_over_bound"].mean(),
}
FIGURES = (*TOTALS, "insecure")
"""Those of a study's runs. The last is judged against limits, which the horizons do not hold."""


def totals(horizons: pd.DataFrame) -> dict[str, float]:
    """The worst of each risk, and the run's total of each amount; NaN for what was not assessed."""
    return {name: np.asarray(figure(horizons)).item() for name, figure in TOTALS.items()}


def forecast_score(forecast: "pd.Series[float]", actual: "pd.Series[float]") -> dict[str, float]:
    """In MW. A positive bias is a forecast that runs high."""
    error = forecast - actual
    return {
        "mean_absolute_error": float(error.abs().mean()),
        "root_mean_square_error": float(np.sqrt((error**2).mean())),
        "bias": float(error.mean()),
    }
