"""The objective: how near a dispatch takes each line of one island to its limit.

These are what controllers and limits know. `rhc.risk.lossless` and `rhc.risk.ac` work them out.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from numpy.typing import ArrayLike

from rhc.arrays import Complexes, Floats, ReadOnlyArrays, cached_array
from rhc.risk.bound import AngleBound
from rhc.risk.island import IslandConditions
from rhc.risk.variance import Moments

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.distribution import Distribution


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskModel(IslandConditions, ABC):
    """One island in one horizon, with everything fixed but the dispatch."""

    limit: Floats
    """Each line's limit in radians."""
    bound: AngleBound

    @abstractmethod
    def assess(self, dispatch: ArrayLike) -> "Assessment":
        """Each line's mean and exact σ. Raises ``NoEquilibriumError`` if there is no mean."""


class Monitored(NamedTuple):
    """All that is bounded: the lines' angles, and then under AC their MVA and the voltages."""

    bound: Floats
    limit: Floats


@dataclass(frozen=True, eq=False)
class Assessment(ReadOnlyArrays, ABC):
    """The risk of one dispatch, by line, with derivatives on demand."""

    model: RiskModel
    dispatch: Floats

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """Each line's mean angle μ, in radians."""

    @property
    @abstractmethod
    def sigma(self) -> Floats:
        """The standard deviation σ of each line's angle, in radians."""

    @property
    @abstractmethod
    def spread(self) -> Floats:
        """How far each line's bound lies beyond abs(μ), in radians."""

    @property
    @abstractmethod
    def flow(self) -> Floats:
        """Each line's mean flow, in MW."""

    @property
    @abstractmethod
    def flow_slope(self) -> Floats:
        """The MW that each line gains for each radian."""

    @property
    @abstractmethod
    def flow_margin(self) -> Floats:
        """Each line's margin for risk: the MW between its mean flow and its bound."""

    @property
    @abstractmethod
    def line_utilisation(self) -> Floats:
        """Each line's bound as a share of its limit."""

    @property
    @abstractmethod
    def mean_jacobian(self) -> Floats:
        """∂μ/∂dispatch: a row a line and a column a generator."""

    @abstractmethod
    def sigma_gradient(self, weights: Floats) -> Floats:
        """The gradient of Σ weights_k σ_k with respect to the dispatch."""

    @abstractmethod
    def near(self, dispatch: ArrayLike) -> "Assessment":
        """The assessment of another dispatch, which may build on this one's work."""

    @property
    @abstractmethod
    def monitored(self) -> Monitored: ...

    @property
    @abstractmethod
    def distribution(self) -> "Distribution":
        """What is monitored, as the plant will show it, which is neither linear nor Gaussian."""

    @property
    @abstractmethod
    def noise_variance(self) -> Moments | None:
        """The noise's part of σ², as it was solved for. None if there was none to solve for."""

    @property
    def output(self) -> Floats:
        """The MW that the generators are set to: the dispatch, with any losses that it left."""
        return self.dispatch

    @property
    def flow_voltage_slope(self) -> Floats | None:
        """The MW that each line gains for each per unit at its two ends, if voltages move."""
        return None

    @property
    def through(self) -> Floats | Complexes:
        """Each line's mean flow, with the Mvar through it as the imaginary part if it has any."""
        return self.flow

    @property
    def absorbed(self) -> Complexes | None:
        """The MW + i Mvar that each line absorbs. None on a lossless network."""
        return None

    @cached_array
    def bound(self) -> Floats:
        """The size of angle that each line passes no more often than promised, in radians."""
        return abs(self.mean) + self.spread

    @property
    def objective(self) -> float:
        """The paper's f: the largest bound, in radians."""
        return float(self.bound.max(initial=0.0))

    @property
    def utilisation(self) -> float:
        """The largest bound as a share of its line's limit."""
        return float(self.line_utilisation.max(initial=0.0))
