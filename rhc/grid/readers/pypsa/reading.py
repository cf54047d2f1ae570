"""A network's attributes, each of which may be one value, a series or a piecewise curve."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.readers.checks import HUGE, check_known
from rhc.grid.readers.elements import Element
from rhc.grid.readers.pypsa.notes import Notes
from rhc.grid.readers.pypsa.snapshots import Snapshots
from rhc.grid.readers.pypsa.tables import Tables
from rhc.grid.readers.records import GridRecords
from rhc.grid.readers.wording import keyword

_ELECTRIC = (
    *("", "ac", "dc", "hvac", "hvdc", "electricity", "electric", "electrical", "elec", "el"),
    *("power", "low voltage", "medium voltage", "high voltage", "lv", "mv", "hv"),
)
_SIZED = {
    **dict.fromkeys(("generators", "storage_units", "links"), "p_nom"),
    **dict.fromkeys(("lines", "transformers"), "s_nom"),
}


class PypsaNetwork:
    """A network on its way to records, with the series and the notes found so far."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.records, self.notes = tables, GridRecords(name=tables.name), Notes()
        self.snapshots = Snapshots.of(tables)
        self.buses = {bus.index: bus for bus in tables["buses"]}
        self.columns: dict[str, dict[str, Floats]] = defaultdict(dict)
        wired = {
            b.text(end)
            for c in ("lines", "transformers")
            for b in tables[c]
            for end in ("bus0", "bus1")
        }
        self.electric = {
            name: bus for name, bus in self.buses.items() if name in wired or is_electric(bus)
        } or self.buses

    def bus(self, element: Element, column: str = "bus") -> str:
        check_known(element.where, [bus := element.text(column)], self.buses)
        return bus

    def at_electric_buses(self, component: str) -> Iterator[Element]:
        return (each for each in self.tables[component] if self.bus(each) in self.electric)

    def series(self, element: Element, attribute: str) -> Floats | None:
        return self.tables.series.get((element.table, attribute), {}).get(element.index)

    def curve(self, element: Element, attribute: str) -> Floats | None:
        return self.tables.curves.get((element.table, attribute), {}).get(element.index)

    def stated(self, element: Element, attribute: str) -> Floats:
        """An attribute at each snapshot, with NaN where it is blank."""
        if (series := self.series(element, attribute)) is None:
            return np.broadcast_to(element.bound(attribute, math.nan), len(self.tables.snapshots))
        return series

    def values(self, element: Element, attribute: str, default: float) -> Floats:
        """An attribute at each snapshot. Its series may have blanks only if the default is NaN."""
        if (series := self.series(element, attribute)) is None:
            self.note_blank(element, attribute, default)
            fixed = element.number(attribute) if element.has(attribute) else float(default)
            return np.broadcast_to(fixed, len(self.tables.snapshots))
        if (abs(series) >= HUGE).any():
            raise GridError(f"{element.where}: the series of {attribute} is not finite; correct it")
        if (blank := np.isnan(series)).any() and not math.isnan(default):
            when = "throughout" if blank.all() else f"at {self.tables.snapshots[blank.argmax()]}"
            raise GridError(f"{element.where}: {attribute} is blank {when}; fill it in")
        return series

    def note_blank(self, element: Element, attribute: str, default: float) -> None:
        """Tell of a blank cell, which PyPSA's own files have only where the default is NaN."""
        if attribute in element.values and not element.has(attribute) and not math.isnan(default):
            statement = f"A blank {attribute} of {element.table} is {default:g}, as in PyPSA"
            self.notes.assume(statement, element)

    def steady(self, element: Element, attribute: str, default: float) -> float:
        """An attribute that cannot change in a run. A series that does is named."""
        values = np.nan_to_num(self.values(element, attribute, default), nan=math.inf)
        if (values != values[0]).any():
            self.notes.miss(attribute, "varies, but is held at its peak", element)
        return float(values[abs(values).argmax()])

    def price(self, element: Element, *, may_earn: bool) -> float:
        """The one ``marginal_cost`` of a link or a storage unit, or 0 if it cannot be followed."""
        if self.curve(element, "marginal_cost") is not None:
            self.notes.miss("marginal_cost", "is not followed where it is piecewise", element)
            return 0.0
        if (price := self.steady(element, "marginal_cost", 0.0)) < 0 and not may_earn:
            self.notes.miss("marginal_cost", "is not followed where it is negative", element)
            return 0.0
        return price

    def set_power(self, element: Element, result: str) -> Floats:
        """``p_set``, or else what the network was solved to, or else 0."""
        stated = self.values(element, "p_set", math.nan)
        if self.series(element, result) is None:
            return np.nan_to_num(stated)
        # Before PyPSA 1.0, a p_set of 0 meant none.
        unset = np.isnan(stated) | (self.series(element, "p_set") is None and stated[0] == 0)
        if unset.any():
            statement = f"With no p_set, the solved power stands for it, for {element.table}"
            self.notes.assume(statement, element)
        return np.nan_to_num(np.where(unset, self.values(element, result, math.nan), stated))

    def capacity(self, element: Element, own: float | None = None) -> float:
        """The optimised capacity where there is one, and otherwise ``own`` or the stated one."""
        size = _SIZED[element.table]
        stated = element.bound(size, 0.0) if own is None else own
        if not element.flag(f"{size}_extendable", default=False):
            if own is None:
                self.note_blank(element, size, 0.0)
            return stated
        if element.has(f"{size}_set"):
            return element.number(f"{size}_set")
        if self._optimised:
            self.notes.assume(f"These {element.table} have their optimised capacity", element)
            return max(element.number(f"{size}_opt", 0.0), 0.0)
        self.notes.assume(
            f"The network lacks optimised capacities, so these extendable {element.table} have "
            f"only their {size} (run its optimize first)",
            element,
        )
        self.notes.miss(f"{size}_extendable", "is not followed, so nothing is built", element)
        return max(stated, element.number(f"{size}_min", 0.0))

    def is_planned(self, element: Element) -> bool:
        """Whether an element's capacity is the outcome of an optimisation."""
        return self._optimised and element.flag(
            f"{_SIZED[element.table]}_extendable", default=False
        )

    @property
    def is_dispatched(self) -> bool:
        """Whether it holds an optimised dispatch. Its files then leave out a flow of 0."""
        return self._optimised and ("generators", "p") in self.tables.series

    @cached_property
    def _optimised(self) -> bool:
        return any(
            element.bound(f"{size}_opt", 0.0)
            for component, size in _SIZED.items()
            for element in self.tables[component]
        )


def is_active(element: Element) -> bool:
    return element.flag("active", default=True)


def is_electric(element: Element) -> bool:
    """Whether an element's carrier is electricity, or is not stated."""
    return keyword(element.text("carrier").replace("_", " ").replace("-", " ")) in _ELECTRIC
