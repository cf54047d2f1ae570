"""Means and paired differences over replicas, each with its 95% interval."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv, stdtrit

from rhc.arrays import Floats

_MISS = 0.05
_UNKNOWN = (np.nan, np.nan, np.nan)
_COLUMNS = ["mean", "low", "high", "difference", "difference_low", "difference_high"]

Estimate = tuple[float, float, float]
"""A value, and the ends of its interval."""


def compare(results: pd.DataFrame, figures: list[str]) -> pd.DataFrame:
    """A row a variant and figure. The first variant is the base case."""
    table = results.set_index(["variant", "replica"])[figures]
    chances = {
        "chance_overloaded": (table["loading"] > 1, table["loading"]),
        "chance_beyond_90": (table["margin_realised"] < 0, table["margin_realised"]),
        "chance_slip": (table["slips"] > 0, table["slips"]),
        "chance_collapse": (table["collapses"] > 0, table["collapses"]),
    }
    for name, (happened, source) in chances.items():
        table = table.assign(**{name: happened.astype(float).where(source.notna())})
    by_variant = {name: runs.droplevel(0) for name, runs in table.groupby(level=0, sort=False)}
    base, rows = next(iter(by_variant.values())), []
    for variant, runs in by_variant.items():
        for figure in table.columns:
            values = runs[figure].dropna().to_numpy()
            paired = (runs[figure] - base[figure]).dropna().to_numpy()
            level = chance(values) if figure in chances else mean(values)
            change = change_in_chance(paired) if figure in chances else mean(paired)
            rows.append(
                (variant, figure, len(values), *level, *(_UNKNOWN if runs is base else change))
            )
    return pd.DataFrame(rows, columns=["variant", "figure", "replicas", *_COLUMNS])


def mean(values: Floats) -> Estimate:
    """Student's interval, which takes two values."""
    if len(values) < 2:
        return (float(values[0]), np.nan, np.nan) if len(values) else _UNKNOWN
    # Measured from the first value, a figure that noise does not touch has no spread at all.
    offsets = values - values[0]
    centre, error = values[0] + offsets.mean(), offsets.std(ddof=1) / np.sqrt(len(values))
    half_width = stdtrit(len(values) - 1, 1 - _MISS / 2) * error
    return float(centre), float(centre - half_width), float(centre + half_width)


def chance(outcomes: Floats) -> Estimate:
    """Clopper and Pearson's interval. What never happened has only a one-sided bound."""
    hits, trials = int(outcomes.sum()), len(outcomes)
    if not trials:
        return _UNKNOWN
    if not hits:
        return np.nan, 0.0, 1 - _MISS ** (1 / trials)
    return hits / trials, *_binomial(hits, trials, _MISS)


def change_in_chance(differences: Floats) -> Estimate:
    """The chance of a gain less that of a loss. Each gets half of the risk of being missed."""
    if not len(differences):
        return _UNKNOWN
    gains, losses = (
        _binomial(int((differences == sign).sum()), len(differences), _MISS / 2) for sign in (1, -1)
    )
    return float(differences.mean()), gains[0] - losses[1], gains[1] - losses[0]


def _binomial(hits: int, trials: int, miss: float) -> tuple[float, float]:
    low = betaincinv(hits, trials - hits + 1, miss / 2) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - miss / 2) if hits < trials else 1.0
    return float(low), float(high)
