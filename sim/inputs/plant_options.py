"""Which plant is simulated, and how it is controlled and protected."""

from dataclasses import dataclass

from rhc.grid.plant_model import PlantName

ASSUMED_LOAD_SHEDDING = ((0.7, 5.0), (1.1, 10.0), (1.5, 10.0))


@dataclass(frozen=True, kw_only=True)
class PlantOptions:
    """The defaults are the paper's plant, on which AGC and load shedding have no effect."""

    model: PlantName = "swing"
    agc_seconds: float = 60.0
    """The time constant of automatic generation control; 0 for none."""
    load_shedding: tuple[tuple[float, float], ...] = ASSUMED_LOAD_SHEDDING
    """Each stage's Hz below nominal and per cent of load. With none, no load is ever shed."""
    line_protection: tuple[float, float] | None = None
    """A line trips once its flow has been above this share of its rating for this many seconds."""
