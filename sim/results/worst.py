"""Each risk at its worst in a run: how bad, where and when."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from reports.run.security import element
from reports.run.supply import shortfall_cause
from reports.study.measures import measure_of
from reports.tables import RunTables


class Risk(NamedTuple):
    """For a column of ``horizons.csv``, those that say where and when it was."""

    element: str = ""
    outage: str = ""
    time: str = "time"
    needs_all: bool = False
    """Whether the run lacks it if any horizon does, such as one with no equilibrium."""


RISKS = {
    "margin_realised": Risk("worst_line", time="worst_time"),
    "margin_predicted": Risk(needs_all=True),
    "utilisation": Risk(needs_all=True),
    "loading": Risk("loading_line", time="loading_time"),
    "outage_loading": Risk("outage_line", "outage_lost"),
    "unit_outage_loading": Risk("unit_outage_line", "unit_outage_lost"),
    "deficit": Risk(outage="deficit_lost"),
    "inertia": Risk(),
    "trip_nadir": Risk(outage="trip_unit"),
    "trip_rocof": Risk(),
    "trip_peak": Risk(outage="trip_peak_lost"),
    "outage_voltage": Risk("outage_voltage_bus", "outage_voltage_lost"),
    "outage_excess": Risk("outage_excess_bus", "outage_excess_lost"),
    "voltage_margin": Risk("voltage_weak_bus"),
    "clearing_ms": Risk("clearing_bus"),
    "voltage_low": Risk("voltage_low_bus"),
    "voltage_high": Risk("voltage_high_bus"),
    "band_excess": Risk("band_excess_bus", time="band_excess_time"),
    "mvar_missing": Risk(needs_all=True),
    "frequency_low": Risk(time="frequency_low_time"),
    "frequency_high": Risk(time="frequency_high_time"),
    "reserve_missed": Risk(),
    "reserve_down_missed": Risk(),
    "idle": Risk(),
}
_OF_SUPPLY = {"unserved": Risk(), "shortfall": Risk()}
"""In MW. A run's totals have their MWh instead."""
PLACED = RISKS | _OF_SUPPLY
WORST_COLUMNS = ("figure", "value", "element", "outage", "cause", "time")


def worst(figure: str, horizons: pd.DataFrame) -> float:
    column, is_low = horizons[figure], measure_of(figure).is_safer_high
    lowest_or_highest: float = (column.min if is_low else column.max)(
        skipna=not PLACED[figure].needs_all
    )
    return lowest_or_highest


def worst_rows(tables: RunTables) -> Iterator[tuple[str, float, str, str, str, str]]:
    """A row of ``WORST_COLUMNS`` for each risk that the run has."""
    horizons = tables.horizons
    for figure, risk in PLACED.items():
        value = worst(figure, horizons)
        if pd.isna(value) or (figure in _OF_SUPPLY and value <= 0):
            continue
        row = int((horizons[figure] == value).argmax())
        name, lost = (horizons[key].iat[row] if key else "" for key in (risk.element, risk.outage))
        time = horizons[risk.time].iat[row]
        yield (
            figure,
            value,
            f"{risk.element.rpartition('_')[2]} {name}" if name else "",
            element(tables, str(lost)) if lost else "",
            shortfall_cause(tables, row) if figure in _OF_SUPPLY else "",
            pd.Timestamp(horizons["time"].iat[row] if pd.isna(time) else time).isoformat(),
        )
