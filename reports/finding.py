"""One judgement on a first page, and the thresholds that are our own."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from enum import Enum
from typing import Self

from reports import words
from reports.moment import Moment

FREQUENCY_CAUTION = 0.2
"""The deviation from nominal, in Hz, beyond which frequency is a caution."""
FREQUENCY_VIOLATION = 0.8
POWER_TOLERANCE = 1e-6
"""The imbalance in MW that counts as rounding, since the controller balances to it."""


class Level(Enum):
    """From best to worst. The value is the word on the page."""

    FINE = "Within limits"
    UNASSESSED = "Not assessed"
    CAUTION = "Caution"
    VIOLATION = "Violation"

    @property
    def severity(self) -> int:
        return list(Level).index(self)

    @property
    def is_trouble(self) -> bool:
        return self in (Level.CAUTION, Level.VIOLATION)


@dataclass(frozen=True)
class Finding:
    topic: str
    level: Level
    clause: str
    """The finding's clause in the verdict."""
    value: str = ""
    """The worst value, with its unit."""
    measure: str = ""
    """What that value is."""
    place: str = ""
    """The element and the time of that value."""
    detail: str = ""
    moment: Moment | None = field(default=None, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Caution(Finding):
    """Trouble in operating the grid, which a study tells of its variants too."""

    what: str
    """A predicate, such as "missed the reserve"."""
    size: float
    """What two cautions on one topic are compared by."""
    figure: str = ""
    """The column of a study's ``results.csv`` that measures it, if one does."""
    risk: str = ""
    """For a margin below zero, what one failure would have brought, such as "an overload"."""


@dataclass(frozen=True)
class Answer:
    """One row of a run's first page, with the parts of a `Finding`."""

    topic: str
    value: str = ""
    measure: str = ""
    place: str = ""
    detail: str = ""
    level: Level | None = None
    """None for a fact that is not judged, such as a cost."""

    @classmethod
    def of(cls, finding: Finding) -> Self:
        return cls(**{each.name: getattr(finding, each.name) for each in fields(cls)})


def unassessed(topic: str, why: str) -> Finding:
    return Finding(topic, Level.UNASSESSED, f"{topic.lower()} was not assessed", detail=why)


def also_flagged(told: Finding, trouble: Iterable[Finding]) -> list[str]:
    """The verdict's clause on the topics of all trouble but the one that it tells, if any."""
    topics = dict.fromkeys(each.topic.lower() for each in trouble if each.topic != told.topic)
    return [f"also flagged: {words.series([*topics], len(topics))}"] if topics else []


def worst_level(levels: Iterable[Level]) -> Level:
    return max(levels, key=lambda level: level.severity)


def frequency_level(deviation: float) -> Level:
    if abs(deviation) > FREQUENCY_VIOLATION:
        return Level.VIOLATION
    return Level.CAUTION if abs(deviation) > FREQUENCY_CAUTION else Level.FINE
