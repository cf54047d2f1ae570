"""How what is monitored follows small changes of power, once the plant has settled."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rhc.arrays import Floats
from rhc.errors import NoEquilibriumError
from rhc.grid.factors import Solver
from rhc.powerflow.lossless import OperatingPoint, settle
from rhc.risk.softening import Wells, wells


class Path(NamedTuple):
    """Imbalances of one sign and of rising size, in MW, and how each is made up for."""

    sizes: Floats
    errors: Floats
    """The forecast's likeliest part in each, which is negative in a surplus."""
    demand: Floats
    """By bus, the error in net demand for each MW of that. ``load`` is the load's part."""
    load: Floats
    shares: Floats
    """By node, those of the linear response."""
    moved: Floats
    """By node and imbalance, the MW that are given beyond those shares. They sum to zero."""


class Kinks(NamedTuple):
    """What the linear response misses along a `Path`, with a column for each imbalance."""

    added: Floats
    unsettled: float = math.inf
    """The size in MW from which the plant has no steady state, so that the rest are guesses."""


class Response(Protocol):
    """Results have a row for each quantity that is monitored. The lines' angles come first."""

    def to_power(self, shares: Floats, injections: Floats, of_load: Floats) -> Floats:
        """Under columns of MW by bus, which the nodes make up for in ``shares``.

        ``of_load`` is the load's part of them, which alone brings Mvar with it.
        """
        ...

    def to_transfers(self, by_node: Floats) -> Floats:
        """Under columns of MW by node that sum to zero."""
        ...

    def beyond_linear(self, path: Path) -> Kinks:
        """What the linear response misses at each of a path's imbalances."""
        ...

    def opening(self, shares: Floats, excess: Floats) -> Floats:
        """Under the last setpoints, which had this excess of MW by bus."""
        ...

    def wells(self, variance: Floats) -> Wells:
        """The well in which each quantity moves, if it fluctuates by this much."""
        ...

    def laplacian(self, shares: Floats) -> tuple[Solver, Floats]:
        """The network's L(c) factorised, and these shares by its nodes."""
        ...


@dataclass(frozen=True, eq=False)
class SineLawResponse:
    """The lossless network's, which monitors only the angles."""

    equilibrium: OperatingPoint
    injection: Floats
    """The MW by bus that it settled under."""

    def to_power(self, shares: Floats, injections: Floats, of_load: Floats | None = None) -> Floats:
        network = self.equilibrium.network
        balanced = network.to_nodes(injections) - np.outer(shares, injections.sum(axis=0))
        return network.to_lines(self._edges(balanced), injections)

    def to_transfers(self, by_node: Floats) -> Floats:
        return self.equilibrium.network.to_lines(self._edges(by_node))

    def beyond_linear(self, path: Path) -> Kinks:
        return Kinks(self.to_transfers(path.moved))

    def opening(self, shares: Floats, excess: Floats) -> Floats:
        if not excess.any():
            return np.zeros(len(self.equilibrium.mean))
        return self.to_power(shares, excess[:, None])[:, 0]

    def wells(self, variance: Floats) -> Wells:
        """They lie about the plant's own equilibrium, wherever it has one."""
        exact = linear = self.equilibrium
        if linear.model == "paper":
            with suppress(NoEquilibriumError):
                exact = settle(linear.network, self.injection, linear.damping, "exact")
        return wells(linear, exact, variance)

    def laplacian(self, shares: Floats) -> tuple[Solver, Floats]:
        return self.equilibrium.factor, shares

    def _edges(self, by_node: Floats) -> Floats:
        network = self.equilibrium.network
        return network.edges.across(network.angles_under(by_node, self.equilibrium.factor))
