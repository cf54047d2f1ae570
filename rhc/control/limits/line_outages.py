"""N-1 security: how a dispatch loads the lines after the outage of any other.

After the outage of line k, line l keeps

    abs(f_l + d f_k) + m_l + abs(d) m_k ≤ its emergency rating

That margin is enough however the two lines' fluctuations are correlated. On the AC network f is MW
+ i Mvar: for l at each of its ends, and for k the mean of the two.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from rhc.arrays import Complexes, Floats, Ints
from rhc.control.limits.apparent_power import post_outage_rows
from rhc.control.limits.outages import OutageLimit
from rhc.control.limits.rows import LimitRows
from rhc.powerflow.outages import ptdf_rows
from rhc.risk.model import Assessment
from rhc.risk.worst_outages import Contingencies, Flows, OutageFactors

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.ac.model import AcAssessment


@dataclass(frozen=True, eq=False, kw_only=True)
class LineSecurity(OutageLimit):
    """d is the line outage distribution factor (LODF), which on the AC network moves Mvar too.

    A pair's margin is m_l + abs(d) m_k, with m each line's own spread in MW. An outage that splits
    the island has no row.
    """

    @property
    def outages(self) -> Ints:
        return self.network.lines

    def rows(self, assessment: Assessment) -> LimitRows:
        pairs = self.pairs
        if assessment.absorbed is not None:
            return post_outage_rows(cast("AcAssessment", assessment), pairs, self.capacity)
        return LimitRows.of_flows(
            assessment,
            names=self.network.line_names[pairs.line],
            lines=np.column_stack((pairs.line, pairs.outage)),
            shares=np.column_stack((self.signs, self.signs * pairs.factor)),
            mw=self.capacity[pairs.line],
        )

    def _with_lost(self, flow: Flows, margin: Floats, dispatch: Floats) -> tuple[Flows, Floats]:
        return flow, margin

    def _worst(
        self,
        flow: Flows,
        margin: Floats,
        absorbed: Complexes | None,
        level: float | None,
        shift: Floats | None = None,
    ) -> Contingencies:
        return OutageFactors.of(self.grid, self.network).worst(
            flow,
            self.capacity,
            margin=margin,
            above=level,
            shift=shift,
            absorbed=absorbed,
            among=self.counted,
        )

    def _lost_slopes(self, pairs: Contingencies, unit_bus: Ints) -> Floats:
        return ptdf_rows(self.network, pairs.outage)[:, unit_bus]
