"""A case's own limits on the angle between a branch's two buses: MATPOWER's ANGMIN and ANGMAX."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Floats
from rhc.control.limits.protocol import Limit
from rhc.control.limits.rows import LimitRows
from rhc.grid.model import Lines
from rhc.grid.network import Network
from rhc.risk.model import Assessment
from rhc.text import listing

# Nearer to 90° a line has no stiffness left, and a search no slope to follow.
_WIDEST = math.radians(85)
_ROUNDING = 1e-6
# A row is 1 at its limit, and changes by 1 over so many radians.
_SCALE = 0.5


@dataclass(frozen=True, eq=False)
class AngleDifferences(Limit):
    """Keeps each line's mean angle within its window. The upper ends come first."""

    in_utilisation = False

    ends: Floats
    """A row of each line's most δ in radians and one of its most −δ; infinite for no limit."""
    shift: Floats

    @classmethod
    def of(cls, lines: Lines, network: Network) -> Self:
        shift, none = lines.shift[network.lines], np.full(len(lines), np.nan)
        most, least = (
            (none if end is None else end)[network.lines] - shift
            for end in (lines.angle_max, lines.angle_min)
        )
        return cls(np.nan_to_num([most, -least], nan=np.inf, posinf=np.inf), shift)

    def rows(self, assessment: Assessment) -> LimitRows:
        network, count = assessment.model.network, len(self.shift)
        lines, signs = np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)
        beyond = signs * assessment.mean[lines] - np.minimum(self.ends, _WIDEST).ravel()
        return LimitRows(
            values=1 + beyond / _SCALE,
            names=network.line_names[lines],
            mw=_SCALE * abs(assessment.flow_slope[lines]),
            lines=lines[:, None],
            on_mean=signs[:, None] / _SCALE,
            on_spread=np.zeros((2 * count, 1)),
            curved=np.ones(2 * count, np.bool_),
        )

    def describe(self, assessment: Assessment) -> str:
        mean, ids = assessment.mean, assessment.model.network.line_ids
        beyond = np.maximum(mean - self.ends[0], -mean - self.ends[1])
        over = np.flatnonzero(beyond > _ROUNDING)
        degrees = np.degrees([mean + self.shift, beyond])
        named = listing(
            f"{ids[line]} ({degrees[0, line]:.1f}°, which is {degrees[1, line]:.2g}° too far)"
            for line in over[np.argsort(-beyond[over], kind="stable")]
        )
        return named and f"The case's limit on the angle is exceeded on {named}."
