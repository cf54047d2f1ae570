"""How large the noise is at each bus."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Floats
from rhc.grid.model import Grid
from rhc.risk.noise import Noise
from sim.scenario.settings import NoiseSettings

_DEFAULT_PERCENT = 2.0


@dataclass(frozen=True, eq=False)
class NoiseLaw:
    stated: Floats | None
    """The grid's own amplitudes, if they are used."""
    share: float
    """Otherwise, the amplitude for each MW of load, wind or solar."""
    seconds: float | None
    """The correlation time, or None for white noise."""
    description: str

    @classmethod
    def of(cls, settings: NoiseSettings, grid: Grid) -> Self:
        own, tau = grid.buses.noise, settings.seconds
        white = (settings.model or ("ou" if own is None else "white")) == "white"
        seconds = None if white else tau
        kind = "white" if white else f"Ornstein-Uhlenbeck with a correlation time of {tau:g} s"
        if own is not None and settings.percent is None:
            return cls(own, 0.0, seconds, f"Noise is {kind}, at the size that the grid states.")
        percent = _DEFAULT_PERCENT if settings.percent is None else settings.percent
        size = f"{percent:g}% of each bus's load, wind and solar"
        if not white:
            return cls(None, percent / 100, seconds, f"Noise is {kind}, at {size}.")
        words = f"Noise is white, with the low-frequency power of {size} correlated over {tau:g} s."
        return cls(None, percent / 100 * (2 * tau) ** 0.5, None, words)

    def at(self, grid: Grid, load: Floats, weather: Floats, scale: float = 1.0) -> Noise:
        """The noise under a load by bus, with this much wind and solar available by generator."""
        if self.stated is not None:
            return Noise(scale * self.stated, self.seconds)
        amplitude = np.sqrt(load**2 + grid.at_buses(weather**2))
        return Noise(scale * self.share * amplitude, self.seconds)

    def of_mvar(self, load: Floats, mvar: Floats, scale: float = 1.0) -> Floats:
        """By bus, the amplitude of the Mvar that keep a load's power factor as its MW move."""
        own = self.share * abs(load) if self.stated is None else np.minimum(self.stated, abs(load))
        return scale * mvar * np.divide(own, load, out=np.zeros(len(load)), where=load != 0)
