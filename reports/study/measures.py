"""The figures that variants are compared by, in the units that a reader sees."""

import math
from dataclasses import dataclass, replace

from reports import words
from reports.study.estimate import Estimate


@dataclass(frozen=True)
class Measure:
    figure: str
    """Its name in ``comparison``."""
    title: str
    unit: str = ""
    scale: float = 1.0
    decimals: int | None = None
    """None for three significant digits."""
    limit: float | None = None
    signed: bool = False
    """Whether the figure can be below zero."""

    def scaled(self, estimate: Estimate) -> Estimate:
        """The estimate in the reader's unit, with no part of its interval that cannot be."""
        low = 0.0 if estimate.low < 0 and not self.signed else estimate.low
        return Estimate(*(self.scale * value for value in (estimate.mean, low, estimate.high)))

    def spell(self, value: float) -> str:
        if self.decimals is None:
            return words.amount(round(value, 6), self.unit)
        return words.fixed(value, self.decimals, self.unit, limit=self.limit)

    def change(self, value: float) -> str:
        plain = replace(self, limit=None, unit=" pt" if self.unit == "%" else self.unit)
        text = plain.spell(value)
        return f"+{text}" if value > 0 and text != plain.spell(0.0) else text


_DEGREES = math.degrees(1)

MARGIN = Measure("margin_realised", "Smallest margin", "°", _DEGREES, 2, limit=0, signed=True)
LOADING = Measure("loading", "Highest loading", "%", 100, 1, limit=100)
OUTAGE_LOADING = Measure("outage_loading", "Loading after an outage", "%", 100, 1, limit=100)
COST = Measure("cost_total", "Total cost", signed=True)
COST_ENERGY = Measure("cost_energy", "Cost of energy", signed=True)
CLOSING_CHARGE = Measure("cost_storage", "Closing charge", signed=True)
COST_PARTS = (
    COST_ENERGY,
    Measure("cost_starts", "Cost of starts"),
    Measure("cost_lost_load", "Cost of lost load"),
    CLOSING_CHARGE,
)
SHORTFALL = Measure("shortfall_mwh", "Shortfall", " MWh")
UNSERVED = Measure("unserved_mwh", "Unserved energy", " MWh")
SHED = Measure("shed_mwh", "Load shed", " MWh")
MOVED = Measure("moved", "Dispatch moved", " MW")
CURTAILED = Measure("curtailment_mwh", "Curtailment", " MWh")
STARTS = Measure("starts", "Starts", decimals=1)
LOWEST_FREQUENCY = Measure("frequency_low", "Lowest frequency", " Hz", decimals=3)
HIGHEST_FREQUENCY = Measure("frequency_high", "Highest frequency", " Hz", decimals=3)
LOWEST_VOLTAGE = Measure("voltage_low", "Lowest voltage", " pu", decimals=3)
HIGHEST_VOLTAGE = Measure("voltage_high", "Highest voltage", " pu", decimals=3)
BAND_EXCESS = Measure("band_excess", "Excess over a voltage band", " pu", 1, 4, 0, signed=True)
BAND_ROOM = replace(BAND_EXCESS, title="Room within the voltage bands", scale=-1, decimals=3)
"""The same figure, the way round in which a change reads best."""
MVAR_MISSING = Measure("mvar_missing", "Missing reactive power", " Mvar")
LOSSES = Measure("losses_mwh", "Energy lost in the network", " MWh", signed=True)
COLLAPSES = Measure("collapses", "Horizons with a voltage collapse", decimals=1)
NOT_OK = Measure("not_ok", "Horizons not ok", decimals=1)
BEYOND_BOUND = Measure("any_over_bound", "Some line beyond its bound", "%", 100)

_EVERY = (
    *(MARGIN, LOADING, OUTAGE_LOADING, COST, SHORTFALL, UNSERVED, SHED, MOVED, CURTAILED, STARTS),
    *(LOWEST_FREQUENCY, HIGHEST_FREQUENCY, NOT_OK, BEYOND_BOUND),
    *(LOWEST_VOLTAGE, HIGHEST_VOLTAGE, BAND_EXCESS, MVAR_MISSING, LOSSES, COLLAPSES),
    *COST_PARTS,
    Measure("cost", "Cost of the dispatch", signed=True),
    Measure(
        "margin_predicted", "Smallest predicted margin", "°", _DEGREES, 2, limit=0, signed=True
    ),
    Measure("utilisation", "Highest utilisation", "%", 100, 1, limit=100),
    Measure("unit_outage_loading", "Loading after a trip", "%", 100, 1, limit=100),
    Measure("deficit", "Trip beyond the headroom", " MW"),
    Measure("inertia", "Least inertia", " MW s"),
    Measure("trip_nadir", "Nadir after the worst trip", " Hz", decimals=3),
    Measure("trip_rocof", "RoCoF after the worst trip", " Hz/s", decimals=3),
    Measure("outage_voltage", "Lowest voltage after an outage", " pu", decimals=3),
    Measure("outage_excess", "Excess voltage after an outage", " pu", 1, 4, 0, signed=True),
    Measure("voltage_margin", "Margin to voltage collapse", "%", 100, 1, signed=True),
    Measure("clearing_ms", "Least critical clearing time", " ms", decimals=0),
    Measure("isolated_mwh", "Isolated energy", " MWh"),
    Measure("surplus_mwh", "Surplus", " MWh"),
    Measure("slips", "The number of slips", decimals=1),
)


def measure_of(figure: str) -> Measure:
    return next(
        (each for each in _EVERY if each.figure == figure), Measure(figure, figure, signed=True)
    )
