"""Whether predictions came true: the bounds on angles, MVA and voltages, and the margin's band."""

from dataclasses import dataclass, field

import numpy as np

from reports import words
from reports.batches import Share
from reports.finding import Finding, Level
from reports.listing import Listing
from reports.run.calibration import (
    BAND,
    Band,
    BoundRisk,
    PromiseOutcome,
)
from reports.run.risks import risk_listing
from reports.run.survey import Survey
from reports.tables import RunTables
from reports.timeline import Timeline

_LEVELS: dict[PromiseOutcome, Level] = {
    "kept": Level.FINE,
    "not assessed": Level.UNASSESSED,
    "doubtful": Level.CAUTION,
    "broken": Level.VIOLATION,
}
# Never "over", which beside the lines means over a rating.
_TOO_LONG = "beyond its bound for longer than promised"
_OPENINGS = {"kept": "was kept", "doubtful": "may not have been kept", "broken": "was not kept"}


@dataclass(frozen=True)
class Promise:
    outcome: PromiseOutcome
    sentence: str
    set_aside: str
    """What became of the horizons that were not judged."""
    brief: str = ""
    """The first page's sentence, if that is shorter."""
    risks: Listing | None = None
    finding: Finding | None = None
    """Its part in the verdict, which only a broken promise has."""
    figures: dict[str, object] = field(default_factory=dict)

    @property
    def level(self) -> Level:
        return _LEVELS[self.outcome]

    @property
    def summary(self) -> dict[str, object]:
        """Its entries in ``summary.json``."""
        return {"promise": self.outcome, "calibration": self.figures}


def judge_promise(tables: RunTables, timeline: Timeline, survey: Survey) -> Promise:
    set_aside = _set_aside(tables, timeline, survey)
    if tables.step_too_long or not survey.tallies:
        why = "no foreseen horizon has a predicted fluctuation"
        why = "the plant’s step is too long" if tables.step_too_long else why
        return Promise("not assessed", f"The promise was not assessed: {why}.", set_aside)
    risks, band = [*map(BoundRisk.of, survey.tallies)], Band.of(tables, survey)
    outcome = max((risk.outcome for risk in risks), key=lambda each: _LEVELS[each].severity)
    opening, closing = f"The promise {_OPENINGS[outcome]}:", [_of_band(band)] if band else []
    if not survey.judged.all():
        closing.append(f"This leaves out {words.count((~survey.judged).sum(), 'horizon')}.")
    first, *others = (_in_full(tables, risk) for risk in risks)
    return Promise(
        outcome,
        " ".join((opening, f"{first}.", *map(words.sentence, others), *closing)),
        set_aside,
        " ".join((opening, _in_brief(risks), *closing)) if others else "",
        risk_listing(tables, timeline, survey, risks),
        _finding(tables, risks, band),
        _figures(risks, band),
    )


def _subject(tables: RunTables, risk: BoundRisk, element: int | None = None) -> str:
    """An element, or the average one. Off the AC network, only its angle can be meant."""
    quantity = risk.tally.quantity
    who = f"the average {quantity.noun}"
    if element is not None:
        who = f"{quantity.noun} {risk.tally.ids.iloc[element]}"
    return f"the {quantity.name} of {who}" if tables.ac else who


def _in_full(tables: RunTables, risk: BoundRisk) -> str:
    tally = risk.tally
    average = (
        f"{_subject(tables, risk)} was beyond its bound for {words.chance(risk.observed.value)} of "
        f"the time{_interval(risk.observed)}, against {words.chance(risk.promised)} promised. "
        f"Of {words.count(risk.elements, tally.quantity.noun, tally.quantity.plural)}"
    )
    element = risk.over[0] if risk.over else int(np.nanargmax(risk.ratios))
    beyond = words.chance(tally.per_hour(tally.over_bound)[element])
    worst = f"{tally.ids.iloc[element]}, at {beyond}"
    if risk.over:
        over = f"{len(risk.over):,} {'was' if len(risk.over) == 1 else 'were'}"
        return f"{average}, {over} clearly {_TOO_LONG}; the worst is {worst}"
    if risk.above:
        return f"{average}, none was clearly {_TOO_LONG}; the worst, {worst}, could be chance"
    return f"{average}, none was {_TOO_LONG}"


def _in_brief(risks: list[BoundRisk]) -> str:
    def told(risk: BoundRisk) -> str:
        quantity, note = risk.tally.quantity, ""
        if many := len(risk.over) or (risk.outcome == "doubtful") * risk.above:
            how = "clearly" if risk.over else "perhaps"
            note = f", but {how} longer for {words.count(many, quantity.noun, quantity.plural)}"
        shares = words.chance(risk.observed.value), words.chance(risk.promised)
        return f"{shares[0]} for {quantity.name} ({shares[1]} promised{note})"

    return f"the average time beyond a bound was {words.series([*map(told, risks)])}."


def _of_band(band: Band) -> str:
    doubt = {"broken": ", which is too few", "doubtful": ", which could be chance"}
    sentence = (
        f"The margin was within its {BAND:.0%} band in {band.inside.value:.0%} of "
        f"{words.count(band.horizons, 'horizon')}{doubt.get(band.outcome, '')}."
    )
    if band.beyond_90 or band.expected_beyond_90 >= 0.05:
        sentence += (
            f" An angle passed 90° in {band.beyond_90:,} of them, against "
            f"{words.fixed(band.expected_beyond_90, 1)} expected."
        )
    return sentence


def _interval(observed: Share) -> str:
    if np.isnan(observed.low):
        return ""
    return f" ({words.chance(observed.low)} to {words.chance(observed.high)})"


def _finding(tables: RunTables, risks: list[BoundRisk], band: Band | None) -> Finding | None:
    if facts := [_breach(tables, risk) for risk in risks if risk.outcome == "broken"]:
        clause = f"the promise was not kept, as {words.series(facts)}"
        return Finding("Promise", Level.VIOLATION, clause)
    if band and band.outcome == "broken":
        clause = f"the margin was within its {BAND:.0%} band in only {band.inside.value:.0%}"
        return Finding("Promise", Level.CAUTION, f"{clause} of the horizons")
    return None


def _breach(tables: RunTables, risk: BoundRisk) -> str:
    element, ratio = None, risk.observed.value / max(risk.promised, 1e-300)
    if not risk.broken_on_average:
        element, ratio = risk.over[0], risk.ratios[risk.over[0]]
    times = words.fixed(ratio, 1) if ratio < 1000 else "over 1,000"
    subject = _subject(tables, risk, element)
    return f"{subject} was beyond its bound {times} times as long as promised"


def _figures(risks: list[BoundRisk], band: Band | None) -> dict[str, object]:
    figures: dict[str, object] = {}
    for risk in risks:
        quantity = risk.tally.quantity
        own = {
            "promised": risk.promised,
            "observed": risk.observed.value,
            "observed_low": risk.observed.low,
            "observed_high": risk.observed.high,
            quantity.plural: risk.elements,
            f"{quantity.plural}_over": risk.tally.ids.iloc[list(risk.over)].tolist(),
        }
        figures |= {quantity.key: own} if quantity.key else own
    if band is None:
        return figures
    return figures | {
        "band": band.outcome,
        "in_band": band.inside.value,
        "in_band_low": band.inside.low,
        "in_band_high": band.inside.high,
        "beyond_90_expected": band.expected_beyond_90,
        "beyond_90": band.beyond_90,
    }


def _set_aside(tables: RunTables, timeline: Timeline, survey: Survey) -> str:
    horizons, sentences = tables.horizons, []
    surprised = ~horizons["foreseen"].to_numpy(bool)
    if surprised.any():
        sentences.append(
            f"Left out: {words.count(surprised.sum(), 'horizon')} in which an event made the grid "
            "differ from what the controller took it to be."
        )
        some = horizons["any_over_bound"].to_numpy(float)
        if (known := surprised & np.isfinite(some)).any():
            beyond = np.average(some[known], weights=timeline.hours[known])
            sentences.append(f"Some line was beyond its bound for {words.chance(beyond)} of that.")
    if unpredicted := (~surprised & ~survey.judged).sum():
        sentences.append(f"Left out: {words.count(unpredicted, 'horizon')} with no prediction.")
    return " ".join(sentences)
