"""The figures that variants are compared by, in the units that a reader sees."""

import math
from dataclasses import dataclass, replace

from reports import words
from reports.study.summary import Estimate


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

    def scaled(self, estimate: Estimate) -> Estimate:
        return Estimate(*(self.scale * value for value in vars(estimate).values()))

    def spell(self, value: float) -> str:
        if self.decimals is None:
            return words.amount(round(value, 6), self.unit)
        return words.fixed(value, self.decimals, self.unit, limit=self.limit)

    def change(self, value: float) -> str:
        plain = replace(self, limit=None, unit=" pt" if self.unit == "%" else self.unit)
        text = plain.spell(value)
        return f"+{text}" if value > 0 and text != plain.spell(0.0) else text


MARGIN = Measure("margin_realised", "Smallest margin", "°", math.degrees(1), 2, limit=0)
LOADING = Measure("loading", "Highest loading", "%", 100, 1, limit=100)
COST = Measure("cost", "Cost")
UNSERVED = Measure("unserved_mwh", "Unserved energy", " MWh")
MOVED = Measure("moved", "Dispatch moved", " MW")
CURTAILED = Measure("curtailment_mwh", "Curtailment", " MWh")
LOWEST_FREQUENCY = Measure("frequency_low", "Lowest frequency", " Hz", decimals=3)
HIGHEST_FREQUENCY = Measure("frequency_high", "Highest frequency", " Hz", decimals=3)
NOT_OK = Measure("not_ok", "Horizons not ok", decimals=1)
BEYOND_BOUND = Measure("any_over_bound", "Some line beyond its bound", "%", 100)
