"""The log of what the operator did, folded into a table that is short to read."""

import math
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from reports import words
from reports.finding import Answer
from reports.listing import Cell, Column, Listing, number_column, prose_column, without_empty
from reports.tables import RunTables
from reports.timeline import Timeline

TAKE_OFF, RUN_BACK = "take off", "run back"

_MOST_LISTED = 60
_MOST_NAMED = 3
_GRAVE = ("shed", TAKE_OFF, RUN_BACK)
_LASTING = ("shed", RUN_BACK, "curtail", "redispatch")
"""The actions that are logged in every horizon that they last."""
_KINDS = {
    "shed": ("Load shed", "of up to {mw}"),
    TAKE_OFF: ("Forced stops", "({elements})"),
    RUN_BACK: ("Run-backs", "({elements})"),
    "plan": ("New plans", "(first: {reason})"),
    "start": ("Unit starts", "({elements})"),
    "stop": ("Unit stops", "({elements})"),
    "redispatch": ("Redispatch", "for the limits of {elements}"),
    "curtail": ("Curtailment", "of up to {mw}"),
    "open": ("Openings", "({elements})"),
    "close": ("Closings", "({elements})"),
}
"""Each action's topic on the first page, gravest first, and what is said after its count."""
_ROUTINE = r"every \S+ h|a new day|the run begins"
_QUANTITY = re.compile(r"\d[\d,]*(?:\.\d+)?(?= MW| an hour)")


def logged(tables: RunTables) -> pd.DataFrame:
    """The log with each ``row`` of horizons, and with a forced stop as the action "take off"."""
    log = tables.actions
    if log.empty:
        return pd.DataFrame(columns=["time", "action", "element", "mw", "reason", "row"])
    forced = (log["action"] == "stop") & log["reason"].str.startswith("taken off")
    rows = tables.horizons["time"].searchsorted(log["time"], "right") - 1
    return log.assign(action=log["action"].mask(forced, TAKE_OFF), row=rows)


def what_was_done(tables: RunTables, timeline: Timeline) -> Iterator[Answer]:
    """A row for each kind of action: how often, from when, and the most MW or the elements."""
    log = _notable(tables)
    if log.empty:
        yield Answer("Actions", detail=without_actions(tables))
    for action, (topic, wording) in _KINDS.items():
        if (own := log[log["action"] == action]).empty:
            continue
        is_lasting = action in _LASTING
        count = own["row"].nunique() if is_lasting else len(own)
        what = wording.format(
            elements=words.series(own["element"].value_counts().index.tolist(), _MOST_NAMED),
            mw=words.megawatts(own.groupby("row")["mw"].sum().max()),
            reason=own["reason"].iloc[0],
        )
        since = f"{'from' if count > 1 else 'at'} {timeline.when(own['time'].min())}"
        yield Answer(
            topic, words.count(count, "horizon") if is_lasting else f"{count:,}", what, since
        )


def action_listing(tables: RunTables, timeline: Timeline) -> Listing | None:
    log, is_kept = _notable(tables), _has_log(tables)
    if log.empty:
        return None
    log = _with_entries(log)
    entries = _entries(log)
    shown = _gravest(entries).sort_values("first")
    by_entry = log[log["entry"].isin(shown.index)].groupby("entry")
    own = [by_entry.get_group(entry) for entry in shown.index]
    actions = [Cell(action, alarming=action in _GRAVE) for action in shown["action"]]
    columns = [
        Column("When", [_when(rows, timeline) for rows in own]),
        Column("Action", actions),
        Column("Of", [_elements(rows) for rows in own]),
        number_column("MW", shown["mw"], lambda mw: words.megawatts(mw).removesuffix(" MW")),
        prose_column("Why", map(_reasons, own)),
    ]
    return Listing(
        name="actions",
        title="What the operator did",
        caption=" ".join(_caption(timeline, is_kept, shown, len(entries) - len(shown))),
        columns=without_empty(columns),
    )


def without_actions(tables: RunTables) -> str:
    """What the page says where it lists no action."""
    if _has_log(tables).all():
        return "It only followed the load, and any routine plans."
    return "Not known: the earlier version of rhc that stored this run kept no log."


def _notable(tables: RunTables) -> pd.DataFrame:
    """The log without its routine plans."""
    log = logged(tables)
    is_routine = (log["action"] == "plan") & log["reason"].str.fullmatch(_ROUTINE)
    # A planned outage is listed from the events, so alone it would pass for a whole log.
    return log[~is_routine & bool(_has_log(tables).any())]


def _caption(
    timeline: Timeline, is_kept: "pd.Series[bool]", shown: pd.DataFrame, left_out: int
) -> Iterator[str]:
    if shown["mw"].notna().any():
        yield (
            "MW is what was shed or curtailed, a line’s flow, or the units’ output after a start "
            "or a run-back and before a stop. Over a span, each figure is the largest."
        )
    if not is_kept.all():
        yield (
            f"The log begins at {timeline.horizon(int(is_kept.argmax()))}, since the earlier "
            "version of rhc that began the run kept none."
        )
    if left_out:
        yield f"These are the gravest and largest, with {left_out:,} more left out."
    yield "actions.csv, from rhc export, has all, with the routine plans."


def _has_log(tables: RunTables) -> "pd.Series[bool]":
    """By horizon. The column ``surplus`` is as old as the log, and has no gaps since."""
    return tables.horizons["surplus"].notna()


def _with_entries(log: pd.DataFrame) -> pd.DataFrame:
    """The log with the ``entry``, or row of the table, that each action is folded into."""
    is_lasting = log["action"].isin(_LASTING)
    # A horizon's curtailment has one reason, whichever units it falls on.
    subject = log["element"].mask(log["action"] == "curtail", "").where(is_lasting, log["reason"])
    log = log.assign(subject=subject, place=np.arange(len(log)))
    log = log.sort_values(["action", "subject", "place"])
    keys = log[["action", "subject"]]
    follows = (log["row"].diff() <= 1).where(is_lasting, log["time"] == log["time"].shift())
    return log.assign(entry=(~((keys == keys.shift()).all(axis=1) & follows)).cumsum())


def _entries(log: pd.DataFrame) -> pd.DataFrame:
    """By entry: ``action``, the ``first`` place in the log, its largest ``mw`` and its ``size``."""
    by_horizon = log.groupby(["entry", "row"])["mw"].sum(min_count=1).groupby("entry")
    entries = log.groupby("entry").agg(
        action=("action", "first"), first=("place", "min"), reason=("reason", "first")
    )
    # Of the plans, those after a trip have no figure, and matter more than a forecast's drift.
    size = by_horizon.sum(min_count=1).fillna(entries["reason"].map(_quantity))
    return entries.assign(mw=by_horizon.max(), size=size)


def _gravest(entries: pd.DataFrame) -> pd.DataFrame:
    """The grave entries, and then the largest of each action in turn, so none crowds out all."""
    turn = entries.groupby("action")["size"].rank(method="first", ascending=False)
    ranked = entries.assign(mild=~entries["action"].isin(_GRAVE), turn=turn)
    return ranked.sort_values(["mild", "turn", "first"]).head(_MOST_LISTED)


def _quantity(reason: str) -> float:
    found = _QUANTITY.search(reason)
    return float(found[0].replace(",", "")) if found else math.inf


def _when(rows: pd.DataFrame, timeline: Timeline) -> Cell:
    first = rows.iloc[0]
    key = (first["time"] - timeline.start).total_seconds()
    if first["action"] in _LASTING:
        return Cell(timeline.between(first["row"], rows["row"].max() + 1), key)
    return Cell(timeline.when(first["time"]), key)


def _elements(rows: pd.DataFrame) -> Cell:
    """A few by name, or else their count and the largest."""
    mw = rows.groupby("element")["mw"].sum()
    ids: list[str] = mw.sort_values(ascending=False, kind="stable").index.tolist()
    named = words.series(ids, _MOST_NAMED)
    if len(ids) <= _MOST_NAMED:
        return Cell(named or words.ABSENT)
    noun = "branches" if rows["action"].iloc[0] in ("open", "close") else "units"
    return Cell(f"{len(ids):,} {noun}", note=named)


def _reasons(rows: pd.DataFrame) -> str:
    """The commonest first. Reasons that differ only in a figure are one, with the largest."""
    kinds: dict[str, list[str]] = {}
    for reason in rows.drop_duplicates("row")["reason"]:
        kinds.setdefault(_QUANTITY.sub("", reason), []).append(reason)
    ranked = sorted(kinds.values(), key=len, reverse=True)
    told = [
        max(same, key=_quantity) + f" ({words.count(len(same), 'horizon')})" * (len(ranked) > 1)
        for same in ranked[:_MOST_NAMED]
    ]
    if others := len(ranked) - len(told):
        told.append(words.count(others, "other reason"))
    return "; ".join(told)
