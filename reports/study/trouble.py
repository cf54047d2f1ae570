"""The violations and cautions of one run of a study, each measured by a figure of its results."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from reports.finding import POWER_TOLERANCE, Caution, Level, frequency_level
from reports.run import security
from reports.run.cautions import UTILISATION
from reports.run.limit import ANGLE, COLLAPSE, FREQUENCY, GRAVEST_FIRST, SUPPLY, SURPLUS, THERMAL
from reports.run.security_findings import nearly
from reports.study.measures import measure_of

_STATUS = "Controller"
_TOPICS = (COLLAPSE, *GRAVEST_FIRST, *security.TOPICS, _STATUS)


@dataclass(frozen=True)
class Trouble:
    level: Level
    topic: str
    what: str
    """A predicate, such as "overloaded a line"."""
    size: float
    """What two of one kind are compared by. It is above 0."""
    figure: str = ""
    """The column of ``results.csv`` that measures it, if one does."""
    value: float = math.nan
    risk: str = ""
    """For a margin below zero, what one failure would have brought."""

    @property
    def gravity(self) -> int:
        """Its topic's. A voltage collapse is highest, and what has no place among them is 0."""
        return len(_TOPICS) - _TOPICS.index(self.topic) if self.topic in _TOPICS else 0

    @property
    def kind(self) -> tuple[int, int, str]:
        """What two share if they differ only in size and wording. It sorts the gravest first."""
        return -self.level.severity, -self.gravity, self.topic

    @property
    def extent(self) -> str:
        """How bad it was, as in "166.0% of its rating"."""
        if math.isnan(self.value):
            return ""
        measure = measure_of(self.figure)
        return measure.extent.format(measure.spell(measure.scale * self.value))


def trouble_of(
    run: Mapping[str, float], nominal: float, statuses: set[str], cautions: Sequence[Caution]
) -> Iterator[Trouble]:
    """From a row of ``results.csv``, the run's nominal Hz, and what that row does not show."""

    def found(level: Level, topic: str, what: str, figure: str, size: float = 0.0) -> Trouble:
        return Trouble(level, topic, what, size or abs(run[figure]), figure, run[figure])

    if run["slips"] > 0:
        yield Trouble(Level.VIOLATION, ANGLE, "lost synchronism", run["slips"], "slips")
    elif run["margin_realised"] < 0:
        yield found(Level.CAUTION, ANGLE, "passed 90°", "margin_realised")
    if run["loading"] > 1:
        yield found(Level.VIOLATION, THERMAL, "overloaded a line", "loading")
    # Relays shed load also where the dispatch met the forecast, which is no shortfall.
    short, unserved = (run[name] > POWER_TOLERANCE for name in ("shortfall_mwh", "unserved_mwh"))
    if short or unserved:
        what = "fell short of demand" if short else "left load unserved"
        yield found(Level.VIOLATION, SUPPLY, what, "unserved_mwh" if unserved else "shortfall_mwh")
    # A surplus that units were taken off for is a violation of its own, among the cautions.
    forced = sum(each.size for each in cautions if each.topic == SURPLUS)
    if run["surplus_mwh"] - forced > POWER_TOLERANCE:
        yield found(Level.CAUTION, SUPPLY, "exceeded demand", "surplus_mwh")
    side = max(("frequency_low", "frequency_high"), key=lambda name: abs(run[name] - nominal))
    if (level := frequency_level(offset := abs(run[side] - nominal))).is_trouble:
        how = "strayed far" if level is Level.VIOLATION else "strayed"
        yield found(level, FREQUENCY, f"{how} in frequency", side, offset)
    if run["not_ok"] > 0:
        causes = ", ".join(sorted(statuses - {"ok"})).replace("_", " ")
        what = f"had horizons that were not ok ({causes})"
        yield Trouble(Level.CAUTION, _STATUS, what, run["not_ok"])
    for each in cautions:
        # A line that was overloaded outweighs the prediction that one would be.
        if not (each.topic == UTILISATION and run["loading"] > 1):
            value = run[each.figure] if each.figure and each.topic != COLLAPSE else math.nan
            yield Trouble(
                each.level, each.topic, each.what, each.size, each.figure, value, each.risk
            )


def worst_of_each(troubles: Iterable[Trouble]) -> list[Trouble]:
    """The largest of each wording, gravest first."""
    worst = {each.what: each for each in sorted(troubles, key=lambda each: each.size)}
    return sorted(worst.values(), key=lambda each: (each.kind, each.what))


def predicates(troubles: Sequence[Trouble], *, with_extents: bool = False) -> list[str]:
    """What happened, and then in one clause what one failure would have done."""

    def told(words: str, extent: str) -> str:
        return f"{words} ({extent} at worst)" if with_extents and extent else words

    risks = [told(each.risk, each.extent) for each in troubles if each.risk]
    happened = [told(each.what, each.extent) for each in troubles if not each.risk]
    return happened + [nearly(" or ".join(risks))] * bool(risks)
