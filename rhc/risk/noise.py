"""The random part of the injections."""

from dataclasses import dataclass

from rhc.arrays import Floats, ReadOnlyArrays


@dataclass(frozen=True, eq=False)
class Noise(ReadOnlyArrays):
    """Independent noise at each bus: white, or Ornstein-Uhlenbeck."""

    amplitude: Floats
    """K₂ for white noise; otherwise the standard deviation in MW."""
    seconds: float | None = None
    """The correlation time, or None for white noise."""
    mvar: Floats | None = None
    """Under AC, the amplitude of the Mvar that move with those MW."""

    @property
    def power(self) -> float:
        return float(self.amplitude @ self.amplitude)
