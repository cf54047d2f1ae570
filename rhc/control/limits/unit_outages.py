"""How a dispatch loads the lines after the trip of a unit or an HVDC link."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import sparse

from rhc.arrays import Complexes, Floats, Ints
from rhc.control.limits.apparent_power import rows_with_added
from rhc.control.limits.outages import OutageLimit
from rhc.control.limits.rows import LimitRows
from rhc.risk.model import Assessment
from rhc.risk.worst_outages import LEAST_SHIFT, NO_CONTINGENCIES, Contingencies, Flows
from rhc.security.outages import Trips

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.ac.model import AcAssessment


@dataclass(frozen=True, eq=False, kw_only=True)
class UnitSecurity(OutageLimit):
    """d is the share of the lost MW that a line gains, once the governors have made them up.

    It depends on their headroom, and is held at that of the last dispatch. A pair's k counts the
    trips on from the last line.
    """

    trips: Trips
    factors: Floats
    """A row a line, and a column a trip."""

    @property
    def outages(self) -> Ints:
        return np.append(np.full(len(self.rating), -1), self.trips.outage)

    def rows(self, assessment: Assessment) -> LimitRows:
        pairs, trip = self.pairs, self.pairs.outage - len(self.rating)
        added, mw = pairs.factor * self._mw(assessment.output)[trip], self.capacity[pairs.line]
        if assessment.absorbed is None:
            names, signs = self.network.line_names[pairs.line], self.signs
            rows = LimitRows.of_flows(assessment, names, pairs.line[:, None], signs[:, None], mw)
            rows, slopes = replace(rows, values=rows.values + signs * added / mw), signs / mw
        else:
            rows, slopes = rows_with_added(cast("AcAssessment", assessment), pairs.line, added, mw)
            pairs = pairs[np.arange(len(pairs)).repeat(2)]
        on_lost = self._lost_slopes(pairs, assessment.model.generator_bus)
        return replace(
            rows, on_dispatch=sparse.csr_array(on_lost * (slopes * pairs.factor)[:, None])
        )

    def _mw(self, dispatch: Floats) -> Floats:
        return np.where(self.trips.unit < 0, self.trips.mw, self.trips.of_unit(dispatch))

    def _with_lost(self, flow: Flows, margin: Floats, dispatch: Floats) -> tuple[Flows, Floats]:
        extended: Any = np.append(flow, self._mw(dispatch))
        return extended, np.append(margin, np.zeros(len(self.trips)))

    def _worst(
        self,
        flow: Flows,
        margin: Floats,
        absorbed: Complexes | None,
        level: float | None,
        shift: Floats | None = None,
    ) -> Contingencies:
        count = len(self.rating)
        lines = np.arange(count) if shift is None else np.flatnonzero(abs(shift) > LEAST_SHIFT)
        if not (len(trips := np.flatnonzero(self.counted[count:])) and len(lines)):
            return NO_CONTINGENCIES
        every = Contingencies(
            lines[:, None], count + trips[None], self.factors[np.ix_(lines, trips)]
        )
        loading = every.loading(flow, margin, self.capacity, absorbed)
        worst = np.arange(len(lines)), loading.argmax(axis=1)
        found = Contingencies(lines, count + trips[worst[1]], every.factor[worst])
        return found[
            loading[worst].argmax(keepdims=True) if level is None else loading[worst] > level
        ]

    def _lost_slopes(self, pairs: Contingencies, unit_bus: Ints) -> Floats:
        lost = self.trips.unit[pairs.outage - len(self.rating)]
        return np.where(lost[:, None] == np.arange(len(unit_bus)), 1.0, 0.0)
