"""What the operator takes a horizon to be, from a forecast and what it has observed."""

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.control.horizon import AcConditions, Horizon
from rhc.control.observation import Observation
from rhc.grid.conditions import Conditions
from rhc.grid.network import de_energised_buses, energised_units
from rhc.grid.plant_model import AcModel
from rhc.schedule.fleet import Fleet
from sim.inputs.inputs import Inputs
from sim.operator.orders import Orders
from sim.operator.periods import emergency_rating
from sim.operator.state import OperatorState
from sim.values import IssuedForecast


class Beliefs:
    """Of one horizon, before any unit is committed."""

    def __init__(
        self,
        inputs: Inputs,
        fleet: Fleet,
        forecast: IssuedForecast,
        observation: Observation | None,
        last: OperatorState,
    ) -> None:
        self._last, self.setpoints = last.ac, last.status.mw
        self._inputs, self._fleet, self._observation = inputs, fleet, observation
        self.forecast, grid = forecast, inputs.grid
        self.interval = _, start, end = inputs.clock.interval_at(forecast.issued.timestamp())
        self.forced = (observation and observation.forced) or Conditions.of(grid)
        """How unplanned events and relays have left the grid, which is taken to last."""
        self.conditions = inputs.timetable.expected(self.forced, start, end)
        self.link_flow = inputs.generation.links.mean(start, end)
        """The MW that each HVDC link holds unless it is dispatched."""
        stores = slice(len(grid.stores))
        energy = grid.storage.initial if observation is None else observation.energy[grid.stores]
        self.energy: Floats = energy[stores].clip(0, grid.storage.energy[stores])
        """MWh by store."""
        self.observed = False
        """Whether the controller has asked for the whole observation."""

    def horizon(self, orders: Orders, link_flow: Floats) -> Horizon:
        """What the controller is to decide under these orders, with so many MW on each link."""
        inputs, conditions, forecast = self._inputs, self.conditions, self.forecast
        grid, control, generation = inputs.grid, inputs.control, inputs.generation
        _, start, end = self.interval
        closed, load = conditions.lines_in_service, forecast.load[0]
        minimum, available = grid.generators.minimum.copy(), forecast.available[0].copy()
        inflow, minutes = generation.mean_inflow(start, end)[grid.stores], (end - start) / 60
        least, most = self._fleet.store_limits(orders.energy, minutes / 60, inflow)
        minimum[grid.stores] = least
        available[grid.stores] = np.minimum(most, available[grid.stores])
        flow, intact = link_flow * conditions.links_in_service, orders.committed & conditions.intact
        running = energised_units(grid, closed, intact, available, flow)
        weather = available * (generation.weather_driven & running)
        net_error = forecast.error.load.copy()
        np.subtract.at(net_error, grid.generators.bus[running], forecast.error.available[running])
        dead = de_energised_buses(grid, closed, running)
        own, scale = inputs.added.own_noise(forecast.added, len(load)), conditions.noise_scale
        ac = self._ac(dead)
        noise = inputs.noise.at(grid, load, weather, scale, own, ac.load_mvar if ac else None)
        return Horizon(
            grid=grid,
            lines_in_service=closed,
            limit=inputs.angle_limits(conditions.rating),
            running=running,
            minimum=minimum,
            available=available,
            must_take=generation.must_take,
            weather_driven=generation.weather_driven,
            ramp_up=self._fleet.ramp * minutes,
            ramp_down=self._fleet.ramp_down * minutes,
            trajectory=orders.trajectories.binding[0],
            energy=orders.energy,
            surcharge=generation.surcharge(start, end),
            lost_load_cost=inputs.operation.lost_load_cost
            if "costs" in inputs.controller.needs
            else np.nan,
            schedule=generation.schedule.mean(start, end),
            committed=orders.keeps_minima,
            load=load,
            demand=load + grid.link_demand(flow, dead),
            noise=noise,
            forecast_error=net_error,
            bound=inputs.bound,
            flow=control.flow,
            errors=forecast.calibrated_error,
            seconds=end - start,
            plant_model=inputs.plant_model,
            link_flow=flow * ~(dead[grid.links.from_bus] | dead[grid.links.to_bus]),
            criteria=inputs.criteria,
            emergency_limit=inputs.angle_limits(emergency_rating(grid.lines, conditions.rating)),
            ac=ac,
            forecast=forecast.for_users(),
            observe=self._observe,
        )

    def _ac(self, de_energised: Mask) -> AcConditions | None:
        inputs, conditions, model = self._inputs, self.conditions, self._inputs.plant_model
        if not isinstance(model, AcModel):
            return None
        usual, held_to = self.forecast.load[0] - conditions.extra_load, inputs.control.held_to
        return AcConditions(
            model=model,
            load_mvar=inputs.load_mvar(usual, self.forecast.added),
            link_mvar=model.data.link_mvar(conditions.links_in_service, de_energised),
            shunt_mvar=model.data.shunt_mvar(usual),
            load_error=self.forecast.error.load,
            rating=held_to(conditions.rating),
            emergency_rating=held_to(emergency_rating(inputs.grid.lines, conditions.rating)),
            sets_voltages=inputs.voltage_control == "optimal",
            last=self._last,
        )

    def _observe(self) -> Observation | None:
        self.observed = True
        return self._observation
