"""What is promised of a horizon, once its dispatch is decided."""

from dataclasses import dataclass

from rhc.arrays import Floats


@dataclass(frozen=True, eq=False)
class Prediction:
    """Arrays are by line of the whole grid, with zeros where nothing is predicted."""

    bound: Floats
    risk: Floats
    """The chance of being beyond the bound, at any one moment."""
    figures: dict[str, float]
    """The forecast of the realised margin, by the name of its column."""
