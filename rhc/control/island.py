"""One island in one horizon: its problem, the controller's answer, and what is to be said of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.control.bounds import BALANCE_TOLERANCE, Bounds, operating_bounds
from rhc.control.horizon import Horizon
from rhc.control.limits.outages import Breach, OutageLimit
from rhc.control.limits.registry import limits_of
from rhc.control.protocol import Controller, Decision, LosslessProblem, Problem, Status
from rhc.control.validation import ask
from rhc.errors import NoEquilibriumError
from rhc.grid.network import Network, islands
from rhc.risk.model import Assessment
from rhc.text import megawatts

if TYPE_CHECKING:  # numba is slow to import
    from rhc.powerflow.ac.flow import AcFlow

Memory: TypeAlias = Mapping[str, Mapping[str, Floats]]
"""What the controller keeps for the next horizon, by ``Network.signature``."""

_Problem = TypeVar("_Problem", bound=Problem)
# How far a typed dispatch may be from feasible, as a share of demand, and still count as so.
_TYPED_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Asked:
    """What a horizon is decided from, besides the grid. Arrays are MW by generator."""

    previous: Floats | None
    """The last dispatch, with NaN for a unit that was not running."""
    tolerance: float
    guess: Floats | None = None
    memory: Memory = field(default_factory=dict)

    def before(self, units: Ints) -> Floats:
        """These units' part of the last dispatch, with NaN if there was none."""
        return np.full(len(units), np.nan) if self.previous is None else self.previous[units]


class AcOutcome(NamedTuple):
    """An island's AC power flow, even if that is not stable."""

    flow: "AcFlow | None"
    share: float
    """The share of the load that the power flow is for: 1, unless that has no solution."""
    missing: Floats
    """The Mvar by bus that would keep every limit."""
    breaches: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class IslandPlan:
    """One island's decision, with its shortfall in MW, the cause of that, and its risk."""

    network: Network
    units: Ints
    decision: Decision
    shortfall: float = 0.0
    cause: str = ""
    relaxed: bool = False
    evaluations: int = 0
    bounds: Bounds | None = field(default=None, kw_only=True)
    assessment: Assessment | NoEquilibriumError | None = field(default=None, kw_only=True)
    memory: dict[str, Floats] = field(default_factory=dict, kw_only=True)
    ac: AcOutcome | None = field(default=None, kw_only=True)


def de_energised(horizon: Horizon, network: Network) -> IslandPlan:
    """The plan of an island with no source: all its load is lost, whatever offset it."""
    by_bus = horizon.demand[network.buses]
    demand = float(np.maximum(by_bus, 0.0).sum() or by_bus.sum())
    cause = "island" if abs(demand) > BALANCE_TOLERANCE else ""
    return IslandPlan(network, np.empty(0, np.intp), Decision(np.empty(0)), demand, cause)


def pose(
    kind: type[_Problem],
    horizon: Horizon,
    network: Network,
    bounds: Bounds,
    asked: Asked,
    **own: Any,
) -> _Problem:
    """An island's problem, with the fields that are this kind's ``own``."""
    units, generators = horizon.units_in(network), horizon.grid.generators
    stored, storage = np.full((4, len(generators)), np.nan), horizon.grid.storage
    if horizon.energy is not None and len(horizon.grid.stores):
        stored[:, horizon.grid.stores] = horizon.energy, storage.energy, *storage.efficiencies
    stored = stored[:, units]
    return kind(
        generators=tuple(generators.ids[unit] for unit in units),
        demand=bounds.supply,
        lower=bounds.lower,
        upper=bounds.upper,
        capacity=horizon.available[units],
        previous=None if asked.previous is None else np.nan_to_num(asked.before(units)),
        guess=None if asked.guess is None else asked.guess[units],
        schedule=horizon.schedule[units],
        costs=horizon.costs(units),
        ramp_up=horizon.ramp_up[units],
        ramp_down=horizon.ramp_down[units],
        energy=stored[0],
        max_energy=stored[1],
        efficiency_in=stored[2],
        efficiency_out=stored[3],
        tolerance=asked.tolerance,
        limits=limits_of(horizon, network),
        memory=dict(asked.memory.get(network.signature, {})),
        forecast=horizon.forecast,
        observe=horizon.observe,
        **own,
    )


class LosslessIsland:
    """A live island under ``swing`` or ``machines``."""

    def __init__(self, horizon: Horizon, network: Network, units: Ints, asked: Asked) -> None:
        self._horizon, self._network, self._units, self._asked = horizon, network, units, asked
        self._demand = float(horizon.demand[network.buses].sum())
        self.bounds = operating_bounds(horizon, units, asked.before(units), self._demand)

    def decide(self, controller: Controller) -> IslandPlan:
        """Pose the problem, ask the controller, and assess its answer."""
        horizon, network, bounds = self._horizon, self._network, self.bounds
        risk = horizon.risk_in(network)
        problem = pose(LosslessProblem, horizon, network, bounds, self._asked, risk=risk)
        decision = ask(controller, problem)
        result = _attempt(problem.assess, decision.dispatch)
        gap = self._demand - bounds.supply if bounds.cause else 0.0
        outcome = gap, cause_of(horizon, bounds.cause), bounds.relaxed, problem.evaluations
        return IslandPlan(
            network,
            self._units,
            decision,
            *outcome,
            bounds=bounds,
            assessment=result,
            memory=problem.memory,
        )

    def assess(self, dispatch: Floats, *, clip: bool) -> IslandPlan:
        """A given dispatch, whether or not it is feasible."""
        horizon, network, units, bounds = self._horizon, self._network, self._units, self.bounds
        decision, rounding = held_to_bounds(
            horizon, units, bounds, dispatch, self._demand, clip=clip
        )
        own = decision.dispatch
        gap = self._demand - float(own.sum())
        cause = "given dispatch" if abs(gap) > rounding else ""
        bounds = replace(bounds, lower=own, upper=own) if clip else bounds
        result = _attempt(horizon.risk_in(network).assess, own)
        outcome = gap if cause or not clip else 0.0, cause, clip and bounds.relaxed, 1
        return IslandPlan(network, units, decision, *outcome, bounds=bounds, assessment=result)


def held_to_bounds(
    horizon: Horizon, units: Ints, bounds: Bounds, dispatch: Floats, demand: float, *, clip: bool
) -> tuple[Decision, float]:
    """A given dispatch with its status, and the MW by which it may be off and count as feasible."""
    rounding = _TYPED_ROUNDING * max(abs(demand), 1.0)
    outside = units[(dispatch < bounds.lower - rounding) | (dispatch > bounds.upper + rounding)]
    own = np.clip(dispatch, bounds.lower, bounds.upper) if clip else dispatch
    if not len(outside):
        return Decision(own), rounding
    names = ", ".join(horizon.grid.generators.ids[unit] for unit in outside)
    what = "Held to" if clip else "Outside"
    return Decision(own, Status.OUT_OF_BOUNDS, f"{what} their bounds: {names}."), rounding


def cause_of(horizon: Horizon, cause: str) -> str:
    """A lack of capacity is put down to the islands, if the grid as a whole has enough."""
    enough = horizon.available[horizon.running].sum() >= horizon.demand.sum()
    split = len(islands(horizon.grid, horizon.lines_in_service)) > 1
    return "island" if cause == "capacity" and enough and split else cause


def _attempt(
    assess: Callable[[Floats], Assessment], dispatch: Floats
) -> Assessment | NoEquilibriumError:
    try:
        return assess(dispatch)
    except NoEquilibriumError as error:
        return error


def findings(horizon: Horizon, part: IslandPlan) -> tuple[list[tuple[Status, str]], list[Breach]]:
    """Each status that the island earns, with its note, and the outages that it is to withstand
    and does not."""
    findings, broken = [(part.decision.status, part.decision.note)], []
    if part.cause:
        status = Status.SHORTFALL if part.shortfall > 0 else Status.SURPLUS
        why = "" if len(part.units) else " It has no source of power and is de-energised."
        size = f"{status.capitalize()} of {megawatts(abs(part.shortfall))}"
        findings.append((status, f"{size} (cause: {part.cause}).{why}"))
    if part.relaxed:
        findings.append(
            (Status.OK, "Minimum outputs are relaxed, as demand is or was below their sum.")
        )
    if isinstance(part.assessment, NoEquilibriumError):
        findings.append((Status.NO_EQUILIBRIUM, f"There is {part.assessment}."))
    elif part.assessment is not None:
        noted = [limit for limit in limits_of(horizon, part.network) if limit.always_noted]
        for limit in noted:
            status = Status.OK if limit.in_utilisation else Status.OVER_LIMIT
            if note := limit.describe(part.assessment):
                findings.append((status, note))
                broken += limit.breaches(part.assessment) if isinstance(limit, OutageLimit) else []
    findings += [(Status.OVER_LIMIT, note) for note in (part.ac.breaches if part.ac else ())]
    return findings, broken
