"""How large the noise is at each bus."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Floats
from rhc.grid.model import Grid
from rhc.risk.noise import Noise
from sim.inputs.added_loads import OwnNoise, remainder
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
        white = _is_white(settings, grid)
        seconds = None if white else tau
        kind = "white" if white else f"Ornstein-Uhlenbeck with a correlation time of {tau:g} s"
        if own is not None and settings.percent is None:
            return cls(own, 0.0, seconds, f"Noise is {kind}, at the size that the grid states.")
        percent = _DEFAULT_PERCENT if settings.percent is None else settings.percent
        size = f"{percent:g}% of each bus's load, wind and solar"
        share = amplitude_per_mw(percent, settings, grid)
        if not white:
            return cls(None, share, seconds, f"Noise is {kind}, at {size}.")
        words = f"Noise is white, with the low-frequency power of {size} correlated over {tau:g} s."
        return cls(None, share, None, words)

    def at(
        self,
        grid: Grid,
        load: Floats,
        weather: Floats,
        scale: float = 1.0,
        own: OwnNoise | None = None,
    ) -> Noise:
        """The noise under a load by bus, with this much wind and solar available by generator.

        The part of that load which has its ``own`` noise is independent of the rest.
        """
        if own is not None:
            rest = self.at(grid, remainder(load, own.mw), weather).amplitude
            return Noise(scale * np.sqrt(rest**2 + own.variance), self.seconds)
        if self.stated is not None:
            return Noise(scale * self.stated, self.seconds)
        amplitude = np.sqrt(load**2 + grid.at_buses(weather**2))
        return Noise(scale * self.share * amplitude, self.seconds)

    def of_mvar(
        self, load: Floats, mvar: Floats, scale: float = 1.0, own: OwnNoise | None = None
    ) -> Floats:
        """By bus, the amplitude of the Mvar that keep a load's power factor as its MW move.

        A bus has one random process, so the Mvar of independent loads have the sum of their
        variances, and the sign of their covariance with the MW.
        """
        if own is not None:
            load, mvar = remainder(load, own.mw), remainder(mvar, own.mvar)
        mw = self.share * abs(load) if self.stated is None else np.minimum(self.stated, abs(load))
        share = np.divide(mw, load, out=np.zeros(len(load)), where=load != 0)
        if own is None:
            return scale * mvar * share
        size = np.sqrt((mvar * share) ** 2 + own.mvar_variance)
        return scale * np.copysign(size, mw * mvar * share + own.covariance)


def amplitude_per_mw(percent: float, settings: NoiseSettings, grid: Grid) -> float:
    """For a deviation of so many per cent. White noise gets the same power at low frequencies."""
    factor: float = (2 * settings.seconds) ** 0.5 if _is_white(settings, grid) else 1.0
    return percent / 100 * factor


def _is_white(settings: NoiseSettings, grid: Grid) -> bool:
    return (settings.model or ("ou" if grid.buses.noise is None else "white")) == "white"
