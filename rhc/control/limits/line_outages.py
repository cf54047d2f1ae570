"""N-1 security: how a dispatch loads the lines after the outage of any other."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Self, cast

import numpy as np

from rhc.arrays import Complexes, Floats
from rhc.control.horizon import Horizon
from rhc.control.limits.apparent_power import post_outage_rows
from rhc.control.limits.protocol import Candidate, LazyLimit
from rhc.control.limits.rows import LimitRows
from rhc.errors import NoEquilibriumError
from rhc.grid.network import Network
from rhc.powerflow.sine_law import RIGHT_ANGLE, flow_at
from rhc.risk.model import Assessment
from rhc.risk.worst_outages import NO_CONTINGENCIES, Contingencies, OutageFactors

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.ac.model import AcAssessment

_MOST_NAMED = 3
# A line this little beyond its emergency limit would be named as at 100.0%.
_ROUNDING = 5e-4


@dataclass(frozen=True, eq=False)
class LineSecurity(LazyLimit):
    """Keeps each line within its emergency rating after the outage of any other.

    After the outage of k, line l carries f_l + d f_k, with d the line outage distribution factor
    (LODF). Its margin is m_l + abs(d) m_k, with m each line's own spread in MW. A row is one pair
    of l and k in one direction. An outage that splits the island has none.
    """

    penalty = 500.0

    lodf: OutageFactors
    capacity: Floats
    """What each line carries at its emergency limit: MW, or on the AC network MVA."""
    pairs: Contingencies = NO_CONTINGENCIES
    """The pairs in view, with the direction of each one's flow in ``signs``."""
    signs: Floats = field(default_factory=lambda: np.empty(0))

    @staticmethod
    def of(horizon: Horizon, network: Network) -> "LineSecurity":
        lodf = OutageFactors.of(horizon.grid, network)
        capacity = flow_at(_emergency_limit(horizon, network), abs(network.weight))
        if horizon.ac is None:
            return LineSecurity(lodf, capacity)
        return MvaSecurity(lodf, np.minimum(capacity, horizon.ac.emergency_rating[network.lines]))

    def rows(self, assessment: Assessment) -> LimitRows:
        pairs, ids = self.pairs, assessment.model.network.line_ids
        return LimitRows.of_flows(
            assessment,
            names=[ids[line] for line in pairs.line.tolist()],
            lines=np.column_stack((pairs.line, pairs.outage)),
            shares=np.column_stack((self.signs, self.signs * pairs.factor)),
            mw=self.capacity[pairs.line],
        )

    def watching(self, candidate: Candidate, level: float | None) -> Self:
        """With each line's worst outage in view, if that loads it beyond ``level``."""
        flow, known = candidate.flow, self.pairs
        found = self.lodf.worst(
            flow,
            self.capacity,
            margin=candidate.margin,
            above=level,
            shift=candidate.shift,
            absorbed=candidate.absorbed,
        )
        signs, count = self._directions(found.flow(flow)), len(flow)
        new = ~np.isin(
            signs * (found.line * count + found.outage),
            self.signs * (known.line * count + known.outage),
        )
        if not new.any():
            return self
        signs = np.append(self.signs, signs[new])
        return replace(self, pairs=known.joined(found[new]), signs=signs)

    def describe(self, assessment: Assessment) -> str:
        pairs, loading = self.failures(assessment)
        if not len(pairs):
            return ""
        ids = assessment.model.network.line_ids
        named = ", ".join(
            f"losing {ids[outage]} loads {ids[line]} to {share:.1%}"
            for share, line, outage in zip(
                loading[:_MOST_NAMED], pairs.line, pairs.outage, strict=False
            )
        )
        more = f", and {len(pairs) - _MOST_NAMED} more" if len(pairs) > _MOST_NAMED else ""
        return f"Not N-1 secure against emergency limits, with margins: {named}{more}."

    def failures(self, assessment: Assessment) -> tuple[Contingencies, Floats]:
        """The outages that a dispatch does not withstand, worst first, and the loadings after."""
        flow, margin, absorbed = assessment.through, assessment.flow_margin, assessment.absorbed
        pairs = self.lodf.worst(
            flow, self.capacity, margin=margin, above=1 + _ROUNDING, absorbed=absorbed
        )
        loading = pairs.loading(flow, margin, self.capacity, absorbed)
        order = np.argsort(-loading, kind="stable")
        return pairs[order], loading[order]

    def _directions(self, flow: Floats | Complexes) -> Floats:
        return np.where(flow.real < 0, -1.0, 1.0)


class MvaSecurity(LineSecurity):
    """On the AC network, the LODF moves the Mvar through the lost line with its MW."""

    def rows(self, assessment: Assessment) -> LimitRows:
        return post_outage_rows(cast("AcAssessment", assessment), self.pairs, self.capacity)

    def _directions(self, flow: Floats | Complexes) -> Floats:
        return np.ones(len(flow))  # a row of MVA serves them all


def outage_figures(
    horizon: Horizon, islands: Sequence[Assessment | NoEquilibriumError]
) -> dict[str, float]:
    """The grid's worst loading after an outage, with the line that has it and the one lost.

    The ``outage`` figures go by mean flows, and are NaN if some island has no equilibrium. The
    ``insecure`` ones count the margins, and are NaN unless security is asked for and not kept.
    """
    settled = [each for each in islands if isinstance(each, Assessment)]
    by_means = [_worst_outage(horizon, each) for each in settled if len(settled) == len(islands)]
    insecure = [_worst_failure(horizon, each) for each in settled if horizon.secure]
    figures: dict[str, float] = {}
    for kind, found in (("outage", by_means), ("insecure", insecure)):
        loading, line, lost = max(filter(None, found), default=(np.nan,) * 3)
        figures |= {f"{kind}_loading": loading, f"{kind}_line": line, f"{kind}_lost": lost}
    return figures


class _WorstOutage(NamedTuple):
    """The highest loading after an outage. The two lines are indices into the grid's."""

    loading: float
    line: int
    outage: int


def _worst_failure(horizon: Horizon, assessment: Assessment) -> _WorstOutage | None:
    network = assessment.model.network
    pairs, loading = LineSecurity.of(horizon, network).failures(assessment)
    if not len(pairs):
        return None
    line, outage = network.lines[[pairs.line[0], pairs.outage[0]]].tolist()
    return _WorstOutage(float(loading[0]), line, outage)


def _worst_outage(horizon: Horizon, assessment: Assessment) -> _WorstOutage | None:
    """By mean flows over emergency ratings. None if the island has no rating or no loop."""
    network, lines = assessment.model.network, horizon.grid.lines
    stated = lines.rating if lines.emergency_rating is None else lines.emergency_rating
    limit = _emergency_limit(horizon, network)
    # A limit below 90° is a rating, and follows any event that derates the line.
    carried = flow_at(limit, abs(network.weight))
    rating = np.where(limit < RIGHT_ANGLE, carried, stated[network.lines])
    if horizon.ac:
        in_force = horizon.ac.emergency_rating[network.lines]
        rating = np.where(np.isfinite(in_force), in_force, rating)
    if np.isinf(rating).all():
        return None
    flow, absorbed = assessment.through, assessment.absorbed
    worst = OutageFactors.of(horizon.grid, network).worst(flow, rating, absorbed=absorbed)
    if not len(worst):
        return None
    line, outage = network.lines[[worst.line[0], worst.outage[0]]].tolist()
    loading = worst.size(flow, absorbed) / rating[worst.line]
    return _WorstOutage(float(loading[0]), line, outage)


def _emergency_limit(horizon: Horizon, network: Network) -> Floats:
    limit = horizon.limit if horizon.emergency_limit is None else horizon.emergency_limit
    return limit[network.lines]
