"""The locational marginal prices (LMP) and the price of reserve through the run."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from reports import words
from reports.figure import BLUE, GREEN, ORANGE, SKY, Figure, axis, stepped
from reports.finding import POWER_TOLERANCE
from reports.run.marks import shaded
from reports.run.time_figure import columns, time_figure
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

_LEAST_PRICE = 0.005
"""Less than this shows as 0.00."""


def prices_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    low, middle, high = spread = _spread(tables)
    if np.isnan(middle).all():
        return None
    [shortfall] = columns(tables, "shortfall")
    lost_load = float(tables.basis.settings.get("operation.lost_load_cost", "nan"))
    scarce, apart = np.isclose(high, lost_load), high - low > _LEAST_PRICE
    hover = "%{y:,.2f} per MWh"
    series = [(middle, stepped("Median", BLUE, hover))]
    caption = "The cost of one more MWh at a bus, in the case’s own currency."
    if apart.any():
        # The median is drawn last, or the lowest would hide it wherever the three agree.
        extremes = (high, "Highest", ORANGE), (low, "Lowest", SKY)
        series[:0] = [(price, stepped(name, colour, hover, 1)) for price, name, colour in extremes]
    if parted := (apart & ~scarce).sum():
        cause = "Losses and any congestion" if tables.ac else "Congestion"
        cause += ", or a link between islands," * (len(tables.links) > 0 and not tables.ac)
        caption += f" {cause} parted the buses’ prices in {words.count(parted, 'horizon')}."
    y = axis("Price per MWh")
    if scarce.any():
        y |= _ordinary_range(spread, scarce)
        caption += (
            f" Where supply fell short, in {words.count(scarce.sum(), 'horizon')}, it is the cost "
            f"of lost load: {words.amount(lost_load)}{', off the scale' * ('range' in y)}."
        )
    if (unpriced := np.isnan(middle)).any():
        unmet = " or the demand" if (shortfall[unpriced] > POWER_TOLERANCE).any() else ""
        caption += (
            f" There is no price in {words.count(unpriced.sum(), 'horizon')}, as in a surplus, "
            f"where a line’s limit{unmet} could not be met, or where no unit could give more."
        )
    figure = time_figure(timeline, "prices", "Prices", caption, y, series)
    if not scarce.any():
        return figure
    figure = replace(figure, layout=figure.layout | {"showlegend": True})
    return shaded(figure, "Scarcity", timeline, scarce)


def reserve_price_figure(tables: RunTables, timeline: Timeline) -> Figure | None:
    [price] = columns(tables, "reserve_price")
    if not (priced := price > _LEAST_PRICE).any():
        return None
    row = int(np.nanargmax(price))
    caption = (
        "The cost of one more MW of upward reserve for an hour, where that is dearest. It was "
        f"above 0 in {words.count(priced.sum(), 'horizon')}, and highest at "
        f"{timeline.horizon(row)}, at {words.fixed(price[row], 2)}."
    )
    series = [(price, stepped("Price", GREEN, "%{y:,.2f} per MW and hour"))]
    y = axis("Price per MW and hour", rangemode="tozero")
    return time_figure(timeline, "reserve-price", "Price of reserve", caption, y, series)


def _spread(tables: RunTables) -> Floats:
    """The lowest, the median and the highest of the buses' prices, by horizon."""
    spread = np.full((3, len(tables.horizons)), np.nan)
    if tables.prices is None:
        return spread
    for rows in tables.blocks():
        prices = tables.prices(rows)
        if (priced := ~np.isnan(prices).all(axis=1)).any():
            known, at = prices[priced], np.array(rows)[priced]
            spread[:, at] = [
                figure(known, axis=1) for figure in (np.nanmin, np.nanmedian, np.nanmax)
            ]
    return spread


def _ordinary_range(spread: Floats, scarce: NDArray[np.bool_]) -> dict[str, list[float]]:
    """An axis for the other prices, if they are most and scarcity's would flatten them."""
    others = spread[:, ~scarce & ~np.isnan(spread[1])]
    if others.shape[1] < scarce.sum() or 2 * others.max() > spread[2, scarce].max():
        return {}
    low, high = min(spread[0, scarce].min(), others.min(), 0.0), max(others.max(), 0.0)
    room = 0.15 * (high - low or 1.0)
    return {"range": [float(low - room / 3), float(high + room)]}
