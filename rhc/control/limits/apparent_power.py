"""The lines' ratings on the AC network, each as a chance constraint on its MVA."""

from typing import TYPE_CHECKING, cast

import numpy as np

from rhc.control.limits.protocol import Limit
from rhc.control.limits.ratings import exceeded
from rhc.control.limits.rows import LimitRows
from rhc.risk.model import Assessment

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.ac.model import AcAssessment

_TINY_MVA = 1e-9


class MvaRatings(Limit):
    """Keeps abs(S) and its margin for risk within each line's rating, with a row for each end."""

    always_noted = False

    def rows(self, assessment: Assessment) -> LimitRows:
        ac = cast("AcAssessment", assessment)
        rated, point = ac.model.rated, ac.point
        lines, power = np.tile(rated, 2), point.power[:, rated].ravel() + _TINY_MVA
        rating, size = ac.model.rating[lines], abs(power)
        # The real part of a change is along S, and the imaginary part across it.
        slopes = point.power_slopes[:, rated].reshape(-1, 3) * (power.conj() / size)[:, None]
        along = slopes.real / rating[:, None]
        return LimitRows(
            values=(size + ac.margins.mva[lines]) / rating,
            names=ac.model.network.line_names[lines],
            mw=rating,
            lines=lines[:, None],
            on_mean=along[:, :1],
            on_spread=np.zeros((len(lines), 1)),
            curved=np.zeros(len(lines), np.bool_),
            on_voltage=along[:, None, 1:],
            bend=slopes.imag / np.sqrt(np.maximum(size, rating / 10) * rating)[:, None],
        )

    def describe(self, assessment: Assessment) -> str:
        ac = cast("AcAssessment", assessment)
        named = exceeded((ac.mva + ac.margins.mva) / ac.model.rating, ac.model.network.line_ids)
        return named and f"No dispatch was found that keeps every rating. Exceeded: {named}."
