"""One horizon for a whole grid: ask the controller island by island, and check what it says."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.control.ac_plan import AcPlan, ac_plan
from rhc.control.horizon import Horizon
from rhc.control.island import Asked, IslandPlan, LosslessIsland, Memory, de_energised, findings
from rhc.control.limits.outages import Breach
from rhc.control.protocol import Controller, Status
from rhc.grid.network import Network, islands
from rhc.risk.model import Assessment
from rhc.risk.prediction import Prediction

if TYPE_CHECKING:  # numba is slow to import
    from rhc.control.ac.island import AcIsland

_VOLTAGE_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False, kw_only=True)
class GridPlan:
    """A dispatch and its predicted risk.

    Lines that are out or de-energised have zeros. Those of an island with no equilibrium have
    NaN, and then so do ``objective`` and ``utilisation``.
    """

    status: Status
    notes: tuple[str, ...]
    dispatch: Floats
    live: Mask
    """The lines that are neither out nor de-energised."""
    mean: Floats
    sigma: Floats
    flow: Floats
    bound: Floats
    risk: Floats
    """Each line's chance of being beyond its bound, at any one moment."""
    line_utilisation: Floats
    """Each line's bound over its limit or, if that is more, its MVA's bound over its rating."""
    objective: float
    utilisation: float
    shortfall: float
    """Demand less supply in MW, summed over the islands: negative for a surplus."""
    unserved: Floats
    """The shortfall in MW by bus: each island's is shared in proportion to load."""
    upper: Floats
    """The highest output in MW that each generator was allowed."""
    causes: tuple[str, ...]
    relaxed: bool
    """Whether minimum outputs were lowered."""
    cost: float
    """Cost per hour; NaN unless every unit that can produce has a cost."""
    curtailed: Floats
    """By generator, the MW of wind and solar that are available and not dispatched."""
    evaluations: int
    binding: tuple[str, ...]
    prices: dict[str, float]
    memory: Memory
    figures: dict[str, float] = field(default_factory=dict)
    """Further predictions, by the name of their column."""
    bus_prices: Floats | None = None
    """Each bus's locational marginal price (LMP) a MWh; NaN if it has none, None if none has."""
    ac: AcPlan | None = None
    breaches: tuple[Breach, ...] = ()
    """The outages that were to be withstood and are not, by their linear estimates, worst first."""
    parts: tuple[IslandPlan, ...] = ()

    @property
    def curtailment(self) -> float:
        return float(self.curtailed.sum())


def plan(
    horizon: Horizon,
    controller: Controller,
    *,
    previous: Floats | None,
    tolerance: float,
    guess: Floats | None = None,
    memory: Memory | None = None,
) -> GridPlan:
    """Decide a horizon. ``previous`` is by generator, with NaN for one that was not running."""
    asked = Asked(previous=previous, tolerance=tolerance, guess=guess, memory=memory or {})
    parts = [
        island.decide(controller) if island else de_energised(horizon, network)
        for network, _, island in _islands(horizon, asked)
    ]
    return _merge(horizon, parts, previous)


def assess(
    horizon: Horizon,
    dispatch: Floats,
    *,
    previous: Floats | None = None,
    clip: bool = False,
    tolerance: float = _VOLTAGE_TOLERANCE,
) -> GridPlan:
    """Predict the risk of a given dispatch, whether or not it is feasible.

    With ``clip``, each unit is first held to its bounds, as a real one would be, and the plan's
    bounds are the dispatch itself. The ``tolerance`` is that of the search for voltage setpoints.
    """
    asked = Asked(previous=previous, tolerance=tolerance, guess=dispatch)
    parts = [
        island.assess(dispatch[units], clip=clip) if island else de_energised(horizon, network)
        for network, units, island in _islands(horizon, asked)
    ]
    return _merge(horizon, parts, previous)


def unit_bounds(horizon: Horizon, previous: Floats | None) -> tuple[Floats, Floats]:
    """The lowest and highest MW by generator, to which `assess` holds a given dispatch."""
    lower, upper = np.zeros((2, len(horizon.running)))
    for _, units, island in _islands(horizon, Asked(previous=previous, tolerance=0.0)):
        if island is not None:
            lower[units], upper[units] = island.bounds.lower, island.bounds.upper
    return lower, upper


def _islands(
    horizon: Horizon, asked: Asked
) -> Iterator[tuple[Network, Ints, "LosslessIsland | AcIsland | None"]]:
    """Each island with its running units, and its problem unless it is de-energised."""
    for network in islands(horizon.grid, horizon.lines_in_service):
        if not len(units := horizon.units_in(network)):
            yield network, units, None
        elif horizon.ac:
            from rhc.control.ac.island import AcIsland

            yield network, units, AcIsland(horizon, horizon.ac, network, units, asked)
        else:
            yield network, units, LosslessIsland(horizon, network, units, asked)


def _merge(horizon: Horizon, parts: list[IslandPlan], previous: Floats | None) -> GridPlan:
    grid = horizon.grid
    dispatch, upper = np.zeros((2, len(grid.generators)))
    unserved = np.zeros(len(grid.buses))
    mean, sigma, flow = by_line = np.zeros((3, len(grid.lines)))
    live = np.zeros(len(grid.lines), np.bool_)
    statuses, notes, breaches = [], [], list[Breach]()
    for part in parts:
        dispatch[part.units] = part.decision.dispatch
        if part.bounds is not None:
            upper[part.units] = part.bounds.upper
        load = np.maximum(horizon.demand[part.network.buses], 0.0)
        if part.shortfall > 0 and load.any():
            unserved[part.network.buses] = part.shortfall * load / load.sum()
        live[part.network.lines] = len(part.units) > 0
        where = grid.buses.ids[part.network.buses[0]]
        prefix = f"Island of bus {where}: " if len(parts) > 1 else ""
        found, broken = findings(horizon, part)
        breaches = sorted(breaches + broken, key=lambda each: -each.loading)
        for status, note in found:
            statuses.append(status)
            notes += [prefix + note] if note else []
        if isinstance(result := part.assessment, Assessment):
            by_line[:, part.network.lines] = result.mean, result.sigma, result.flow
        elif result is not None:
            by_line[:, part.network.lines] = np.nan
    assessed = [part.assessment for part in parts if part.assessment is not None]
    prediction = horizon.predict(assessed, previous)
    bound = np.where(np.isnan(mean), np.nan, prediction.bound)
    ac, utilisation = None, bound / horizon.limit
    if horizon.ac:
        ac = ac_plan(horizon, parts, prediction)
        utilisation = np.maximum(utilisation, np.nan_to_num(ac.mva_bound / horizon.ac.rating))
    spare = (horizon.available - dispatch) * (horizon.running & horizon.weather_driven)
    return GridPlan(
        status=Status.worst(*statuses),
        notes=tuple(notes),
        dispatch=dispatch,
        live=live,
        mean=mean,
        sigma=sigma,
        flow=flow,
        bound=bound,
        risk=prediction.risk,
        objective=float(bound.max(initial=0.0)),
        line_utilisation=utilisation,
        utilisation=float(utilisation.max(initial=0.0)),
        shortfall=sum(part.shortfall for part in parts),
        unserved=unserved,
        upper=upper,
        causes=tuple(dict.fromkeys(part.cause for part in parts if part.cause)),
        relaxed=any(part.relaxed for part in parts),
        cost=horizon.cost(dispatch),
        curtailed=np.maximum(spare, 0.0) + 0.0,
        evaluations=sum(part.evaluations for part in parts),
        binding=tuple(line for part in parts for line in part.decision.binding),
        prices={line: price for part in parts for line, price in part.decision.prices.items()},
        memory={part.network.signature: part.memory for part in parts if part.memory},
        figures=prediction.figures | _insecure(breaches) | _unsettled(prediction),
        breaches=tuple(breaches),
        parts=tuple(parts),
        bus_prices=_bus_prices(horizon, parts),
        ac=ac,
    )


def _insecure(breaches: list[Breach]) -> dict[str, float]:
    names = "insecure_loading", "insecure_line", "insecure_lost"
    return dict(zip(names, breaches[0] if breaches else [np.nan] * 3, strict=False))


def _unsettled(prediction: Prediction) -> dict[str, float]:
    """The least of the likely imbalances that leave no steady state, negative for a surplus."""
    sizes = (island.distribution.unsettled * [1, -1] for island in prediction.monitored)
    found = [mw for by_side in sizes for mw in by_side.tolist() if np.isfinite(mw)]
    return {"unsettled_mw": min(found, key=abs, default=np.nan)}


def _bus_prices(horizon: Horizon, parts: list[IslandPlan]) -> Floats | None:
    """The LMP by bus. Where supply falls short it is that of lost load, and a surplus has none."""
    prices = np.full(len(horizon.grid.buses), np.nan)
    is_priced = any(part.decision.bus_prices is not None for part in parts)
    for part in parts:
        if part.cause and part.shortfall > 0 and len(part.units):
            prices[part.network.buses] = horizon.lost_load_cost
        elif part.decision.bus_prices is not None and not part.cause:
            prices[part.network.buses] = part.decision.bus_prices
    return prices if is_priced or not np.isnan(prices).all() else None
