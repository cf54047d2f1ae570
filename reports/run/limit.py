"""A finding about one of the grid's limits, with the moment at which it was worst."""

from collections.abc import Iterable
from dataclasses import dataclass

from reports.finding import Finding
from reports.moment import Moment

ANGLE, SUPPLY, SURPLUS, THERMAL, VOLTAGE, FREQUENCY = GRAVEST_FIRST = (
    "Angle stability",
    "Supply",
    "Surplus",
    "Thermal loading",
    "Voltage",
    "Frequency",
)
COLLAPSE = "Voltage collapse"


@dataclass(frozen=True, kw_only=True)
class LimitFinding(Finding):
    moment: Moment
    used: float
    """The share of the limit that was used: 1 where the finding turns to trouble."""
    overrides: bool = False
    """Whether it comes before every other finding, as a voltage collapse does."""


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """The findings by level, then by topic. Those not about a limit keep their order, last."""
    rank = {topic: place for place, topic in enumerate(GRAVEST_FIRST)}

    def order(finding: Finding) -> tuple[bool, int, int]:
        overrides = isinstance(finding, LimitFinding) and finding.overrides
        return not overrides, -finding.level.severity, rank.get(finding.topic, len(rank))

    return sorted(findings, key=order)


def leading(findings: Iterable[Finding]) -> LimitFinding | None:
    """The gravest limit that was broken, or else the one that came nearest."""
    limits = [finding for finding in gravest_first(findings) if isinstance(finding, LimitFinding)]
    if limits and limits[0].level.is_trouble:
        return limits[0]
    return max(limits, key=lambda limit: limit.used, default=None)
