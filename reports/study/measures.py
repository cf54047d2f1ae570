"""The figures that variants are compared by, in the units that a reader sees."""

import math
from dataclasses import dataclass, replace
from functools import partial

from reports import words
from reports.study.estimate import Estimate

NEGLIGIBLE_SHARE = 1e-4


@dataclass(frozen=True)
class Measure:
    """Sizes here are in the reader's unit, which is ``scale`` times that of the CSV files."""

    figure: str
    """Its name in ``comparison.csv``."""
    title: str
    unit: str = ""
    scale: float = 1.0
    decimals: int | None = None
    """None for three significant digits."""
    limit: float | None = None
    signed: bool = False
    """Whether the figure can be below zero."""
    is_safer_high: bool = False
    negligible: float = 1e-3
    """The change below which there is nothing to tell."""
    notable: tuple[float, float] = (math.inf, 0.0)
    """A change that an operator would remark on: so much, plus such a share of the figure."""
    is_elements: bool = False
    """Whether it can be said of its line or bus, as in "took line 5-7 to 166%"."""
    extent: str = "{}"
    """How it follows the trouble that it measures."""
    at_zero: str = ""
    """What a value of zero stands for, if not for itself."""
    peak: "Measure | None" = None
    """For an energy, the power that shows it through time."""

    def scaled(self, estimate: Estimate) -> Estimate:
        """The estimate in the reader's unit, with no part of its interval that cannot be."""
        low = 0.0 if estimate.low < 0 and not self.signed else estimate.low
        return Estimate(*(self.scale * value for value in (estimate.mean, low, estimate.high)))

    def least_change(self, reference: float) -> float:
        """The smallest change from this value that is not negligible."""
        return max(self.negligible, NEGLIGIBLE_SHARE * abs(reference))

    def spell(self, value: float) -> str:
        if self.at_zero and not value:
            return self.at_zero
        if self.decimals is None:
            return words.amount(round(value, 6), self.unit)
        is_count = not self.unit and float(value).is_integer()
        return words.fixed(value, 0 if is_count else self.decimals, self.unit, limit=self.limit)

    def change(self, value: float) -> str:
        unit = " pt" if self.unit == "%" else self.unit
        plain = replace(self, limit=None, unit=unit, at_zero="")
        text = plain.spell(value)
        return f"+{text}" if value > 0 and text != plain.spell(0.0) else text

    @property
    def noun(self) -> str:
        """Its title within a sentence."""
        first, space, rest = self.title.partition(" ")
        return (first.lower() if first.istitle() else first) + space + rest


_angle = partial(Measure, unit="°", scale=math.degrees(1), decimals=2, limit=0, signed=True)
_loading = partial(Measure, unit="%", scale=100, decimals=1, limit=100, negligible=0.05)
_voltage = partial(Measure, unit=" pu", decimals=3)
_excess = partial(Measure, unit=" pu", decimals=4, limit=0, signed=True, extent="by {}")
_frequency = partial(Measure, unit=" Hz", decimals=3)
_missed = partial(Measure, unit=" MW", negligible=0.01, extent="by {}")
_count = partial(Measure, decimals=1, notable=(0.05, 0))
_cost = partial(Measure, signed=True, negligible=0.005)

MARGIN = _angle(
    "margin_realised",
    "Smallest margin",
    is_safer_high=True,
    negligible=0.01,
    notable=(10, 0),
    extent="margin {}",
)
LOADING = _loading(
    "loading", "Highest loading", notable=(10, 0), is_elements=True, extent="{} of its rating"
)
OUTAGE_LOADING = _loading("outage_loading", "Loading after an outage", notable=(20, 0))
COST = _cost("cost_total", "Total cost", notable=(0, 0.05))
COST_ENERGY = _cost("cost_energy", "Cost of energy")
CLOSING_CHARGE = _cost("cost_storage", "Closing charge")
COST_PARTS = (
    COST_ENERGY,
    _cost("cost_starts", "Cost of starts", signed=False),
    _cost("cost_lost_load", "Cost of lost load", signed=False),
    CLOSING_CHARGE,
)
SHORTFALL = Measure(
    "shortfall_mwh", "Shortfall", " MWh", peak=Measure("shortfall", "Shortfall", " MW")
)
UNSERVED = Measure(
    "unserved_mwh",
    "Unserved energy",
    " MWh",
    notable=(1, 0.1),
    peak=Measure("unserved", "Unserved load", " MW"),
)
MOVED = Measure("moved", "Dispatch moved", " MW", notable=(10, 2))
CURTAILED = Measure("curtailment_mwh", "Curtailment", " MWh", notable=(10, 1))
STARTS = _count("starts", "Number of starts", notable=(5, 1))
LOWEST_FREQUENCY = _frequency(
    "frequency_low", "Lowest frequency", is_safer_high=True, notable=(0.15, 0)
)
HIGHEST_FREQUENCY = _frequency("frequency_high", "Highest frequency", notable=(0.15, 0))
LOWEST_VOLTAGE = _voltage(
    "voltage_low", "Lowest voltage", is_safer_high=True, notable=(0.03, 0), is_elements=True
)
HIGHEST_VOLTAGE = _voltage("voltage_high", "Highest voltage", notable=(0.03, 0), is_elements=True)
MVAR_MISSING = Measure("mvar_missing", "Missing reactive power", " Mvar", extent="{} missing")
LOSSES = Measure("losses_mwh", "Energy lost in the network", " MWh", signed=True, notable=(1, 1))
NOT_OK = _count("not_ok", "Number of horizons not ok", notable=(math.inf, 0))
INSECURE = _count("insecure", "Number of insecure horizons", notable=(3, 0.2))
BEYOND_BOUND = Measure("any_over_bound", "Time with a line beyond its bound", "%", 100)

COMPARED = (
    *(COST, UNSERVED, SHORTFALL, LOADING, MARGIN, LOWEST_VOLTAGE, HIGHEST_VOLTAGE),
    _excess("band_excess", "Excess over a voltage band"),
    *(LOWEST_FREQUENCY, HIGHEST_FREQUENCY, INSECURE, OUTAGE_LOADING),
    _loading("unit_outage_loading", "Loading after a trip", notable=(20, 0)),
    Measure("deficit", "Trip beyond the headroom", " MW", notable=(50, 1), extent="{} short"),
    _frequency(
        "trip_nadir",
        "Nadir after the worst trip",
        is_safer_high=True,
        notable=(0.15, 0),
        at_zero="a blackout",
    ),
    _frequency("trip_rocof", "RoCoF after the worst trip", unit=" Hz/s", notable=(0.5, 0)),
    _voltage(
        "outage_voltage",
        "Lowest voltage after an outage",
        is_safer_high=True,
        notable=(0.06, 0.1),
        at_zero="a collapse",
    ),
    Measure(
        "voltage_margin",
        "Margin to voltage collapse",
        "%",
        scale=100,
        decimals=1,
        signed=True,
        is_safer_high=True,
        negligible=0.05,
        notable=(5, 0.5),
    ),
    Measure(
        "clearing_ms",
        "Least critical clearing time",
        " ms",
        decimals=0,
        is_safer_high=True,
        negligible=1,
        notable=(25, 0.5),
    ),
    _count("slips", "Number of slips"),
    _count("collapses", "Number of horizons with a voltage collapse"),
    Measure("surplus_mwh", "Surplus", " MWh"),
    _missed("reserve_missed", "Reserve missed", notable=(50, 1)),
    *(CURTAILED, LOSSES, STARTS, MOVED),
)
"""Those whose changes a page tells."""

_EVERY = (
    *COMPARED,
    *COST_PARTS,
    *(MVAR_MISSING, NOT_OK, BEYOND_BOUND),
    _cost("cost", "Cost of the dispatch"),
    _angle("margin_predicted", "Smallest predicted margin", is_safer_high=True),
    _loading("utilisation", "Highest utilisation", extent="utilisation {}"),
    Measure("inertia", "Least inertia", " MW s", is_safer_high=True),
    _frequency("trip_peak", "Peak frequency after a trip"),
    _excess("outage_excess", "Excess voltage after an outage"),
    _missed("reserve_down_missed", "Downward reserve missed"),
    Measure("idle", "Idle power in a shortfall", " MW"),
    Measure("shed_mwh", "Load shed", " MWh", peak=UNSERVED.peak),
    Measure("isolated_mwh", "Isolated energy", " MWh"),
)
_BY_FIGURE = {each.figure: each for measure in _EVERY for each in (measure, measure.peak) if each}


def measure_of(figure: str) -> Measure:
    return _BY_FIGURE[figure]
