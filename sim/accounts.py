"""A whole run in a few figures."""

import numpy as np
import pandas as pd


def accounts(horizons: pd.DataFrame) -> dict[str, float]:
    """The worst of each risk and the total of each account; NaN for what was not assessed."""
    hours = (horizons["end"] - horizons["time"]).dt.total_seconds() / 3600
    short, surplus = horizons["shortfall"].clip(lower=0), -horizons["shortfall"].clip(upper=0)
    figures = {
        "margin_realised": horizons["margin_realised"].min(),
        "loading": horizons["loading"].max(),
        "cost": horizons["cost"].sum(skipna=False),
        "shortfall_mwh": short @ hours,
        "moved": horizons["moved"].sum(),
        # A horizon with no equilibrium has no margin, and the others must not stand in for it.
        "margin_predicted": horizons["margin_predicted"].min(skipna=False),
        "utilisation": horizons["utilisation"].max(skipna=False),
        "surplus_mwh": abs(surplus @ hours),
        "unserved_mwh": horizons["unserved"] @ hours,
        "curtailment_mwh": horizons["curtailment"] @ hours,
        "frequency_low": horizons["frequency_low"].min(),
        "frequency_high": horizons["frequency_high"].max(),
        "any_over_bound": (horizons["any_over_bound"] * hours / hours.sum()).sum(min_count=1),
        "not_ok": (horizons["status"] != "ok").sum(),
        "slips": horizons["slips"].sum(),
    }
    return {name: float(value) for name, value in figures.items()}


def forecast_score(forecast: "pd.Series[float]", actual: "pd.Series[float]") -> dict[str, float]:
    """In MW. A positive bias is a forecast that runs high."""
    error = forecast - actual
    return {
        "mean_absolute_error": float(error.abs().mean()),
        "root_mean_square_error": float(np.sqrt((error**2).mean())),
        "bias": float(error.mean()),
    }
