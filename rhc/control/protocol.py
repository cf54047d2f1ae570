"""What a controller is given, and what it hands back."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats
from rhc.balance import spread
from rhc.control.forecast import Forecast
from rhc.control.limits.protocol import Limit, breaches
from rhc.control.limits.ratings import LineRatings
from rhc.control.observation import Observation
from rhc.grid.cost import Cost
from rhc.risk.lossless import LosslessAssessment, LosslessRiskModel
from rhc.risk.model import Assessment, RiskModel

# How far a dispatch may be from feasible, as a share of demand, and still count as rounding.
_ROUNDING = 1e-6


class Status(StrEnum):
    """How a horizon went, from the best to the worst."""

    OK = "ok"
    """Solved, and the forecast is met."""
    OVER_LIMIT = "over_limit"
    """The controller promises to keep the limits, and no dispatch does."""
    STALLED = "stalled"
    """The dispatch is feasible, but the search ended before it met its tolerance."""
    OUT_OF_BOUNDS = "out_of_bounds"
    """A dispatch given for assessment breaks a generator's bounds."""
    SURPLUS = "surplus"
    SHORTFALL = "shortfall"
    FAILED = "failed"
    """The controller raised an error or gave an invalid dispatch, so a fallback was used."""
    NO_EQUILIBRIUM = "no_equilibrium"
    """The lines cannot carry the dispatch, so nothing can be predicted."""

    @classmethod
    def worst(cls, *statuses: "Status") -> "Status":
        return max(statuses, key=list(cls).index)


@dataclass(eq=False, kw_only=True)
class Problem:
    """One island in one horizon. Arrays list its running generators, in file order.

    A dispatch is feasible if it lies between ``lower`` and ``upper`` and sums to ``demand``.
    There always is one: ramps, availability and any shortfall are already allowed for. Under AC,
    ``demand`` has the losses at ``start``, and a distributed slack takes those that remain.
    """

    generators: tuple[str, ...]
    demand: float
    lower: Floats
    upper: Floats
    capacity: Floats
    """The MW that each generator could give if it had no ramp limit."""
    previous: Floats | None
    """The last horizon's dispatch in MW, if there was one."""
    guess: Floats | None = None
    """Where the user asked the search to start, if there is no ``previous``."""
    schedule: Floats
    """The user's plan in MW; NaN for a generator that has none."""
    costs: tuple[Cost | None, ...]
    ramp_up: Floats = field(default_factory=lambda: np.empty(0))
    """The MW by which each generator can rise in a horizon, as ``ramp_down`` can fall."""
    ramp_down: Floats = field(default_factory=lambda: np.empty(0))
    energy: Floats = field(default_factory=lambda: np.empty(0))
    """Each store's MWh now. It is NaN for any other generator, as are the next three."""
    max_energy: Floats = field(default_factory=lambda: np.empty(0))
    efficiency_in: Floats = field(default_factory=lambda: np.empty(0))
    efficiency_out: Floats = field(default_factory=lambda: np.empty(0))
    tolerance: float
    """Dispatches whose objectives differ by less than this share count as tied."""
    risk: RiskModel
    limits: tuple[Limit, ...] = (LineRatings(),)
    """The limits to keep, besides the generators' bounds and the balance."""
    memory: dict[str, Floats] = field(default_factory=dict)
    """Arrays that the controller left here in the last horizon, unless lines were switched since.
    They are stored with the run, so that it resumes exactly."""
    forecast: Forecast | None = None
    """The whole grid's forecast for this horizon and those after it. A lone solve has none."""
    observe: Callable[[], Observation | None] = field(default=lambda: None, repr=False)
    evaluations: int = field(default=0, init=False)
    _recent: deque[Assessment] = field(default_factory=lambda: deque(maxlen=3), init=False)

    @property
    def time(self) -> datetime | None:
        """When the horizon starts, in the run's zone. A lone solve has no time."""
        return None if self.forecast is None else self.forecast.issued

    @property
    def lines(self) -> tuple[str, ...]:
        """The ids of the island's lines, in the order of an assessment's arrays."""
        return self.risk.network.line_ids

    @property
    def observation(self) -> Observation | None:
        """What the plant did in the last horizon; None in the first."""
        return self.observe()

    @cached_property
    def start(self) -> Floats:
        """The feasible dispatch nearest the previous one, or else the proportional one."""
        point = self.guess if self.previous is None else self.previous
        return self.proportional() if point is None else self.nearest(point)

    def nearest(self, dispatch: ArrayLike) -> Floats:
        """The feasible dispatch at the least Euclidean distance from this one."""
        point = np.asarray(dispatch, np.float64)
        return spread(point, np.ones_like(point), self.lower, self.upper, self.demand)

    def proportional(self) -> Floats:
        """Every generator at the same share of its capacity, as far as its bounds allow."""
        floor = np.minimum(self.lower, 0.0)
        return spread(floor, self.capacity - floor, self.lower, self.upper, self.demand)

    @property
    def rounding(self) -> float:
        """The MW by which a dispatch may miss being feasible."""
        return _ROUNDING * max(abs(self.demand), 1.0)

    def balanced(self, dispatch: Floats, voltages: Floats | None) -> Floats:
        """This dispatch rid of rounding. Raises ``ValueError`` if it does not meet the demand."""
        if abs(dispatch.sum() - self.demand) > self.rounding:
            raise ValueError(f"the dispatch sums to {dispatch.sum():g} MW, not {self.demand:g}")
        return self.nearest(dispatch)

    def judged(self, assessment: Assessment) -> "Decision":
        """The dispatch with its status, and a note of the breaches that the plan does not note."""
        noted = [limit for limit in self.limits if limit.always_noted]
        notes = breaches((limit for limit in self.limits if not limit.always_noted), assessment)
        status = Status.OVER_LIMIT if notes or breaches(noted, assessment) else Status.OK
        return Decision(assessment.dispatch, status, " ".join(notes))

    def assess(self, dispatch: ArrayLike) -> Assessment:
        """The risk of a dispatch. Raises ``NoEquilibriumError`` if the lines cannot carry it."""
        recent = [known for known in self._recent if known.model is self.risk]
        for known in recent:
            if np.array_equal(known.dispatch, dispatch):
                return known
        self.evaluations += 1
        self._recent.append(recent[-1].near(dispatch) if recent else self.risk.assess(dispatch))
        return self._recent[-1]


@dataclass(eq=False, kw_only=True)
class LosslessProblem(Problem):
    """A problem under ``swing`` or ``machines``."""

    risk: LosslessRiskModel

    def assess(self, dispatch: ArrayLike) -> LosslessAssessment:
        return cast(LosslessAssessment, super().assess(dispatch))


@dataclass(frozen=True, eq=False)
class Decision:
    """A dispatch, with what the controller has to say about it."""

    dispatch: Floats
    status: Status = Status.OK
    note: str = ""
    binding: tuple[str, ...] = ()
    """The lines, or the names of other limits, that hold the objective up."""
    prices: dict[str, float] = field(default_factory=dict)
    """Each binding limit's shadow price: the cost an hour saved by one MW more of mean flow."""
    bus_prices: Floats | None = None
    """The locational marginal prices (LMP): the cost of one MWh more of demand at each of the
    island's buses, in file order."""
    voltages: Floats | None = None
    """Under AC, each generator's voltage setpoint in per unit. None leaves them to the operator."""


class Controller(Protocol):
    """Picks a dispatch. Any state belongs in ``problem.memory``, so that a run can be resumed.

    It may have an attribute ``needs``, holding "costs" or "schedule", to have a scenario that
    lacks them refused before it runs. With "storage", it dispatches the stores itself.
    """

    def decide(self, problem: Problem) -> Decision | ArrayLike:
        """A feasible dispatch, alone or in a :class:`Decision`."""
        ...
