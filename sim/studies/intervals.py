"""Means and paired differences over replicas, each with its 95% interval."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from reports.batches import MISS
from reports.study.estimate import Estimate, percent_of
from reports.study.sheets import DIFFERENCES
from rhc.arrays import Floats

_UNKNOWN = Estimate(np.nan, np.nan, np.nan)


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
    # Every variant has a row for every replica, in order, so rows pair by their places.
    by_variant = {name: runs.to_numpy(float).T for name, runs in table.groupby(level=0, sort=False)}
    base, rows = next(iter(by_variant.values())), []
    for variant, runs in by_variant.items():
        for figure, values, reference in zip(table.columns, runs, base, strict=True):
            if figure in chances:
                level, change, percent = (
                    chance(values),
                    change_in_chance(values - reference),
                    np.nan,
                )
            else:
                level, change = Estimate.of(values), Estimate.of(values - reference)
                percent = percent_of(change.mean, Estimate.of(reference).mean)
            difference = (*_UNKNOWN, np.nan) if runs is base else (*change, percent)
            rows.append((variant, figure, np.isfinite(values).sum(), *level, *difference))
    return pd.DataFrame(
        rows, columns=["variant", "figure", "replicas", *Estimate._fields, *DIFFERENCES]
    )


def chance(outcomes: Floats) -> Estimate:
    """Clopper and Pearson's interval. What never happened has only a one-sided bound."""
    hits, trials = int(np.nansum(outcomes)), int(np.isfinite(outcomes).sum())
    if not trials:
        return _UNKNOWN
    if not hits:
        return Estimate(np.nan, 0.0, 1 - MISS ** (1 / trials))
    return Estimate(hits / trials, *_binomial(hits, trials, MISS))


def change_in_chance(differences: Floats) -> Estimate:
    """The chance of a gain less that of a loss. Each gets half of the risk of being missed."""
    if not len(differences := differences[np.isfinite(differences)]):
        return _UNKNOWN
    gains, losses = (
        _binomial(int((differences == sign).sum()), len(differences), MISS / 2) for sign in (1, -1)
    )
    return Estimate(float(differences.mean()), gains[0] - losses[1], gains[1] - losses[0])


def _binomial(hits: int, trials: int, miss: float) -> tuple[float, float]:
    low = betaincinv(hits, trials - hits + 1, miss / 2) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - miss / 2) if hits < trials else 1.0
    return float(low), float(high)
