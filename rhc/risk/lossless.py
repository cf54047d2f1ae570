"""The risk of a dispatch on the lossless network, whose voltages are constant.

A search may steer by the last horizon's σ, but each σ that is reported is solved for its dispatch.
The exception is an island of over 1,000 buses under a chance constraint, where dispatches of one
horizon share a σ if no line's stiffness differs by more than 0.5%.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats, cached_array
from rhc.powerflow.lossless import FlowModel, OperatingPoint, settle
from rhc.powerflow.sensitivity import Sensitivity, placement
from rhc.risk.machines import Machines
from rhc.risk.model import Assessment, Monitored, RiskModel
from rhc.risk.variance import ForecastVariance, Variance, noise_variance

# numba is slow to import, so the modules that use it are imported only once they are needed.
if TYPE_CHECKING:
    from rhc.risk.distribution import Distribution
    from rhc.risk.response import Response


@dataclass(frozen=True, eq=False, kw_only=True)
class LosslessRiskModel(RiskModel):
    """One island of the ``swing`` plant in one horizon."""

    flow: FlowModel

    dense_sigma: ClassVar[bool] = True
    """Whether σ takes matrices of buses by buses."""

    def assess(self, dispatch: ArrayLike) -> "LosslessAssessment":
        return self._assess(np.asarray(dispatch, np.float64), None)

    @cached_array
    def placement(self) -> Floats:
        """The matrix that takes a dispatch to injections by bus."""
        return placement(self.generator_bus, len(self.demand))

    def injection(self, dispatch: Floats) -> Floats:
        """Supply less demand, in MW by bus."""
        return np.bincount(self.generator_bus, dispatch, len(self.demand)) - self.demand

    def settle(self, dispatch: Floats) -> OperatingPoint:
        """The power flow of a dispatch, which costs far less than assessing its risk."""
        return settle(self.network, self.injection(dispatch), self.damping, self.flow)

    def estimate(self, dispatch: Floats, unit_variance: Floats) -> "LosslessAssessment":
        """An assessment at a fraction of the cost, from an earlier one's ``unit_variance``."""
        return self._assess(dispatch, unit_variance * self.noise.power)

    def _assess(
        self, dispatch: Floats, known: Floats | None, earlier: Variance | None = None
    ) -> "LosslessAssessment":
        equilibrium = self.settle(dispatch)
        parts: list[Variance] = []
        if (equilibrium.stiffness < 0).any():
            _ = equilibrium.factor  # raises if the negative lines have the upper hand
        if known is not None:
            from_noise = np.atleast_2d(known)[0]
        else:
            if self.network.size > 1 and self.noise.any():
                parts.append(self._noise_variance(equilibrium, earlier))
            from_noise = parts[0].variance if parts else np.zeros(len(self.limit))
        variance = from_noise
        if self.forecast_error.any():
            parts.append(ForecastVariance(equilibrium, self.forecast_error))
            variance = from_noise + parts[-1].variance
        sigma = np.sqrt(np.maximum(variance, 0.0))
        return LosslessAssessment(
            self, dispatch, equilibrium, sigma, from_noise, known, tuple(parts)
        )

    def _noise_variance(self, equilibrium: OperatingPoint, earlier: Variance | None) -> Variance:
        return noise_variance(equilibrium, self.inertia, self.noise)

    def _distribution(
        self, dispatch: Floats, response: "Response", noise: Variance | Floats
    ) -> "Distribution":
        from rhc.risk.distribution import Distribution

        return Distribution(self, dispatch, response, noise, self.bound.chance)

    def _noise_moments(self, assessment: "LosslessAssessment") -> Floats:
        """All that the bound takes from the noise."""
        return assessment._from_noise


@dataclass(frozen=True, eq=False, kw_only=True)
class GovernedRiskModel(LosslessRiskModel):
    """One island of the ``machines`` plant, whose governors have lags and limits."""

    machines: Machines

    dense_sigma: ClassVar[bool] = False

    def _noise_variance(self, equilibrium: OperatingPoint, earlier: Variance | None) -> Variance:
        from rhc.risk.spectrum import SpectralVariance

        if isinstance(earlier, SpectralVariance) and earlier.serves(equilibrium.stiffness):
            return earlier
        spectrum = SpectralVariance(self.machines, equilibrium.stiffness, self.noise)
        spectrum.require_stability()
        return spectrum

    def _distribution(
        self, dispatch: Floats, response: "Response", noise: Variance | Floats
    ) -> "Distribution":
        from rhc.risk.distribution import GovernedDistribution

        chance = self.bound.chance
        return GovernedDistribution(self, dispatch, response, noise, chance, self.machines)

    def _noise_moments(self, assessment: "LosslessAssessment") -> Floats:
        if self.bound.from_sigma_alone:
            return assessment._from_noise
        return np.vstack((assessment._from_noise, *assessment.distribution.moments))


@dataclass(frozen=True, eq=False)
class LosslessAssessment(Assessment):
    """Its derivatives are exact, and σ's gradient takes one adjoint solve."""

    model: LosslessRiskModel
    equilibrium: OperatingPoint
    _sigma: Floats
    _from_noise: Floats
    _known: Floats | None
    _parts: tuple[Variance, ...]

    @property
    def estimated(self) -> bool:
        """Whether σ is an earlier dispatch's, which only steers a search and has no gradient."""
        return self._known is not None

    @cached_array
    def unit_variance(self) -> Floats:
        """All that the bound takes from the noise, for each unit of its power."""
        return self.model._noise_moments(self) / (self.model.noise.power or 1)

    @cached_property
    def distribution(self) -> "Distribution":
        from rhc.risk.response import SineLawResponse

        noise = self.noise_variance or self._from_noise
        if self._known is not None and self._known.ndim > 1:
            noise = self._known[1:].reshape(2, 3, -1)
        response = SineLawResponse(self.equilibrium, self.model.injection(self.dispatch))
        return self.model._distribution(self.dispatch, response, noise)

    def near(self, dispatch: ArrayLike) -> "LosslessAssessment":
        """A chance constraint may keep this spectrum."""
        spectrum = None if self.model.bound.from_sigma_alone else self.noise_variance
        return self.model._assess(np.asarray(dispatch, np.float64), None, spectrum)

    @property
    def monitored(self) -> Monitored:
        return Monitored(self.bound, self.model.limit)

    @property
    def noise_variance(self) -> Variance | None:
        return self._parts[0] if self._from_noise.any() and not self.estimated else None

    @property
    def mean(self) -> Floats:
        return self.equilibrium.mean

    @property
    def sigma(self) -> Floats:
        return self._sigma

    @property
    def flow(self) -> Floats:
        return self.equilibrium.flow

    @property
    def flow_slope(self) -> Floats:
        return self.equilibrium.flow_slope

    @property
    def flow_margin(self) -> Floats:
        return abs(self.model.network.weight) * self.spread

    @cached_array
    def spread(self) -> Floats:
        return self.model.bound.spread(self.mean, self.sigma, lambda: self.distribution)

    @cached_array
    def deviations(self) -> Floats:
        """Each line's spread in units of σ, which a search holds fixed. The paper's is r."""
        return self.model.bound.deviations(self.spread, self.sigma)

    @cached_array
    def line_utilisation(self) -> Floats:
        return self.bound / self.model.limit

    @cached_property
    def sensitivity(self) -> Sensitivity:
        """The derivatives of the mean and the stiffness with respect to the dispatch."""
        return Sensitivity(self.equilibrium, self.model.generator_bus, self.model.dense_sigma)

    @property
    def mean_jacobian(self) -> Floats:
        return self.sensitivity.mean_jacobian

    def sigma_gradient(self, weights: Floats) -> Floats:
        return self.sensitivity.through_stiffness(self.stiffness_gradient(weights))

    def stiffness_gradient(self, weights: Floats) -> Floats:
        """The gradient of Σ weights_k σ_k with respect to the edges' stiffness."""
        on_variance = np.divide(
            weights, 2 * self.sigma, out=np.zeros(len(weights)), where=self.sigma > 0
        )
        gradients = (part.gradient(on_variance) for part in self._parts)
        return sum(gradients, np.zeros(len(self.model.network.edges)))

    def through_stiffness(self, gradient: Floats) -> Floats:
        return self.sensitivity.through_stiffness(gradient)

    def curvature(self, on_means: Floats, on_stiffness: Floats | float) -> Floats:
        return self.sensitivity.curvature(on_means, on_stiffness)
