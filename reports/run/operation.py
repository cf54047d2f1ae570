"""Commitment, storage, reserve, prices, links and inertia through the run."""

import numpy as np

from reports import words
from reports.figure import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SERIES,
    VERMILION,
    Figure,
    axis,
    short_label,
    stepped,
)
from reports.finding import POWER_TOLERANCE
from reports.run.prices import prices_figure, reserve_price_figure
from reports.run.stores import charge_figure
from reports.run.time_figure import area, columns, time_figure
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

_TENTHS = "%{y:,.1f} MW"
_LEAST_SWING_MW = 0.05


def operation_figures(tables: RunTables, timeline: Timeline) -> list[Figure]:
    """The figures that this run has something to show in."""
    makers = (
        _units,
        charge_figure,
        _reserve,
        reserve_price_figure,
        prices_figure,
        _links,
        _inertia,
    )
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


def _reserve(tables: RunTables, timeline: Timeline) -> Figure | None:
    up, missed, down, down_missed = columns(
        tables, "reserve", "reserve_missed", "reserve_down", "reserve_down_missed"
    )
    if np.isnan(up).any():
        return None
    series = [(up, stepped("Held", GREEN, _TENTHS))]
    caption = f"What running units could add within ten minutes. {_held(timeline, up, missed)}"
    if (missed > POWER_TOLERANCE).any():
        series.append((missed, area("Missed", VERMILION, _TENTHS)))
    is_missed = (down_missed > POWER_TOLERANCE).any()
    if is_missed or (_requires_down(tables) and not np.isnan(down).all()):
        series[0] = up, stepped("Upward", GREEN, _TENTHS)
        series.append((down, stepped("Downward", BLUE, _TENTHS)))
        caption += f" Downward is what they could give up. {_held(timeline, down, down_missed)}"
    if is_missed:
        series.append((down_missed, area("Downward, missed", PURPLE, _TENTHS)))
    y = axis("MW", rangemode="tozero")
    return time_figure(timeline, "reserve", "Spinning reserve", caption, y, series)


def _held(timeline: Timeline, held: Floats, missed: Floats) -> str:
    row = int(np.nanargmin(held))
    text = f"It was least at {timeline.horizon(row)}, at {words.megawatts(round(held[row], 3))}."
    if short := (missed > POWER_TOLERANCE).sum():
        text += f" The requirement was missed in {words.count(short, 'horizon')}."
    return text


def _requires_down(tables: RunTables) -> bool:
    """By the setting, or else by default where the grid's upward requirement is held."""
    settings = tables.basis.settings
    if (asked := settings.get("operation.reserve_down")) is not None:
        return asked == "grid" or float(asked) > 0
    is_held = bool(tables.horizons["reserve_price"].notna().any())
    return is_held and "operation.reserve" not in settings


def _links(tables: RunTables, timeline: Timeline) -> Figure | None:
    if tables.link_flow is None or not len(tables.links):
        return None
    flow = np.vstack([tables.link_flow(rows) for rows in tables.blocks()])
    swing = np.nan_to_num(np.fmax.reduce(flow) - np.fmin.reduce(flow))
    if not (varied := int((swing > _LEAST_SWING_MW).sum())):
        return None
    drawn = np.sort(np.argsort(-swing, kind="stable")[: len(SERIES)])
    series = [
        (
            flow[:, link],
            stepped(short_label(tables.links[link]), colour, _TENTHS) | {"showlegend": True},
        )
        for link, colour in zip(drawn, SERIES, strict=False)
    ]
    caption = "The mean MW sent, above 0 from a link’s first bus to its second."
    if len(drawn) < len(swing):
        caption += f" Of {len(swing):,} links, {varied:,} varied. These {len(drawn)} did most."
    y = axis("MW", rangemode="tozero")
    return time_figure(timeline, "links", "HVDC links", caption, y, series)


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
