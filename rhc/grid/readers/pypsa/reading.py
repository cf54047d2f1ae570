"""A network's attributes, each of which may be one value or a series."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.readers.checks import HUGE, check_known, check_positive
from rhc.grid.readers.elements import Element
from rhc.grid.readers.pypsa.tables import Tables
from rhc.grid.readers.records import GridRecords
from rhc.grid.readers.wording import keyword, note
from rhc.text import quote

_ELECTRIC = ("", "ac", "dc", "electricity", "electric", "elec", "power", "low voltage")
_UNDATED_START = datetime(2000, 1, 1, tzinfo=UTC).timestamp()
_SIZED = {
    **dict.fromkeys(("generators", "storage_units", "links"), "p_nom"),
    **dict.fromkeys(("lines", "transformers"), "s_nom"),
}


class Reading:
    """A network on its way to records, with the series and the notes found so far."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.records = tables, GridRecords(name=tables.name)
        self.buses = {bus.index: bus for bus in tables["buses"]}
        self.columns: dict[str, dict[str, Floats]] = defaultdict(dict)
        self._notes: dict[tuple[bool, str], dict[str, None]] = defaultdict(dict)
        wired = {
            b.text(end)
            for c in ("lines", "transformers")
            for b in tables[c]
            for end in ("bus0", "bus1")
        }
        self.electric = {
            name: bus
            for name, bus in self.buses.items()
            if name in wired or keyword(bus.text("carrier")) in _ELECTRIC
        } or self.buses
        self.edges = self._edges()
        self.hours = float(np.median(np.diff(self.edges))) / 3600
        """The usual length of a snapshot."""

    def assume(self, statement: str, element: Element) -> None:
        self._notes[True, statement][element.index] = None

    def ignore(self, statement: str, element: Element) -> None:
        self._notes[False, statement][element.index] = None

    def finish_notes(self) -> None:
        for (assumed, statement), names in self._notes.items():
            note(self.records.assumed if assumed else self.records.ignored, statement, names)

    def bus(self, element: Element, column: str = "bus") -> str:
        check_known(element.where, [bus := element.text(column)], self.buses)
        return bus

    def at_electric_buses(self, component: str) -> Iterator[Element]:
        return (each for each in self.tables[component] if self.bus(each) in self.electric)

    def varies(self, element: Element, attribute: str) -> bool:
        return self._own_series(element, attribute) is not None

    def values(self, element: Element, attribute: str, default: float) -> Floats:
        """An attribute at each snapshot. Where its series is blank, its one value holds."""
        fixed = element.number(attribute, default)
        if (series := self._own_series(element, attribute)) is None:
            return np.broadcast_to(float(fixed), len(self.tables.snapshots))
        if (abs(series) >= HUGE).any():
            raise GridError(f"{element.where}: the series of {attribute} is not finite; correct it")
        if (blank := np.isnan(series)).any():
            if element.table == "loads" or attribute == "p_max_pu":
                snapshot = self.tables.snapshots[blank.argmax()]
                raise GridError(f"{element.where}: {attribute} is blank at {snapshot}; fill it in")
            self.assume(f"Blanks in the series of {attribute} take its one value", element)
        return np.where(blank, fixed, series)

    def steady(self, element: Element, attribute: str, default: float) -> float:
        """An attribute that cannot change in a run."""
        values = self.values(element, attribute, default)
        if not np.ptp(values):
            return float(values[0])
        self.assume(f"The series of {attribute} is taken at its mean, for {element.table}", element)
        return float(values.mean())

    def set_power(self, element: Element, result: str) -> Floats:
        """``p_set``, or else what the network was solved to."""
        stated = element.has("p_set") and element.number("p_set") != 0
        if not (stated or self.varies(element, "p_set")) and self.varies(element, result):
            self.assume(
                f"With no p_set, the solved power stands for it, for {element.table}", element
            )
            return self.values(element, result, 0.0)
        return self.values(element, "p_set", 0.0)

    def capacity(self, element: Element, own: float | None = None) -> float:
        """The optimised capacity where there is one, and otherwise ``own`` or the stated one."""
        size = _SIZED[element.table]
        stated = element.bound(size, 0.0) if own is None else own
        if not element.flag(f"{size}_extendable", default=False):
            return stated
        if self._optimised:
            self.assume(f"These {element.table} have their optimised capacity", element)
            return max(element.number(f"{size}_opt", 0.0), 0.0)
        self.assume(
            f"The network lacks optimised capacities, so these extendable {element.table} have "
            f"only their {size} (run its optimize first)",
            element,
        )
        return max(stated, element.number(f"{size}_min", 0.0))

    @cached_property
    def _optimised(self) -> bool:
        return any(
            element.bound(f"{size}_opt", 0.0)
            for component, size in _SIZED.items()
            for element in self.tables[component]
        )

    def _own_series(self, element: Element, attribute: str) -> Floats | None:
        series = self.tables.series.get((element.table, attribute), {}).get(element.index)
        return None if series is None or np.isnan(series).all() else series

    def _edges(self) -> Floats:
        """Each snapshot lasts until the next, and the last as long as the one before."""
        labels, hours = self.tables.snapshots or ["now"], self.tables.hours
        check_positive("the first snapshot", "weighting", hours)
        if len(labels) == 1:
            return np.array([0.0, 3600 * hours])
        if not any(mark in labels[0][1:] for mark in "-/:"):
            self.records.assumed.append(
                f"The snapshots are not times, so they are {hours:g} h apart from 1 January 2000."
            )
            return _UNDATED_START + 3600 * hours * np.arange(len(labels) + 1.0)
        starts = np.array(list(map(_seconds, labels)))
        if (disorder := np.diff(starts) <= 0).any():
            label = quote(labels[1 + disorder.argmax()])
            raise GridError(f"the snapshot {label} is not after the one before; sort them")
        return np.append(starts, 2 * starts[-1] - starts[-2])


def _seconds(label: str) -> float:
    try:
        return datetime.fromisoformat(label).replace(tzinfo=UTC).timestamp()
    except ValueError:
        raise GridError(
            f"the snapshot {quote(label)} is not a time; write it as 2024-07-01 13:00"
        ) from None
