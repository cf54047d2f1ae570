"""Commitment, storage, reserve, prices and inertia through the run."""

import numpy as np

from reports import words
from reports.figure import (
    BLUE,
    GREEN,
    ORANGE,
    SERIES,
    SKY,
    VERMILION,
    Figure,
    axis,
    short_label,
    stepped,
)
from reports.finding import POWER_TOLERANCE
from reports.run.time_figure import area, columns, time_figure
from reports.tables import RunTables
from reports.timeline import Timeline


def operation_figures(tables: RunTables, timeline: Timeline) -> list[Figure]:
    """The figures that this run has something to show in."""
    makers = (_units, _charge, _reserve, _prices, _inertia)
    return [figure for make in makers if (figure := make(tables, timeline))]


def _units(tables: RunTables, timeline: Timeline) -> Figure | None:
    on = np.concatenate([tables.by_generator(rows)["on"].sum(axis=1) for rows in tables.blocks()])
    [started] = np.nan_to_num(columns(tables, "starts"))
    if np.ptp(on) == 0 and not started.any():
        return None
    series = [
        (on.astype(float), stepped("On", BLUE, "%{y:.0f}")),
        (started, area("Started", ORANGE, "%{y:.0f}")),
    ]
    caption = (
        f"Between {on.min():.0f} and {on.max():.0f} of the {len(tables.generators)} generators "
        f"were on, with {words.count(int(started.sum()), 'start')} in all."
    )
    y = axis("Generators", rangemode="tozero")
    return time_figure(timeline, "units", "Units on and started", caption, y, series)


def _charge(tables: RunTables, timeline: Timeline) -> Figure | None:
    [first] = tables.by_generator(range(1))["energy"]
    if not len(stores := np.flatnonzero(~np.isnan(first))):
        return None
    energy = np.vstack([tables.by_generator(rows)["energy"][:, stores] for rows in tables.blocks()])
    names = [short_label(name) for name in tables.generators["id"].iloc[stores]]
    caption = (
        "The energy stored at the end of each horizon. The run closed with "
        f"{words.megawatt_hours(round(energy[-1].sum(), 3))}."
    )
    if len(stores) > len(SERIES):
        energy, names = energy.sum(axis=1, keepdims=True), [words.count(len(stores), "store")]
    series = [
        (mwh, stepped(name, colour, "%{y:,.1f} MWh") | {"showlegend": True})
        for mwh, name, colour in zip(energy.T, names, SERIES, strict=False)
    ]
    y = axis("MWh", rangemode="tozero")
    return time_figure(timeline, "charge", "State of charge", caption, y, series)


def _reserve(tables: RunTables, timeline: Timeline) -> Figure | None:
    reserve, missed = columns(tables, "reserve", "reserve_missed")
    if np.isnan(reserve).any():
        return None
    series = [(reserve, stepped("Held", GREEN, "%{y:,.1f} MW"))]
    caption = (
        "What running units could add within ten minutes. It was least at "
        f"{timeline.horizon(int(reserve.argmin()))}, at {words.megawatts(reserve.min())}."
    )
    if short := int((missed > POWER_TOLERANCE).sum()):
        series.append((missed, area("Missed", VERMILION, "%{y:,.1f} MW")))
        caption += f" The requirement was missed in {words.count(short, 'horizon')}."
    y = axis("MW", rangemode="tozero")
    return time_figure(timeline, "reserve", "Spinning reserve", caption, y, series)


def _prices(tables: RunTables, timeline: Timeline) -> Figure | None:
    if tables.prices is None:
        return None
    low, middle, high = spread = np.full((3, len(tables.horizons)), np.nan)
    for rows in tables.blocks():
        prices = tables.prices(rows)
        if (priced := ~np.isnan(prices).all(axis=1)).any():
            known, at = prices[priced], np.array(rows)[priced]
            spread[:, at] = [
                figure(known, axis=1) for figure in (np.nanmin, np.nanmedian, np.nanmax)
            ]
    if np.isnan(middle).all():
        return None
    hover, parted = "%{y:,.2f} per MWh", int((high - low > 0.005).sum())
    series = [(middle, stepped("Median", BLUE, hover))]
    caption = "The cost of one more MWh at a bus, in the case’s own currency."
    if parted:
        # The median is drawn last, or the lowest would hide it wherever the three agree.
        extremes = (high, "Highest", ORANGE), (low, "Lowest", SKY)
        series[:0] = [(price, stepped(name, colour, hover, 1)) for price, name, colour in extremes]
        cause = "Losses and any congestion" if tables.ac else "Congestion"
        caption += f" {cause} parted the buses’ prices in {words.count(parted, 'horizon')}."
    if unpriced := np.isnan(middle).sum():
        caption += (
            f" There is no price in {words.count(unpriced, 'horizon')}, as where a line’s limit or "
            "the demand could not be met, or no unit could give more."
        )
    return time_figure(timeline, "prices", "Prices", caption, axis("Price per MWh"), series)


def _inertia(tables: RunTables, timeline: Timeline) -> Figure | None:
    [inertia] = columns(tables, "inertia")
    if np.isnan(inertia).all() or np.nanmin(inertia) == np.nanmax(inertia):
        return None
    row = int(np.nanargmin(inertia))
    caption = (
        f"The kinetic energy of the running machines. It was least at {timeline.horizon(row)}, at "
        f"{inertia[row]:,.0f} MW s."
    )
    series = [(inertia, stepped("Inertia", BLUE, "%{y:,.0f} MW s"))]
    return time_figure(
        timeline, "inertia", "Inertia", caption, axis("MW s", rangemode="tozero"), series
    )
