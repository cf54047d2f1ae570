"""A network's tables as plain data, which is the same whichever form they came in."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rhc.arrays import Floats
from rhc.errors import GridError
from rhc.grid.readers.elements import Element, as_label
from rhc.grid.readers.files import check_size
from rhc.text import quote

COMPONENTS = (
    *("buses", "lines", "transformers", "links", "generators", "storage_units", "loads"),
    *("shunt_impedances", "line_types", "transformer_types"),
    *("stores", "processes", "global_constraints"),
)
SERIES = {
    "generators": ("p_set", "p", "p_min_pu", "p_max_pu", "marginal_cost", "ramp_limit_up",
                   "ramp_limit_down", "marginal_cost_quadratic", "stand_by_cost"),
    "loads": ("p_set",),
    "links": ("p_set", "p0", "efficiency", "efficiency2", "efficiency3", "efficiency4"),
    "lines": ("s_max_pu",),
    "transformers": ("s_max_pu",),
    "storage_units": ("p_set", "p_min_pu", "p_max_pu", "inflow", "state_of_charge_set",
                      "efficiency_store", "efficiency_dispatch", "standing_loss"),
}  # fmt: skip
"""The attributes whose series are read."""
MAX_VALUES = 30_000_000


@dataclass(eq=False)
class Tables:
    name: str = ""
    snapshots: list[str] = field(default_factory=lambda: ["now"])
    hours: float = 1.0
    """The weighting of the first snapshot."""
    static: dict[str, list[Element]] = field(default_factory=dict)
    series: dict[tuple[str, str], dict[str, Floats]] = field(default_factory=dict)
    """By component and attribute, and then by element."""

    def __getitem__(self, component: str) -> list[Element]:
        return self.static.get(component, [])

    def add(self, component: str, names: Sequence[object], columns: Mapping[str, Any]) -> None:
        """Add a table, given as a list for each attribute."""
        check_size(len(names), "buses" if component == "buses" else component)
        if "scenario" in columns:
            refuse_scenarios()
        rows = zip(*columns.values(), strict=True) if columns else [()] * len(names)
        self.static[component] = elements = [
            Element(component, as_label(name), dict(zip(columns, row, strict=True)))
            for name, row in zip(names, rows, strict=True)
        ]
        for name, times in Counter(element.index for element in elements).items():
            if times > 1 or not name:
                raise GridError(f"{component} has {times} called {quote(name)}; name each its own")

    def add_series(
        self, component: str, attribute: str, names: Iterable[object], rows: Any
    ) -> None:
        """Add a table with a row a snapshot and a column an element."""
        where, labels = f"the series {component}-{attribute}", list(map(as_label, names))
        try:
            values = np.array(rows, np.float64)
        except (TypeError, ValueError) as error:
            raise GridError(f"{where} holds other than numbers ({error}); correct it") from None
        if labels and values.shape != (len(self.snapshots), len(labels)):
            raise GridError(
                f"{where} does not have a row for each of the {len(self.snapshots):,} snapshots "
                "and a value for each element; export the network again"
            )
        known = {element.index for element in self[component]}
        for label in labels:
            if label not in known:
                raise GridError(f"{where} names {quote(label)}, which {component} lacks; remove it")
        self.series[component, attribute] = dict(zip(labels, values.T, strict=False))


def refuse_periods() -> None:
    raise GridError("networks with investment periods are not read; export one period alone")


def refuse_scenarios() -> None:
    raise GridError("stochastic networks are not read; export one, from get_scenario")


def network_tables(network: Any) -> Tables:
    """A copy of what a ``pypsa.Network`` holds."""
    if network.snapshots.nlevels > 1:
        refuse_periods()
    if network.buses.index.nlevels > 1:
        refuse_scenarios()
    tables = Tables(
        name="" if network.name == "Unnamed Network" else str(network.name),
        snapshots=list(map(str, network.snapshots)),
        hours=float(network.snapshot_weightings["generators"].iloc[0]),
    )
    for component in COMPONENTS:
        if (frame := getattr(network, component, None)) is not None:
            tables.add(component, frame.index.tolist(), frame.to_dict("list"))
        for attribute in SERIES.get(component, ()):
            if (frame := getattr(network, f"{component}_t").get(attribute)) is not None:
                tables.add_series(component, attribute, frame.columns, frame.to_numpy())
    return tables
