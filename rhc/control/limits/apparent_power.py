"""The lines' ratings on the AC network, each as a chance constraint on its MVA."""

from typing import TYPE_CHECKING, cast

import numpy as np

from rhc.arrays import Complexes, Floats, Ints
from rhc.control.limits.protocol import Limit
from rhc.control.limits.ratings import exceeded
from rhc.control.limits.rows import LimitRows
from rhc.risk.model import Assessment
from rhc.risk.worst_outages import Contingencies

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.ac.model import AcAssessment

_TINY_MVA = 1e-9


class MvaRatings(Limit):
    """Keeps abs(S) and its margin for risk within each line's rating, with a row for each end."""

    always_noted = False

    def rows(self, assessment: Assessment) -> LimitRows:
        ac = cast("AcAssessment", assessment)
        rated = ac.model.rated
        return rows_with_added(ac, rated, np.zeros(len(rated)), ac.model.rating[rated])[0]

    def describe(self, assessment: Assessment) -> str:
        ac = cast("AcAssessment", assessment)
        named = exceeded((ac.mva + ac.margins.mva) / ac.model.rating, ac.model.network.line_ids)
        return named and f"No dispatch was found that keeps every rating. Exceeded: {named}."


def post_outage_rows(ac: "AcAssessment", pairs: Contingencies, capacity: Floats) -> LimitRows:
    """For each end of each pair's line l: abs(S_l + d S_k) with the margins, over its capacity.

    S_l is the power at that end, S_k that through the lost line, and d the pair's LODF.
    """
    pairs, end = pairs[np.arange(len(pairs)).repeat(2)], np.tile([0, 1], len(pairs))
    line, rating, point = pairs.line, capacity[pairs.line], ac.point
    factor = pairs.factor * (1 - 2 * end)  # both ends count what enters the line
    size, turn = _polar(point.power[end, line] + factor * ac.through[pairs.outage])
    own = point.power_slopes[end, line] * turn
    lost = factor[:, None] * ac.through_slopes[pairs.outage] * turn
    along = np.stack((own, lost), axis=1).real / rating[:, None, None]
    return LimitRows(
        values=(size + pairs.margin(ac.flow_margin)) / rating,
        names=ac.model.network.line_names[line],
        mw=rating,
        lines=np.column_stack((line, pairs.outage)),
        on_mean=along[..., 0],
        on_spread=np.zeros((len(line), 2)),
        curved=np.zeros(len(line), np.bool_),
        on_voltage=along[..., 1:],
        bend=_bend(own, size, rating),
    )


def rows_with_added(
    ac: "AcAssessment", lines: Ints, added: Floats, capacity: Floats
) -> tuple[LimitRows, Floats]:
    """A row for each end of these lines as they carry so many MW more, and its slope by those."""
    line, rating, end = lines.repeat(2), capacity.repeat(2), np.tile([0, 1], len(lines))
    size, turn = _polar(ac.point.power[end, line] + (1 - 2 * end) * added.repeat(2))
    own = ac.point.power_slopes[end, line] * turn
    along = own.real / rating[:, None]
    rows = LimitRows(
        values=(size + ac.flow_margin[line]) / rating,
        names=ac.model.network.line_names[line],
        mw=rating,
        lines=line[:, None],
        on_mean=along[:, :1],
        on_spread=np.zeros((len(line), 1)),
        curved=np.zeros(len(line), np.bool_),
        on_voltage=along[:, None, 1:],
        bend=_bend(own, size, rating),
    )
    return rows, (1 - 2 * end) * turn[:, 0].real / rating


def _polar(power: Complexes) -> tuple[Floats, Complexes]:
    """The size of each S, and a column that turns a change of S so that its real part is along S
    and its imaginary part across it."""
    power = power + _TINY_MVA
    size: Floats = np.abs(power)
    return size, (power.conj() / size)[:, None]


def _bend(turned: Complexes, size: Floats, rating: Floats) -> Floats:
    bend: Floats = turned.imag / np.sqrt(np.maximum(size, rating / 10) * rating)[:, None]
    return bend
