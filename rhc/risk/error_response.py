"""What the forecast's error does to each line, from the outcomes that it may have."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Floats, Mask, ReadOnlyArrays
from rhc.risk.imbalance import SIGNS
from rhc.risk.response import Response


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Errors in pairs of opposites, whose squares sum to twice the variance."""

    demand: Floats
    """The error in net demand by bus, with a column an outcome. ``load`` is the load's part."""
    load: Floats

    @property
    def total(self) -> Floats:
        """By side, each outcome's MW over the whole island, or 0 if it is on the other side."""
        total: Floats = self.demand.sum(axis=0) * self.sides
        return total

    @property
    def sides(self) -> Mask:
        is_deficit = self.demand.sum(axis=0) > 0
        return np.array([is_deficit, ~is_deficit])

    @property
    def variance(self) -> Floats:
        """By side, that of the error over the whole island."""
        variance: Floats = (self.total**2).sum(axis=1)
        return variance

    @property
    def per_mw(self) -> tuple[Floats, Floats]:
        """By side and bus, the ``demand`` and the ``load`` to expect for each MW of that error."""
        weights = self.total / (self.variance[:, None] + 1e-300)
        return weights @ self.demand.T, weights @ self.load.T


@dataclass(frozen=True, eq=False)
class ErrorResponse(ReadOnlyArrays):
    """Each line's angle is a slope times the island's error, plus a part that is independent."""

    angles: Floats
    """By line and outcome."""
    variance: Floats
    """By tail and line: twice the mean square of the angles that lead there."""
    island_slope: Floats
    """By side and line, in radians a MW."""
    slope: Floats
    """By tail, that slope as the tail has it."""
    rest: Floats
    """By tail and line, the variance of the independent part."""

    @classmethod
    def of(cls, outcomes: Outcomes, response: Response, shares: Floats, lines: int) -> Self:
        """For errors that the nodes make up for in these ``shares`` by side."""
        if not outcomes.demand.any():
            none = np.zeros((2, lines))
            return cls(np.zeros((lines, 0)), none, none, np.zeros((2, 2, lines)), none)
        angles, total = np.zeros((lines, outcomes.demand.shape[1])), outcomes.total
        for share, on in zip(shares, outcomes.sides, strict=True):
            if on.any():
                demand, load = outcomes.demand[:, on], outcomes.load[:, on]
                angles[:, on] = response.to_power(share, -demand, -load)
        of_island = outcomes.variance[:, None]
        slope = total @ angles.T / (of_island + 1e-300)
        variance, rest = _by_tail(angles), _by_tail(angles - slope.T @ total)
        # A normal rest would let a wind farm exceed its dispatch, so each tail is held to its own.
        along = SIGNS[:, None] * SIGNS * slope * np.sqrt(of_island)
        scale = variance / (_positive_part(along, rest[:, None]).sum(axis=1) + 1e-300)
        return cls(angles, variance, slope, np.sqrt(scale)[:, None] * slope, scale * rest)


def _by_tail(angles: Floats) -> Floats:
    parts = np.maximum(angles, 0.0), np.minimum(angles, 0.0)
    return np.array([np.einsum("kj,kj->k", part, part) for part in parts])


def _positive_part(along: Floats, rest: Floats) -> Floats:
    """The mean square of max(along · abs(u) + √rest · v, 0), for standard normal u and v."""
    across = np.sqrt(rest)
    square: Floats = ((along**2 + rest) * np.arctan2(across, -along) + along * across) / np.pi
    return np.maximum(square, 0.0)
