"""The lines' ratings with no outage, each as a chance constraint."""

from collections.abc import Sequence

import numpy as np

from rhc.arrays import Floats
from rhc.control.limits.protocol import Limit
from rhc.control.limits.rows import LimitRows
from rhc.risk.model import Assessment
from rhc.text import listing

_MOST_NAMED = 5
_ROUNDING = 1e-9


class LineRatings(Limit):
    """Keeps ±μ + spread within each line's limit, with μ its mean angle, all in radians.

    The spread is the margin that the angle passes with a chance of ε, or else r σ. There is a row
    for each line with the plus sign, and then one for each with the minus sign.
    """

    # Every horizon records its utilisation, which already shows a breach.
    always_noted = False

    def rows(self, assessment: Assessment) -> LimitRows:
        model = assessment.model
        count = len(model.limit)
        lines, signs = np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)
        limit = model.limit[lines]
        return LimitRows(
            values=assessment.spread[lines] / limit + signs * assessment.mean[lines] / limit,
            names=model.network.line_names[lines],
            mw=limit * abs(assessment.flow_slope[lines]),
            lines=lines[:, None],
            on_mean=(signs / limit)[:, None],
            on_spread=np.ones((2 * count, 1)),
            curved=np.ones(2 * count, np.bool_),
        )

    def describe(self, assessment: Assessment) -> str:
        model = assessment.model
        named = exceeded(assessment.bound / model.limit, model.network.line_ids)
        return named and f"No dispatch keeps every line within its limit. Exceeded: {named}."


def exceeded(utilisation: Floats, ids: Sequence[str]) -> str:
    """The lines whose utilisation is above 1, worst first."""
    over = np.flatnonzero(utilisation > 1 + _ROUNDING)
    over = over[np.argsort(-utilisation[over], kind="stable")]
    return listing(
        (f"{ids[line]} ({utilisation[line]:.1%})" for line in over.tolist()), _MOST_NAMED
    )
