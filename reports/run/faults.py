"""The machines that slipped in faults, and the voltages and rotor angles through each."""

from typing import Any

import numpy as np
import pandas as pd

from reports import words
from reports.figure import (
    BLUE,
    GREY,
    ORANGE,
    SERIES,
    Figure,
    Json,
    axis,
    numbers,
    short_label,
    stroke,
    translucent,
)
from reports.run.security import MUCH_FROM_CONVERTERS
from reports.tables import FaultTrace, RunTables
from reports.timeline import Timeline

_MOST_DRAWN = 3
_LEAD_IN_SECONDS = 0.1


def pole_slips(tables: RunTables) -> pd.DataFrame:
    """The rows of ``switchings`` in which a machine slipped, and was tripped."""
    return tables.switchings[tables.switchings["kind"] == "slip"]


def first_pole_slip(tables: RunTables) -> "pd.Series[Any] | None":
    """The first of those, unless there is none or a line slipped before it."""
    lines = tables.horizons["slip_line"][tables.horizons["slips"] > 0]
    slips = pole_slips(tables)
    return slips.iloc[0] if len(slips) and not lines.iloc[0] else None


def fault_figures(tables: RunTables, timeline: Timeline) -> list[Figure]:
    """Two for each of the faults that moved the rotors furthest, in order of time."""
    faults, figures = tables.faults, []
    worst = sorted(faults, key=lambda row: -_swing(faults[row]))[:_MOST_DRAWN]
    for number, row in enumerate(sorted(worst), start=1):
        fault, when = faults[row], timeline.when(tables.switchings["time"].iloc[row])
        of_fault = f"the fault at bus {fault.bus} at {when}"
        chosen = f" Of {len(faults):,} faults, these swung most." * (len(faults) > len(worst))
        figures.append(_voltages(fault, f"fault-voltage-{number}", of_fault, chosen))
        if not fault.angles.columns.empty:
            figures.append(_angles(fault, f"fault-angle-{number}", of_fault))
    return figures


def _swing(fault: FaultTrace) -> float:
    moved = abs(fault.angles - fault.angles.iloc[0]).to_numpy()
    return float(np.nan_to_num(moved).max(initial=0.0))


def _voltages(fault: FaultTrace, name: str, of_fault: str, chosen: str) -> Figure:
    caption = (
        f"The fault’s {1000 * fault.seconds:g} ms are shaded. Loads are impedances during a "
        "fault. With constant power, machines would slip sooner."
    )
    if fault.converter_share >= MUCH_FROM_CONVERTERS:
        caption += (
            f" Converters gave {words.percent(fault.converter_share)} of the supply, and their "
            "response to a fault is not validated."
        )
    hover, course = "%{y:.3f} per unit", fault.course
    return Figure(
        name=name,
        title=f"Voltage through {of_fault}",
        caption=caption + chosen,
        traces=[
            _curve(course["voltage_low"], "Lowest", stroke(ORANGE, dash="dot"), hover),
            _curve(course["voltage"], f"Bus {fault.bus}", stroke(BLUE), hover),
        ],
        layout=_layout(fault, axis("Per unit", rangemode="tozero")),
    )


def _angles(fault: FaultTrace, name: str, of_fault: str) -> Figure:
    caption = (
        "The machines that moved most, from the centre of inertia. Once two are 180° further "
        "apart than they began, one has slipped: it trips, and its curve ends."
    )
    return Figure(
        name=name,
        title=f"Rotor angles through {of_fault}",
        caption=caption + " These rest on assumed machine data." * fault.assumed,
        traces=[
            _curve(angle * (180 / np.pi), str(unit), stroke(colour), "%{y:.1f}°")
            for (unit, angle), colour in zip(fault.angles.items(), SERIES, strict=False)
        ],
        layout=_layout(fault, axis("Degrees")),
    )


def _curve(values: "pd.Series[float]", name: str, line: Json, hover: str) -> Json:
    return {
        "name": short_label(name),
        "x": [-_LEAD_IN_SECONDS, *numbers(values.index, 3)],
        "y": numbers([values.iloc[0], *values], 3),
        "mode": "lines",
        "line": line,
        "hovertemplate": f"{hover} at %{{x:.2f}} s",
    }


def _layout(fault: FaultTrace, y: Json) -> Json:
    span = {"x0": 0, "x1": fault.seconds, "yref": "paper", "y0": 0, "y1": 1}
    fill = {"fillcolor": translucent(GREY, 0.15), "line": {"width": 0}, "layer": "below"}
    return {
        "xaxis": axis("Seconds from the fault"),
        "yaxis": y,
        "shapes": [{"type": "rect", **span, **fill}],
        "showlegend": True,
    }
