"""Everything about a grid that may differ from one horizon to the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.control.forecast import Forecast
from rhc.control.observation import Observation
from rhc.errors import NoEquilibriumError
from rhc.grid.cost import Cost
from rhc.grid.model import Grid
from rhc.grid.network import Network, de_energised_buses, energised_units
from rhc.grid.plant_model import AcModel, PlantModel, SwingModel
from rhc.powerflow.lossless import FlowModel
from rhc.powerflow.sine_law import angle_limit
from rhc.risk.balancing import Balancing
from rhc.risk.bound import AngleBound, PaperBound
from rhc.risk.forecast_errors import ForecastErrors
from rhc.risk.lossless import GovernedRiskModel, LosslessRiskModel
from rhc.risk.machines import machines_in
from rhc.risk.model import Assessment
from rhc.risk.noise import Noise
from rhc.risk.prediction import NO_FORECAST, Prediction, predict
from rhc.security.corrections import Corrections
from rhc.security.criteria import Criteria
from rhc.security.state import IslandState


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one AC power flow hands to the next. What was not live has NaN, and no margin."""

    angle: Floats
    """Radians by bus, as ``voltage`` is per unit."""
    voltage: Floats
    mvar: Floats
    """By generator."""
    losses: Floats
    """MW by bus."""
    line_margins: Floats
    """The margins for risk: a row of radians by line, and one of MVA."""
    bus_margins: Floats
    """A row of each voltage's rise in per unit, and one of its fall."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AcConditions:
    """What the AC network adds to a horizon."""

    model: AcModel
    load_mvar: Floats
    """By bus, as are ``link_mvar`` and the Mvar that switched-in shunts give at 1 per unit."""
    link_mvar: Floats
    shunt_mvar: Floats
    load_error: Floats
    """The load's part of the horizon's ``forecast_error``."""
    rating: Floats
    """The MVA that each line is held to, as ``emergency_rating`` is after an outage."""
    emergency_rating: Floats
    sets_voltages: bool
    """Whether the voltage setpoints are chosen. If not, they are the case's own."""
    last: WarmStart | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Horizon:
    """What the controller believes about the coming horizon, for the whole grid."""

    grid: Grid
    plant_model: PlantModel
    """That grid's inertia, damping and governors."""
    bound: AngleBound
    """The chance constraint, or the paper's abs(μ) + r σ."""
    lines_in_service: Mask
    limit: Floats
    """Each line's limit in radians. On the AC network it is 90°, and a rating limits MVA."""
    running: Mask
    minimum: Floats
    """Minimum output in MW by generator, as are ``available`` and ``schedule``."""
    available: Floats
    must_take: Mask
    """The generators whose whole available output has to be used."""
    weather_driven: Mask
    """The generators whose unused output counts as curtailment."""
    ramp_up: Floats
    """The MW by which each generator can rise from the previous horizon, as ``ramp_down`` fall."""
    ramp_down: Floats
    trajectory: Floats | None = None
    """The most MW by generator as it starts, or ramps into a stop or a fall in availability."""
    energy: Floats | None = None
    """Each store's MWh."""
    surcharge: Floats | None = None
    """What each generator's MWh costs in this horizon above its own price."""
    lost_load_cost: float = np.nan
    """The price a MWh where supply falls short; NaN under a controller that sets no prices."""
    schedule: Floats
    committed: bool
    """Whether the user chose which units run. If not, minimum outputs may be relaxed."""
    load: Floats
    """Load in MW by bus, which brings inertia and damping."""
    demand: Floats
    """That load, with what the links draw."""
    noise: Noise
    forecast_error: Floats
    """A factor F, a row a bus, of the error's covariance F Fᵀ."""
    flow: FlowModel
    errors: ForecastErrors | None = None
    """The forecast's error in full, for the bound. None takes ``forecast_error`` as Gaussian."""
    seconds: float = 300.0
    """The horizon's length."""
    link_flow: Floats
    """MW by HVDC link; 0 for one that is out, or has a dead end."""
    criteria: Criteria = field(default_factory=Criteria)
    corrections: Corrections | None = None
    """What earlier dispatches have shown of the outages that this one has to withstand."""
    emergency_limit: Floats | None = None
    """Each line's limit in radians after another's outage. None where it is ``limit``."""
    floor: Floats | None = None
    """The scheduler's lower bound in MW by generator, as ``ceiling`` is its upper. Both yield to
    operating limits and to demand."""
    ceiling: Floats | None = None
    secure_ceiling: Floats | None = None
    """The most MW by generator that keep the frequency secure, which yield after the others."""
    fixed: Floats | None = None
    """MW by generator that the scheduler has fixed, as for storage; NaN for the others."""
    ac: AcConditions | None = None
    """None on the lossless network."""
    forecast: Forecast | None = None
    observe: Callable[[], Observation | None] = lambda: None
    """A call, so that the loop can tell whether a decision depends on the plant's noise."""

    @classmethod
    def of(cls, grid: Grid, *, noise: Noise, r: float, flow: FlowModel) -> "Horizon":
        """The grid as its file has it, with the paper's plant and bound."""
        generators, closed = grid.generators, np.ones(len(grid.lines), np.bool_)
        supply = generators.maximum, grid.links.flow
        running = energised_units(grid, closed, generators.in_service, *supply)
        de_energised = de_energised_buses(grid, closed, running)
        return cls(
            grid=grid,
            plant_model=SwingModel(grid),
            bound=PaperBound(r),
            lines_in_service=closed,
            limit=angle_limit(grid.lines.rating, grid.lines.finite_weight),
            running=running,
            minimum=generators.minimum,
            available=generators.maximum,
            must_take=np.zeros(len(generators), np.bool_),
            weather_driven=generators.weather_driven,
            ramp_up=np.full(len(generators), np.inf),
            ramp_down=np.full(len(generators), np.inf),
            schedule=np.full(len(generators), np.nan),
            committed=False,
            load=grid.buses.load,
            demand=grid.buses.load + grid.link_demand(grid.links.flow, de_energised),
            link_flow=grid.links.flow,
            noise=noise,
            forecast_error=np.zeros((len(grid.buses), 0)),
            flow=flow,
        )

    @property
    def after_outage(self) -> Floats:
        """Each line's limit in radians after another element's outage."""
        return self.limit if self.emergency_limit is None else self.emergency_limit

    def costs(self, units: Ints) -> tuple[Cost | None, ...]:
        """These generators' costs in this horizon."""
        own = [self.grid.generators.costs[unit] for unit in units]
        more = 0 * units if self.surcharge is None else self.surcharge[units]
        return tuple(
            c.dearer(by) if c and by else c for c, by in zip(own, more.tolist(), strict=True)
        )

    def cost(self, dispatch: Floats) -> float:
        """What a dispatch and the links' flows cost per hour; NaN if some unit is unpriced."""
        more = 0.0 if self.surcharge is None else self.surcharge @ dispatch
        own = self.grid.generators.cost(dispatch, self.running)
        return own + float(more + self.grid.links.price @ abs(self.link_flow))

    def state_in(self, network: Network, dispatch: Floats) -> IslandState:
        """An island under these MW by generator."""
        return IslandState(
            plant=self.plant_model,
            network=network,
            running=self.running,
            must_take=self.must_take,
            dispatch=dispatch,
            minimum=self.minimum,
            available=self.available,
            load=self.load,
            link_flow=self.link_flow,
        )

    def units_in(self, network: Network) -> Ints:
        """The generators that run in an island."""
        inside = np.zeros(len(self.grid.buses), np.bool_)
        inside[network.buses] = True
        return np.flatnonzero(self.running & inside[self.grid.generators.bus])

    def risk_in(self, network: Network) -> LosslessRiskModel:
        """The lossless risk model of an island, over the generators of :meth:`units_in`."""
        grid, buses, units = self.grid, network.buses, self.units_in(network)
        plant = self.plant_model
        kind: Callable[..., LosslessRiskModel] = LosslessRiskModel
        if plant.governed:
            machines = machines_in(plant, network, self.running, self.must_take, self.load)
            kind = partial(GovernedRiskModel, machines=machines)
        return kind(
            network=network,
            inertia=network.lump(plant.inertia(self.running, self.load)[buses]),
            damping=network.lump(plant.settled_damping(self.running, self.load)[buses]),
            demand=self.demand[buses],
            noise=self.noise.within(buses),
            forecast_error=self.forecast_error[buses],
            generator_bus=np.searchsorted(buses, grid.generators.bus[units]),
            limit=self.limit[network.lines],
            bound=self.bound,
            balancing=self.balancing(buses, units),
            flow=self.flow,
        )

    def predict(
        self, islands: Sequence[Assessment | NoEquilibriumError], previous: Floats | None
    ) -> Prediction:
        """The promise for the whole grid, from each live island's final assessment.

        A lone solve, which has no forecast, gets only the bound.
        """
        grid, assessed = self.grid, [each for each in islands if isinstance(each, Assessment)]
        if self.forecast is None:
            bound = np.zeros(len(grid.lines))
            for island in assessed:
                bound[island.model.network.lines] = island.bound
            own = {each: (each.monitored.bound, np.nan * each.monitored.bound) for each in assessed}
            return Prediction(bound, np.full(len(bound), np.nan), NO_FORECAST, own)
        excess = np.zeros(len(grid.buses))
        if previous is not None:
            excess = grid.at_buses(np.nan_to_num(previous))
            for island in assessed:
                buses = island.model.network.buses[island.model.generator_bus]
                np.subtract.at(excess, buses, island.output)
        prediction = predict(assessed, len(grid.lines), excess)
        whole = len(assessed) == len(islands)
        return prediction if whole else replace(prediction, figures=NO_FORECAST)

    def balancing(self, buses: Ints, units: Ints) -> Balancing:
        """The means by which these units follow the load of these buses."""
        generators, errors = self.grid.generators, self.errors
        if errors is None:
            none = np.zeros((len(generators), self.forecast_error.shape[1]))
            errors = ForecastErrors(load=self.forecast_error, available=none)
        lowest, highest = self.plant_model.output_range(self.minimum, self.available)
        return Balancing(
            seconds=self.seconds,
            agc_seconds=self.plant_model.agc_seconds,
            bus=np.searchsorted(buses, generators.bus[units]),
            lowest=lowest[units],
            highest=highest[units],
            available=self.available[units],
            must_take=self.must_take[units],
            errors=errors,
            load_error=errors.load[buses],
            available_error=errors.available[units],
        )
