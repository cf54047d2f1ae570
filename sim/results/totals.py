"""A whole run in a few figures."""

from collections.abc import Callable

import numpy as np
import pandas as pd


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
    "margin_realised": lambda rows: rows["margin_realised"].min(),
    # A horizon with no equilibrium has no prediction, and the others must not stand in for it.
    "margin_predicted": lambda rows: rows["margin_predicted"].min(skipna=False),
    "utilisation": lambda rows: rows["utilisation"].max(skipna=False),
    "loading": lambda rows: rows["loading"].max(),
    "outage_loading": lambda rows: rows["outage_loading"].max(),
    "unit_outage_loading": lambda rows: rows["unit_outage_loading"].max(),
    "deficit": lambda rows: rows["deficit"].max(),
    "inertia": lambda rows: rows["inertia"].min(),
    "trip_nadir": lambda rows: rows["trip_nadir"].min(),
    "trip_rocof": lambda rows: rows["trip_rocof"].max(),
    "outage_voltage": lambda rows: rows["outage_voltage"].min(),
    "outage_excess": lambda rows: rows["outage_excess"].max(),
    "voltage_margin": lambda rows: rows["voltage_margin"].min(),
    "clearing_ms": lambda rows: rows["clearing_ms"].min(),
    "voltage_low": lambda rows: rows["voltage_low"].min(),
    "voltage_high": lambda rows: rows["voltage_high"].max(),
    "band_excess": lambda rows: rows["band_excess"].max(),
    "mvar_missing": lambda rows: rows["mvar_missing"].max(skipna=False),
    "frequency_low": lambda rows: rows["frequency_low"].min(),
    "frequency_high": lambda rows: rows["frequency_high"].max(),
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
