"""What a solver is given, besides its objective, and what it raises."""

from dataclasses import dataclass

from rhc.arrays import Floats


class SolverError(ArithmeticError):
    """A programme is infeasible, or was not solved."""


@dataclass(frozen=True, eq=False)
class Constraints:
    """lower ≤ x ≤ upper and rows @ x ≤ limits, where the first row is an equality."""

    lower: Floats
    upper: Floats
    rows: Floats
    limits: Floats
