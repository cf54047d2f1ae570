"""The objective at one supply vector: its case, and its derivatives in that case (section 4)."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats, Ints
from rhc.control.paper.domain import Domain
from rhc.control.paper.expansion import Derivatives, Expansion
from rhc.risk.lossless import LosslessAssessment

# Tied lines whose slopes differ by less than this share of the steepest possible stay tied.
_EQUAL_SLOPES = 1e-7


class Case(StrEnum):
    """The partition of the domain."""

    SMOOTH = "1.1"
    """One line binds, and it carries a flow."""
    ZERO_FLOW = "1.2"
    """One line binds, and it carries none."""
    TIE = "2"
    """Several lines bind."""


@dataclass(frozen=True)
class Tolerances:
    """What counts as equal, in radians. The paper's cases are exact, which rounding never is."""

    tie: float = 1e-5
    """A line binds if its f_k is this close to f."""
    zero_flow: float = 5e-6
    """A mean this small is zero. At half of ``tie``, the line's two signs are just tied."""


@dataclass(frozen=True, eq=False)
class Point:
    """f = max_k f_k at one supply vector, where f_k = weight_k (abs(μ_k) + r σ_k)."""

    domain: Domain
    assessment: LosslessAssessment
    weights: Floats
    """By line: 1 in the paper, more where a rating is the tighter limit, 0 to leave it out."""
    tolerances: Tolerances

    @property
    def dispatch(self) -> Floats:
        return self.assessment.dispatch

    @property
    def supply(self) -> Floats:
        return self.dispatch[:-1]

    @cached_property
    def line_values(self) -> Floats:
        """Every f_k."""
        return self.weights * self.assessment.bound

    @cached_property
    def value(self) -> float:
        return float(self.line_values.max(initial=0.0))

    @cached_property
    def binding(self) -> Ints:
        """I_max: the indices of the lines that tie for the largest f_k."""
        tied = self.line_values >= self.value - self.tolerances.tie
        return np.flatnonzero(tied & (self.weights > 0))

    @property
    def binding_ids(self) -> tuple[str, ...]:
        return tuple(self.assessment.model.network.line_ids[line] for line in self.binding)

    @property
    def case(self) -> Case:
        if len(self.binding) > 1:
            return Case.TIE
        return Case.SMOOTH if len(self.gradients) == 1 else Case.ZERO_FLOW

    @cached_property
    def gradients(self) -> Floats:
        """The rows whose convex hull is the generalized subdifferential ∂f.

        A binding line gives the gradient of its f_k, or at a zero flow one for each sign of μ_k.
        """
        return np.array([self.line_gradient(line, sign) for line, sign in self._branches])

    @property
    def depths(self) -> Floats:
        """How far below f lies the function behind each row of ``gradients``."""
        lines, signs = map(np.array, zip(*self._branches, strict=True))
        mean, spread = self.assessment.mean[lines], self.assessment.spread[lines]
        heights = self.weights[lines] * (signs * mean + spread)
        depths: Floats = self.value - heights
        return depths

    def subgradient(self) -> Floats:
        """One element of ∂f: that of the highest line, with θ = ½ at a zero flow."""
        line = int(self.binding[self.line_values[self.binding].argmax()])
        return self.line_gradient(line, float(np.mean(self._signs(line))))

    def derivative(self, direction: ArrayLike) -> float:
        """f′(p, v), the first directional derivative. One formula covers the three cases."""
        return float((self.gradients @ self.domain.vector(direction)).max())

    def second_derivative(self, direction: ArrayLike) -> float:
        """f″(p, v), such that f(p + t v) = f + t f′ + ½ t² f″ + o(t²) as t falls to 0.

        It is the largest curvature among the binding lines that attain f′(p, v).
        """
        vector = self.domain.vector(direction)
        mean, sigma = self._expansion.mean_along(vector), self._expansion.sigma_along(vector)
        lines, signs = map(np.array, zip(*self._branches, strict=True))
        curvatures = signs * mean.second[lines] + (self.assessment.deviations * sigma.second)[lines]
        slopes = self.gradients @ vector
        rounding = _EQUAL_SLOPES * (abs(self.gradients) @ abs(vector)).max()
        return float((self.weights[lines] * curvatures)[slopes >= slopes.max() - rounding].max())

    def sigma_derivatives(self) -> Derivatives:
        """Algorithm 1: the gradient (``first``) and the Hessian (``second``) of every line's σ."""
        return self._expansion.sigma_derivatives()

    def line_gradient(self, line: int, sign: float) -> Floats:
        """The gradient of weight_k (sign · μ_k + r σ_k). It takes one adjoint Lyapunov solve."""
        assessment, on_sigma = self.assessment, np.zeros(len(self.weights))
        on_sigma[line] = assessment.deviations[line]
        gradient = sign * assessment.mean_jacobian[line] + assessment.sigma_gradient(on_sigma)
        return self.domain.reduce(self.weights[line] * gradient)

    @cached_property
    def _branches(self) -> list[tuple[int, float]]:
        """The smooth functions ±μ_k + r σ_k that meet here, as (line, sign)."""
        return [(line, sign) for line in self.binding.tolist() for sign in self._signs(line)]

    def _signs(self, line: int) -> tuple[float, ...]:
        mean = self.weights[line] * self.assessment.mean[line]
        return (1.0, -1.0) if abs(mean) <= self.tolerances.zero_flow else (float(np.sign(mean)),)

    @cached_property
    def _expansion(self) -> Expansion:
        return Expansion(self.assessment)
