"""How large the noise is at each bus, and how it moves together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rhc.arrays import Floats
from rhc.grid.model import WEATHER_FUELS, Grid
from rhc.risk.noise import Noise
from sim.inputs.added_loads import OwnNoise, remainder
from sim.inputs.farms import Farms, area_correlation, is_mapped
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
    load_correlation: float = 0.0
    """Between the noise of any two buses' loads."""
    farms: Farms | None = None
    """None if the noise of each wind and solar farm is independent."""

    @classmethod
    def of(cls, settings: NoiseSettings, grid: Grid) -> Self:
        own, tau = grid.buses.noise, settings.seconds
        white = is_white(settings, grid)
        seconds, of_loads = None if white else tau, settings.load_correlation
        kind = "white" if white else f"Ornstein-Uhlenbeck with a correlation time of {tau:g} s"
        if own is not None and settings.percent is None:
            words = f"Noise is {kind}, at the size that the grid states."
            return cls(own, 0.0, seconds, words, of_loads)
        percent = _DEFAULT_PERCENT if settings.percent is None else settings.percent
        size = f"{percent:g}% of each bus's load, wind and solar"
        share = amplitude_per_mw(percent, settings, grid)
        farms = Farms.of(grid, settings.correlation_km)
        if not white:
            return cls(None, share, seconds, f"Noise is {kind}, at {size}.", of_loads, farms)
        words = f"Noise is white, with the low-frequency power of {size} correlated over {tau:g} s."
        return cls(None, share, None, words, of_loads, farms)

    @property
    def factors(self) -> tuple[str, ...]:
        """The names of the common factors, in the order of the noise's loadings."""
        of_farms = self.farms.factors if self.farms else ()
        return (*of_farms, "load") if self.load_correlation else of_farms

    def at(
        self,
        grid: Grid,
        load: Floats,
        weather: Floats,
        scale: float = 1.0,
        own: OwnNoise | None = None,
        mvar: Floats | None = None,
    ) -> Noise:
        """The noise under a load by bus, with this much wind and solar available by generator.

        The part of that load which has its ``own`` noise is independent of all else. A bus has one
        process of its own, so the Mvar of independent loads have the sum of their variances, and
        the sign of their covariance with the MW.

        Args:
            mvar: Under AC, the load's Mvar by bus, which keep its power factor as its MW move.
        """
        if own is not None:
            load = remainder(load, own.mw)
            mvar = None if mvar is None else remainder(mvar, own.mvar)
        amplitude, loadings = self._of_mw(grid, load, weather)
        if own is not None:
            amplitude = np.sqrt(amplitude**2 + own.variance)
        noise = Noise(scale * amplitude, self.seconds, loadings=scale * loadings)
        if mvar is None:
            return noise
        mw = self.share * abs(load) if self.stated is None else np.minimum(self.stated, abs(load))
        mvar = mvar * np.divide(mw, load, out=np.zeros(len(load)), where=load != 0)
        common, apart = np.zeros(loadings.shape), 1 - self.load_correlation
        if self.load_correlation:
            common[:, -1] = self.load_correlation**0.5 * mvar
        alone = apart**0.5 * mvar
        if own is not None:
            size = np.sqrt(alone**2 + own.mvar_variance)
            alone = np.copysign(size, apart * mw * mvar + own.covariance)
        return replace(noise, mvar=scale * alone, mvar_loadings=scale * common)

    def _of_mw(self, grid: Grid, load: Floats, weather: Floats) -> tuple[Floats, Floats]:
        """Each bus's own amplitude and its loadings. Stated noise counts as the bus's load's."""
        apart, loadings = 1 - self.load_correlation, np.empty((len(load), 0))
        if self.stated is not None:
            of_load = self.stated * (load != 0)
            amplitude = np.where(load != 0, apart**0.5, 1.0) * self.stated
        else:
            variance = grid.at_buses(weather**2)
            if self.farms is not None:
                variance, loadings = self.farms.at_buses(weather, len(load))
            of_load, loadings = self.share * abs(load), self.share * loadings
            amplitude = self.share * np.sqrt(apart * load**2 + variance)
        if self.load_correlation:
            loadings = np.column_stack((loadings, self.load_correlation**0.5 * of_load))
        return amplitude, loadings


def correlation_notes(settings: NoiseSettings, law: NoiseLaw, grid: Grid) -> Iterator[str]:
    """What is assumed of how the noise moves together."""
    km, units = settings.correlation_km, grid.generators
    is_given = "correlation_km" in settings.model_fields_set
    if law.load_correlation:
        yield f"The noise of any two buses' loads has a correlation of {law.load_correlation:g}."
    if law.farms is None:
        if is_given and km:
            why = "has no wind or solar" if law.stated is None else "states its own noise"
            yield f"noise.correlation_km has no effect, since the grid {why}."
        return
    for fuel in WEATHER_FUELS:
        if len(buses := units.bus[np.array(units.fuels) == fuel]) < 2:
            continue
        how = f"exp(−distance / {km:g} km)"
        if not is_mapped(grid.buses, buses):
            how = (
                f"{area_correlation(km):.2g} within an area, and of 1 at one bus, for want of "
                "latitudes and longitudes"
            )
        source = "That is from" if fuel == "wind" else "That is assumed, as for"
        why = "" if is_given else f" {source} RTS-GMLC's wind farms (noise.correlation_km)."
        yield f"The noise of {fuel} farms has a correlation of {how}.{why}"


def amplitude_per_mw(percent: float, settings: NoiseSettings, grid: Grid) -> float:
    """For a deviation of so many per cent. White noise gets the same power at low frequencies."""
    factor: float = (2 * settings.seconds) ** 0.5 if is_white(settings, grid) else 1.0
    return percent / 100 * factor


def is_white(settings: NoiseSettings, grid: Grid) -> bool:
    return (settings.model or ("ou" if grid.buses.noise is None else "white")) == "white"
