"""A search in a few sentences: its threshold, what binds there, and what else is wrong there."""

import math
from collections.abc import Iterator

import pandas as pd

from reports import words
from reports.search.tables import SearchTables
from reports.study.measures import SHORTFALL, UNSERVED
from reports.study.trouble import predicates

RELIEF = "with load unserved or synchronism lost"


def search_verdict(tables: SearchTables) -> str:
    """The first sentences of the search's page, as plain text."""
    binds = "" if tables.is_flat and tables.fails is None else binding(tables)
    sentences = [_threshold(tables), *[f"what binds there is {binds}"] * bool(binds)]
    sentences += [*_trouble(tables), *_doubts(tables)]
    if tables.study.replicas == 1:
        sentences.append("these figures are from one draw of the noise")
    return " ".join(map(words.sentence, sentences))


def binding(tables: SearchTables) -> str:
    """What sets the figure where the condition fails, or where it comes nearest to failing."""
    row = tables.ends[-1]
    summary, measures = tables.summaries[row], [tables.measure]
    if tables.points["relieved"][row]:
        measures = [UNSERVED, SHORTFALL]
    for place in map(summary.place, measures):
        if place.time:
            supply = place.cause and f"supply, through {place.cause},"
            what = supply or place.where.removeprefix("on ") or "the whole grid"
            return f"{what}{',' * bool(place.element and place.outage)} at {place.time}"
    return ""


def _threshold(tables: SearchTables) -> str:
    measure, points, key = tables.measure, tables.points, tables.key
    bound = f"{'at most' if tables.at_most else 'at least'} {measure.spell(measure.limit or 0)}"
    claim = f"the {measure.noun}{', on average,' * (tables.study.replicas > 1)} is {bound}"
    if tables.holds is not None and tables.fails is not None:
        holds, fails = _at(tables, tables.holds), _at(tables, tables.fails)
        return f"{claim} with {key} at {holds}, and not at {fails}"
    return (
        f"{claim} at {'none' if tables.holds is None else 'all'} of the {len(points)} values of "
        f"{key} that were tried from {_span(points['value'])}"
    ) + (
        f". It is {measure.spell(tables.estimates[0].mean)}, whatever the value"
        if tables.is_flat
        else f". It comes nearest at {_at(tables, tables.ends[0])}"
    )


def _at(tables: SearchTables, row: int) -> str:
    """A value, also in MW, and the figure there."""
    value, mw, relieved = (tables.points[name][row] for name in ("value", "mw", "relieved"))
    figure = tables.measure.spell(tables.estimates[row].mean) + f", but {RELIEF}" * bool(relieved)
    if math.isnan(mw):
        return f"{words.setting(value)} ({figure})"
    if tables.key == "load.scale":
        return f"{words.setting(value)}, a peak load of {words.amount(mw, ' MW', 4)} ({figure})"
    in_mw = " MW" if mw == value else f", which is {words.amount(mw, ' MW', 4)}"
    return f"{words.setting(value)}{in_mw} ({figure})"


def _trouble(tables: SearchTables) -> Iterator[str]:
    """What went wrong on each side of the threshold. That of other values is left to the table."""
    points, known = tables.points, set[str]()
    for row in tables.ends:
        value, trouble = words.setting(points["value"][row]), tables.summaries[row].trouble
        new = [each for each in trouble if each.what not in known]
        told = words.series(predicates(new), len(new))
        if points["relieved"][row]:
            yield f"at {value} it is met only {RELIEF}, which counts as failing"
        if math.isnan(points["mean"][row]):
            yield f"at {value} the figure does not exist, which counts as failing"
        if new and row == tables.holds:
            yield f"it holds at {value}, but runs there {told}"
        elif new:
            yield f"at {value}, where it fails, runs {'also ' * bool(known)}{told}"
        known = {each.what for each in trouble}


def _doubts(tables: SearchTables) -> Iterator[str]:
    points, values = tables.points, tables.points["value"]
    if tables.is_flat and tables.stores_are_idle:
        yield "stores stood idle: for them to act, set operation.storage = true"
    for row in tables.ends:
        if caveat := tables.summaries[row].facts["caveat"]:
            yield f"at {words.setting(values[row])}, the run {caveat}"
    if not tables.monotonic:
        yield f"the figure does not move one way with {tables.key}, so it may also cross elsewhere"
    is_open = (points["low"] < tables.threshold) & (tables.threshold < points["high"])
    if is_open.any():
        yield f"at {_span(values[is_open])}, noise could put it on either side"


def _span(values: pd.Series) -> str:
    return " to ".join(map(words.setting, dict.fromkeys(values.iloc[[0, -1]])))
