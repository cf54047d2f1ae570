"""How outages, deratings and steps in load leave a grid."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rhc.arrays import Floats, Mask, ReadOnlyArrays
from rhc.grid.model import Grid


@dataclass(frozen=True, eq=False, kw_only=True)
class Conditions(ReadOnlyArrays):
    """What is in service and what it can carry, at one moment or as expected of a period."""

    lines_in_service: Mask
    links_in_service: Mask
    intact: Mask
    """The generators that have not tripped."""
    rating: Floats
    """Each line's rating in MW."""
    extra_load: Floats
    """The MW of load steps, by bus."""
    noise_scale: float = 1.0

    @classmethod
    def of(cls, grid: Grid) -> Self:
        """The grid with nothing out."""
        return cls(
            lines_in_service=np.ones(len(grid.lines), np.bool_),
            links_in_service=np.ones(len(grid.links), np.bool_),
            intact=np.ones(len(grid.generators), np.bool_),
            rating=grid.lines.rating,
            extra_load=np.zeros(len(grid.buses)),
        )

    def same_as(self, other: Self) -> bool:
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def without(self, lines: Mask, generators: Mask | None = None) -> Self:
        """The same, with these lines open and these generators tripped too."""
        intact = self.intact if generators is None else self.intact & ~generators
        return replace(self, lines_in_service=self.lines_in_service & ~lines, intact=intact)
