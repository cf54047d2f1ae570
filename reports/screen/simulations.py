"""Each simulated outage beside its prediction."""

from reports import words
from reports.listing import (
    Cell,
    Column,
    Listing,
    number_column,
    without_empty,
)
from reports.screen.outages import nadir, outage_column, time_column, voltage
from reports.screen.security import simulated
from reports.tables import ScreenTables

_FIGURES = (
    ("Of emergency rating", "emergency_loading", words.percent),
    ("Nadir", "nadir", nadir),
    ("Lowest voltage", "voltage", voltage),
)


def simulation_listing(tables: ScreenTables, run_page: str) -> Listing | None:
    if (rows := simulated(tables)).empty:
        return None
    columns = [
        outage_column(tables, rows, "worst_time"),
        time_column(rows["worst_time"], run_page),
    ]
    for heading, name, spell in _FIGURES:
        columns += [
            number_column(f"{heading}, predicted", rows[f"predicted_{name}"], spell),
            number_column("Simulated", rows[f"simulated_{name}"], spell),
        ]
    shed = rows["simulated_shed"].round(3)
    columns += [
        number_column("Load lost", shed, words.megawatts, lambda mw: mw > 0),
        Column(
            "Broke", [Cell(broke or "nothing", alarming=bool(broke)) for broke in rows["broke"]]
        ),
    ]
    return Listing(
        name="simulated",
        title="Predicted and simulated",
        caption=(
            "Each outage ran for three minutes under the dispatch of its worst horizon, with the "
            "run’s noise and relays. A predicted nadir is what would come if no relay acted."
        ),
        columns=without_empty(columns),
    )
