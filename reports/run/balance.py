"""Supply, loading, voltage and frequency through the run: the limits that may lead the page."""

import numpy as np

from reports.figure import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Figure,
    axis,
    rule,
    stepped,
)
from reports.finding import FREQUENCY_CAUTION, FREQUENCY_VIOLATION, POWER_TOLERANCE
from reports.run.bands import BandViolations, band_of, bus_rows
from reports.run.findings import loading_window
from reports.run.limit import FREQUENCY, SUPPLY, SURPLUS, THERMAL, VOLTAGE
from reports.run.surplus import forced_surplus
from reports.run.time_figure import MEGAWATTS, area, columns, time_figure
from reports.tables import RunTables
from reports.timeline import Timeline


def limit_figures(tables: RunTables, timeline: Timeline) -> dict[str, Figure]:
    """The limits' figures that have something to show, by the topic of their finding."""
    makers = {
        THERMAL: _loading,
        VOLTAGE: _voltage,
        SUPPLY: _supply,
        SURPLUS: _surplus,
        FREQUENCY: _frequency,
    }
    return {topic: figure for topic, make in makers.items() if (figure := make(tables, timeline))}


def _supply(tables: RunTables, timeline: Timeline) -> Figure | None:
    names = "demand_actual", "demand_forecast", "unserved", "shortfall", "weather_actual"
    demand, forecast, unserved, shortfall, weather = columns(tables, *names)
    if (unserved > POWER_TOLERANCE).any():
        caption = "Unserved is the true demand less the load that was served."
        series = [
            (demand, stepped("Demand", INK, MEGAWATTS)),
            (demand - unserved, stepped("Served", BLUE, MEGAWATTS)),
            (unserved, area("Unserved", VERMILION, MEGAWATTS)),
        ]
        if tables.ac:
            caption += " The units supplied that load and the losses."
            series.append((columns(tables, "losses")[0], stepped("Losses", PURPLE, MEGAWATTS, 1.2)))
    elif (abs(shortfall) > POWER_TOLERANCE).any():
        caption = "The forecast of demand, and the dispatch that was to meet it."
        if tables.ac:
            caption += " Both include the losses that were planned for."
            forecast = forecast + np.nan_to_num(*columns(tables, "losses_predicted"))
        series = [
            (forecast, stepped("Forecast", INK, MEGAWATTS)),
            (forecast - shortfall, stepped("Dispatch", BLUE, MEGAWATTS)),
        ]
    else:
        return None
    if weather.any():
        caption += " Wind and solar are as available."
        series.append((weather, stepped("Wind, solar", GREEN, MEGAWATTS, width=1.2)))
    y = axis("MW", rangemode="tozero")
    return time_figure(timeline, "supply", "Demand and supply", caption, y, series)


def _surplus(tables: RunTables, timeline: Timeline) -> Figure | None:
    if not ((surplus := forced_surplus(tables)) > POWER_TOLERANCE).any():
        return None
    series = [
        (columns(tables, "demand_forecast")[0], stepped("Forecast demand", INK, MEGAWATTS)),
        (surplus, area("Surplus", VERMILION, MEGAWATTS)),
    ]
    caption = "The surplus is what the units could not come down by, before any was taken off."
    y = axis("MW", rangemode="tozero")
    return time_figure(timeline, "surplus", "Demand and surplus", caption, y, series)


def _loading(tables: RunTables, timeline: Timeline) -> Figure | None:
    loading, utilisation = 100 * columns(tables, "loading", "utilisation")
    if np.isnan(loading).all():
        return None
    series = [
        (loading, stepped("Loading", BLUE, "%{y:.1f}%")),
        (utilisation, stepped("Utilisation", ORANGE, "%{y:.1f}%", 1.2, "4px,2px")),
    ]
    caption = (
        f"Loading is the realised {'MVA' if tables.ac else 'flow'} over the rating, as "
        f"{loading_window(tables)}. Utilisation is the predicted bound over the limit."
    )
    y = axis("Worst line", ticksuffix="%")
    # One wild bound would flatten the loading, which is what happened.
    if (utilisation > (top := 2 * max(np.nanmax(loading), 100.0))).any():
        y |= {"range": [0.0, top]}
        caption += " Some are off the scale, and hover gives them."
    return time_figure(timeline, "loading", "Highest loading", caption, y, series, [rule(y=100)])


def _voltage(tables: RunTables, timeline: Timeline) -> Figure | None:
    low, high = columns(tables, "voltage_low", "voltage_high")
    if np.isnan(low).all():
        return None
    band, hover = band_of(tables), "%{y:.4f} per unit"
    foot, top = (
        np.append(ends, np.nan)[bus_rows(tables, tables.horizons[f"voltage_{side}_bus"])]
        for ends, side in zip(band, ("low", "high"), strict=True)
    )
    limit = stepped("Band", GREY, hover, 1.2, "dash") | {"legendgroup": "band"}
    series = [
        (top, limit | {"meta": "Top of its band"}),
        (high, stepped("Highest", ORANGE, hover)),
        (low, stepped("Lowest", BLUE, hover)),
        (foot, limit | {"meta": "Foot of its band", "showlegend": False}),
    ]
    caption = "The highest and the lowest bus, as means over up to 5 minutes."
    if np.ptp(band, axis=1).any():
        caption += " Bands differ, so each is drawn against that of its own bus."
    violations = BandViolations.of(tables, timeline)
    below = violations.voltage < band[0, violations.bus]
    for name, side in (("Below its band", below), ("Above its band", ~below)):
        if (these := violations.found & side).any():
            outside = np.where(these, violations.voltage, np.nan)
            series.append((outside, stepped(name, VERMILION, hover, 3)))
    if tables.horizons["collapse_time"].notna().any():
        caption += " A collapse goes deeper than such a mean shows."
    return time_figure(timeline, "voltage", "Voltage", caption, axis("Per unit"), series)


def _frequency(tables: RunTables, timeline: Timeline) -> Figure | None:
    low, high, mean = columns(tables, "frequency_low", "frequency_high", "frequency_mean")
    if np.isnan(mean).all():
        return None
    reached = [
        rule(y=tables.frequency + side * threshold, colour=colour)
        for threshold, colour in ((FREQUENCY_CAUTION, ORANGE), (FREQUENCY_VIOLATION, VERMILION))
        for side, extreme in ((-1, low), (1, high))
        if (side * (extreme - tables.frequency) > 0.8 * threshold).any()
    ]
    hover = "%{y:.3f} Hz"
    series = [
        (high, stepped("Highest", SKY, hover, width=0.8)),
        (mean, stepped("Mean", BLUE, hover)),
        (low, stepped("Lowest", SKY, hover, width=0.8)),
    ]
    caption = "Each horizon’s mean and extremes, at the centre of inertia."
    if reached:
        caption += (
            f" Dashed lines are the thresholds that it neared: ±{FREQUENCY_CAUTION:g} Hz for a "
            f"caution, ±{FREQUENCY_VIOLATION:g} Hz for a violation."
        )
    return time_figure(timeline, "frequency", "Frequency", caption, axis("Hz"), series, reached)
