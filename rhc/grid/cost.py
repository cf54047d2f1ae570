"""What a generator costs per hour, as a function of its output in MW."""

from bisect import bisect_left
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    """A polynomial or a piecewise linear cost: exactly one of the two fields is given."""

    polynomial: tuple[float, ...] = ()
    """Coefficients, the constant term first."""
    points: tuple[tuple[float, float], ...] = ()
    """At least two (MW, cost per hour), with MW rising. The end pieces extend outwards."""

    def scaled(self, size: float) -> "Cost":
        """The cost of a unit ``size`` times as large, at the same cost per MWh."""
        return Cost(
            tuple(factor * size ** (1 - power) for power, factor in enumerate(self.polynomial)),
            tuple((size * output, size * cost) for output, cost in self.points),
        )

    @property
    def first_price(self) -> float:
        """The price of a MWh: the linear term, or the slope of the first piece."""
        if self.polynomial:
            return (*self.polynomial, 0.0)[1]
        (low, cheapest), (high, cost), *_ = self.points
        return (cost - cheapest) / (high - low)

    def dearer(self, price: float) -> "Cost":
        """The cost with so much more for each MWh."""
        if not self.polynomial:
            return Cost(points=tuple((mw, cost + price * mw) for mw, cost in self.points))
        return Cost((self.polynomial[0], self.first_price + price, *self.polynomial[2:]))

    def __call__(self, output: float) -> float:
        if self.polynomial:
            return sum(factor * output**power for power, factor in enumerate(self.polynomial))
        outputs, costs = zip(*self.points, strict=True)
        piece = min(max(bisect_left(outputs, output) - 1, 0), len(outputs) - 2)
        slope = (costs[piece + 1] - costs[piece]) / (outputs[piece + 1] - outputs[piece])
        return float(costs[piece] + slope * (output - outputs[piece]))
