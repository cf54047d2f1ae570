"""The random part of the injections."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints, ReadOnlyArrays, cached_array


@dataclass(frozen=True, eq=False)
class Noise(ReadOnlyArrays):
    """Noise by bus: amplitude ∘ ξ + loadings η.

    Each bus has its own process ξ, and shares a few common factors η. All are independent and of
    one kind, white or Ornstein-Uhlenbeck. The covariance is diag(amplitude²) + loadings loadingsᵀ.
    """

    amplitude: Floats
    """Of each bus's own process: K₂ for white noise; otherwise the standard deviation in MW."""
    seconds: float | None = None
    """The correlation time, or None for white noise."""
    mvar: Floats | None = None
    """Under AC, the amplitude of the Mvar that move with those MW."""
    loadings: Floats | None = None
    """Each common factor's amplitude, with a row a bus and a column a factor."""
    mvar_loadings: Floats | None = None
    """Under AC, those of the Mvar."""

    @cached_array
    def common(self) -> Floats:
        """The loadings in MW and in Mvar, by bus, of the factors that move some of these buses."""
        mw = np.empty((len(self.amplitude), 0)) if self.loadings is None else self.loadings
        mvar = np.zeros(mw.shape) if self.mvar_loadings is None else self.mvar_loadings
        both: Floats = np.array([mw, mvar])[:, :, mw.any(axis=0) | mvar.any(axis=0)]
        return both

    @property
    def power(self) -> float:
        """The variance of the sum over all buses."""
        totals = self.common[0].sum(axis=0)
        return float(self.amplitude @ self.amplitude + totals @ totals)

    def any(self) -> bool:
        """Whether any bus has noise."""
        return bool(self.amplitude.any() or self.common.size)

    def within(self, buses: Ints) -> Self:
        """The noise of these buses, such as an island's."""
        amplitude = self.amplitude[buses]
        others = self.mvar, self.loadings, self.mvar_loadings
        return type(self)(amplitude, self.seconds, *(x if x is None else x[buses] for x in others))

    def inputs(self) -> Floats:
        """The dense K whose K Kᵀ is the covariance, with a row a bus and a column a process."""
        return np.hstack((np.diag(self.amplitude), self.common[0]))

    def acting_on(self, responses: Floats) -> Floats:
        """Kᵀ X, without the silent buses' rows, for responses X with a row a bus."""
        noisy = self.amplitude != 0
        own = responses[noisy]
        own *= self.amplitude[noisy, None]
        return np.vstack((own, self.common[0].T @ responses)) if self.common.size else own
