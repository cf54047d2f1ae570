"""How much more a run under ``safest`` cost than economic dispatch would have."""

import math
from typing import NamedTuple

import numpy as np

from reports import words
from reports.tables import RunTables
from reports.timeline import Timeline

AMPLE_MARGIN = math.radians(45)
"""The least angle margin that is ample, in the run and under economic dispatch alike."""

_SOLVED = ("ok", "over_limit")
# A smaller share would be printed as 0.0%.
_LEAST_SHARE = 5e-4


class Premium(NamedTuple):
    """An estimate, with the fields of ``premium`` in ``summary.json``."""

    amount: float
    share: float
    """The amount over what the run would have cost without it."""
    samples: int
    economic_margin: float
    """The least angle margin that was predicted for the sampled economic dispatches."""


def premium(tables: RunTables) -> Premium | None:
    """The samples' mean saving an hour, over the whole run. None unless the comparison is fair,
    and the angle margin is ample under both controllers."""
    horizons = tables.horizons
    sampled = horizons["economic_sampled"].to_numpy(float)
    is_whole = len(horizons) == tables.planned_horizons and not np.isnan(sampled).any()
    is_met = horizons["status"].isin(_SOLVED).all() and not horizons["unserved"].any()
    if not (is_whole and is_met and sampled.any()):
        return None
    hours = Timeline(horizons).hours
    samples = horizons[sampled > 0]
    saving = (samples["cost"] - samples["economic_cost"]).sum(skipna=False)
    amount = float(saving * hours.sum() / (hours @ sampled))
    economic = float(horizons["cost_total"].sum(skipna=False)) - amount
    margin = math.pi / 2 - float(samples["economic_objective"].max(skipna=False))
    margins = np.append(horizons[["margin_predicted", "margin_realised"]].to_numpy(float), margin)
    # A sample that was not solved is NaN, and fails these too.
    is_priced = samples["economic_cost"].sum() > 0 and economic > 0
    if not ((margins >= AMPLE_MARGIN).all() and is_priced and amount >= _LEAST_SHARE * economic):
        return None
    return Premium(amount, amount / economic, len(samples), margin)


def premium_line(tables: RunTables) -> str:
    """The first page's line, if there is one. An estimate has two significant digits."""
    if (found := premium(tables)) is None:
        return ""
    amount = words.amount(float(f"{found.amount:.2g}"), digits=2)
    share = words.amount(100 * found.share, "%", digits=2 if found.share >= 0.01 else 1)
    margin = words.fixed(math.degrees(found.economic_margin), 0, "°")
    return (
        f"About {amount} ({share}) more than the cheapest dispatch under the same limits and risk, "
        f"whose angle margin would be {margin}. This is an estimate from {found.samples:,} of "
        f"{words.count(len(tables.horizons), 'horizon')}."
    )
