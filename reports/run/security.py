"""The margins to each way of failing: what one outage or one fault would have done."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reports import words
from reports.run.time_figure import columns
from reports.tables import Floats, RunTables

THERMAL, FREQUENCY, VOLTAGE, ROTOR = TOPICS = (
    "Flows after an outage",
    "Frequency after a trip",
    "Voltage security",
    "Clearing time",
)
MUCH_FROM_CONVERTERS = 0.2
"""The share of the supply from which a page says that converters in a fault are not validated."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Margin:
    """One way of failing through a run. Arrays are by horizon, with NaN where it is not known."""

    topic: str
    word: str
    """Its word in ``operation.security`` and ``operation.margins``."""
    name: str
    used: Floats
    """The share of it that the worst failure would use up: 1 at its zero."""
    of_limit: Floats | None = None
    """The share of the limit that a secure dispatch keeps, where that is not the zero."""
    figure: Floats
    """In its own unit, as ``spell`` writes it and ``hover`` has plotly write it."""
    spell: Callable[[float], str]
    hover: str = ""
    measure: str
    cause: Callable[[Any], str]
    """From a row of ``horizons``: the failure, as in "losing line 7-8"."""
    effect: Callable[[Any], str]
    """What that "would have" done."""
    total: str = ""
    """The figure of a study's ``results.csv`` that has its worst."""
    risk: str = ""
    """What it threatens, if not what its topic does."""
    victim: str = ""
    """The column of the line or the bus that it acts on, if that is not the failure's own."""
    lost: str = ""
    """The column of the element that is lost, or of the bus that is faulted."""

    def failure(self, tables: RunTables, row: "pd.Series[Any]") -> tuple[str, str] | None:
        """The kind and the id that `reports.proof.proof_command` takes, if one element fails."""
        if not (self.lost and isinstance(name := row[self.lost], str) and name):
            return None
        if self.topic == ROTOR:
            return "fault", name
        if self.word == "n-1" or (self.topic == VOLTAGE and name in line_ids(tables)):
            return "line", name
        return "unit" if (tables.generators["id"] == name).any() else "link", name

    def sentence(self, row: "pd.Series[Any]") -> str:
        return words.sentence(f"{self.cause(row)} would have {self.effect(row)}")

    def unkept(self, tables: RunTables) -> NDArray[np.bool_]:
        """The horizons in which it was to be kept, and was not."""
        share = self.used if self.of_limit is None else self.of_limit
        return (share > 1 + tables.limits.rounding) & (self.word in tables.limits.kept)

    def place(self, row: "pd.Series[Any]") -> str:
        name, noun = row[self.victim] if self.victim else "", self.victim.rpartition("_")[2]
        return f"{noun} {name}, on {self.cause(row)}" if name else self.cause(row)


def margins(tables: RunTables) -> list[Margin]:
    """Those that some horizon has."""
    every = (*_of_flows(tables), _of_frequency(tables), *_of_voltage(tables), _of_faults(tables))
    return [margin for margin in every if np.isfinite(margin.used).any()]


def element(tables: RunTables, name: str) -> str:
    """A line is called one, since its id is often only numbers. A unit or a link has its name."""
    return f"line {name}" if name in line_ids(tables) else name


def line_ids(tables: RunTables) -> set[str]:
    """The ids of outages that are taken for a line's. One that a generator shares is not."""
    return {*tables.lines["id"].tolist()} - {*tables.generators["id"].tolist()}


def _of_flows(tables: RunTables) -> Iterator[Margin]:
    for word, name, prefix, kind in (
        ("n-1", "Line outage", "outage", "line "),
        ("units", "Unit outage", "unit_outage", ""),
    ):

        def cause(row: "pd.Series[Any]", prefix: str = prefix, kind: str = kind) -> str:
            return f"losing {kind}{row[f'{prefix}_lost']}"

        def effect(row: "pd.Series[Any]", prefix: str = prefix) -> str:
            loading = words.percent(row[f"{prefix}_loading"])
            return f"put line {row[f'{prefix}_line']} at {loading} of its emergency rating"

        [loading] = columns(tables, f"{prefix}_loading")
        yield Margin(
            topic=THERMAL,
            word=word,
            name=name,
            used=loading,
            figure=100 * loading,
            spell=lambda percent: words.percent(percent / 100),
            hover="%{customdata:.1f}% of rating",
            measure="of an emergency rating",
            cause=cause,
            total=f"{prefix}_loading",
            victim=f"{prefix}_line",
            lost=f"{prefix}_lost",
            effect=effect,
        )


def _of_frequency(tables: RunTables) -> Margin:
    [nadir], shedding = columns(tables, "trip_nadir"), tables.limits.shedding_hertz

    def effect(row: "pd.Series[Any]") -> str:
        if not row["trip_nadir"]:
            return "left its island with nothing to hold the frequency"
        stage = tables.frequency - shedding
        sheds = f", below the {stage:g} Hz at which load is shed" * bool(row["trip_nadir"] < stage)
        return f"lowered the frequency to {_hertz(row['trip_nadir'], stage)}{sheds}"

    return Margin(
        topic=FREQUENCY,
        word="frequency",
        name="Frequency",
        used=(tables.frequency - nadir) / shedding,
        of_limit=(tables.frequency - nadir) / tables.limits.frequency_limit,
        figure=nadir,
        total="trip_nadir",
        spell=lambda hertz: _hertz(hertz, tables.frequency - shedding) if hertz else "Blackout",
        hover="nadir %{customdata:.2f} Hz",
        measure="at the nadir, if no relay acted",
        cause=lambda row: f"losing {row['trip_unit']}",
        lost="trip_unit",
        effect=effect,
    )


def _of_voltage(tables: RunTables) -> Iterator[Margin]:
    excess, voltage, growth = columns(
        tables, "outage_excess", "outage_excess_voltage", "voltage_margin"
    )

    def effect(row: "pd.Series[Any]") -> str:
        if not (voltage := row["outage_excess_voltage"]):
            return "left the AC power flow with no solution"
        return f"taken bus {row['outage_excess_bus']} to {voltage:.3f} per unit"

    yield Margin(
        topic=VOLTAGE,
        word="voltage",
        name="Outage voltage",
        used=1 + excess / tables.limits.outage_allowance,
        of_limit=1 + excess,
        figure=voltage,
        total="outage_excess"
        if voltage[np.nan_to_num(excess, nan=-1).argmax()] > 1
        else "outage_voltage",
        spell=lambda per_unit: f"{per_unit:.3f} pu" if per_unit else "Collapse",
        hover="%{customdata:.3f} pu",
        measure="nearest its limit",
        cause=lambda row: f"losing {element(tables, row['outage_excess_lost'])}",
        effect=effect,
        victim="outage_excess_bus",
        lost="outage_excess_lost",
    )
    yield Margin(
        topic=VOLTAGE,
        word="voltage",
        name="Collapse",
        used=1 / (1 + growth),
        of_limit=(1 + tables.limits.voltage_margin) / (1 + growth),
        figure=100 * growth,
        total="voltage_margin",
        spell=lambda percent: words.percent(percent / 100),
        hover="%{customdata:.1f}% more load",
        measure="more load to voltage collapse",
        cause=lambda row: (
            f"{words.percent(abs(row['voltage_margin']))} "
            f"{'more' if row['voltage_margin'] >= 0 else 'less'} load"
        ),
        effect=lambda row: f"reached the edge of voltage collapse at bus {row['voltage_weak_bus']}",
    )


def _of_faults(tables: RunTables) -> Margin:
    [critical], protection = columns(tables, "clearing_ms"), tables.limits.clearing_ms

    def effect(row: "pd.Series[Any]") -> str:
        if (ms := row["clearing_ms"]) >= tables.limits.longest_clearing_ms:
            return f"left every machine in step after {ms:,.0f} ms"
        return f"had to be cleared in {ms:.0f} ms, where protection takes {protection:g}"

    return Margin(
        topic=ROTOR,
        word="angle",
        name="Clearing time",
        used=protection / np.maximum(critical, 1.0),
        figure=critical,
        total="clearing_ms",
        spell=lambda ms: f"{'≥ ' * bool(ms >= tables.limits.longest_clearing_ms)}{ms:,.0f} ms",
        hover="%{customdata:.0f} ms",
        measure="the least critical clearing time",
        cause=lambda row: f"a fault at bus {row['clearing_bus']}",
        lost="clearing_bus",
        effect=effect,
    )


def _hertz(value: float, limit: float) -> str:
    return words.fixed(value, 2, " Hz", limit=round(limit, 2))
