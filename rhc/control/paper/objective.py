"""The paper's problem: the control objective function f over the domain P⁺ (section 2)."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats, Ints
from rhc.control.horizon import Horizon
from rhc.control.paper.domain import Domain
from rhc.control.paper.point import Point, Tolerances
from rhc.control.protocol import LosslessProblem
from rhc.errors import GridError, NoEquilibriumError
from rhc.grid.model import Grid
from rhc.grid.network import islands
from rhc.powerflow.lossless import FlowModel
from rhc.powerflow.sine_law import RIGHT_ANGLE
from rhc.risk.noise import Noise

EXAMPLE_R = 3.08
"""The paper gives no r. This one reproduces both of its tables."""


@dataclass(frozen=True, eq=False)
class Objective:
    """f(p) = max_k abs(μ_k) + r σ_k, as a function of the supply vector.

    A line whose limit is below π/2 is weighted by π/2 over that limit. So f is the paper's where
    there are no ratings, and π/2 times the utilisation in any case.
    """

    problem: LosslessProblem
    tolerances: Tolerances = field(default_factory=Tolerances)
    lines: Ints | None = None
    """The indices of the lines that count, if not all do."""

    @classmethod
    def of(
        cls,
        grid: Grid,
        *,
        r: float = EXAMPLE_R,
        flow: FlowModel = "paper",
        noise: Noise | None = None,
    ) -> "Objective":
        """The problem for a connected grid at its own load, by default with its own white noise."""
        if noise is None:
            if grid.buses.noise is None:
                raise GridError(
                    f"{grid.name} states no noise; pass some, such as "
                    "noise=Noise(0.02 * abs(grid.buses.load), seconds=10)"
                )
            noise = Noise(grid.buses.noise)
        network, *others = islands(grid)
        if others or not len(grid.lines):
            raise GridError(f"{grid.name} is not one network of lines, which the paper assumes")
        horizon = Horizon.of(grid, noise=noise, r=r, flow=flow)
        units, demand = horizon.units_in(network), float(horizon.demand.sum())
        lower, upper = horizon.minimum[units], horizon.available[units]
        if not len(units) or not lower.sum() <= demand <= upper.sum():
            raise GridError(
                f"{grid.name} has a load of {demand:g} MW, and its generators give "
                f"{lower.sum():g} to {upper.sum():g} MW; change one to fit the other"
            )
        problem = LosslessProblem(
            generators=tuple(grid.generators.ids[unit] for unit in units),
            demand=demand,
            lower=lower,
            upper=upper,
            capacity=upper,
            previous=None,
            schedule=horizon.schedule[units],
            costs=tuple(grid.generators.costs[unit] for unit in units),
            tolerance=1e-6,
            risk=horizon.risk_in(network),
        )
        return cls(problem)

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.problem.lower, self.problem.upper, self.problem.demand)

    @property
    def evaluations(self) -> int:
        """How many supply vectors have been assessed so far."""
        return self.problem.evaluations

    def __call__(self, supply: ArrayLike) -> float:
        """f, or infinity where the lines cannot carry the supply."""
        try:
            return self.at(supply).value
        except NoEquilibriumError:
            return math.inf

    def at(self, supply: ArrayLike) -> Point:
        """f with its derivatives. Raises ``NoEquilibriumError`` where f is undefined."""
        assessment = self.problem.assess(self.domain.dispatch(supply))
        return Point(self.domain, assessment, self._weights, self.tolerances)

    def near(self, supply: ArrayLike) -> Point | None:
        """The point at the projection onto the domain, or None if f is undefined there."""
        try:
            return self.at(self.domain.project(supply))
        except NoEquilibriumError:
            return None

    @cached_property
    def _weights(self) -> Floats:
        weights = RIGHT_ANGLE / self.problem.risk.limit
        if self.lines is not None:
            weights *= np.isin(np.arange(len(weights)), self.lines)
        return weights
