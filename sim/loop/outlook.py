"""What the controller is told about each horizon, beside how that horizon really goes."""

from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.control.horizon import Horizon
from rhc.grid.network import de_energised_buses
from sim.inputs.events import Conditions, expected_events
from sim.inputs.inputs import Inputs, line_limits
from sim.loop.forecasts import Forecasts


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook:
    start: float
    end: float
    horizon: Horizon
    conditions: Conditions
    """Those that the controller expects."""
    committed: Mask
    """The generators that run unless they trip."""
    link_flow: Floats
    dark: Mask
    """The buses that the controller takes to be so."""
    demand_forecast: float
    actual_load: Floats
    """The true mean by bus before any event, as ``actual_available`` is by generator."""
    actual_available: Floats


class Forecaster:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        arguments = inputs.clock, inputs.settings
        self._load = Forecasts(inputs.load, *arguments, stream=0)
        self._output = Forecasts(inputs.generation.availability, *arguments, stream=1)

    def outlook(self, index: int) -> Outlook:
        inputs = self._inputs
        grid, settings, generation = inputs.grid, inputs.settings, inputs.generation
        units, (start, end) = grid.generators, inputs.clock.edges[index : index + 2].tolist()
        conditions = Conditions.under(grid, expected_events(inputs.events, start, end))

        schedule = generation.schedule.mean(start, end)
        committed = generation.commitment.mean(start, end) >= 0.5
        if settings.control.method == "schedule" and not generation.commitment.feeds:
            committed &= (schedule > 0) | (units.minimum <= 0)
        running = committed & conditions.intact
        load = self._load.expected(index) + conditions.extra_load
        available = generation.bounded(self._output.expected(index))
        link_flow = generation.links.mean(start, end)
        dark = de_energised_buses(grid, conditions.lines_in_service, running)
        minutes = (end - start) / 60 if settings.generation.ramps else np.inf
        weather = available * (generation.weather_driven & running)
        horizon = Horizon(
            grid=grid,
            lines_in_service=conditions.lines_in_service,
            limit=line_limits(settings, grid, conditions.rating),
            running=running,
            minimum=units.minimum,
            available=available,
            must_take=generation.must_take,
            weather_driven=generation.weather_driven,
            ramp_limit=units.ramp * minutes,
            schedule=schedule,
            committed=bool(generation.commitment.feeds),
            demand=load + grid.link_demand(link_flow, dark),
            noise=inputs.noise.at(grid, load, weather, conditions.noise_scale),
            forecast_error=self._error(index, running),
            r=settings.control.deviations,
            flow=settings.control.flow,
        )
        return Outlook(
            start=start,
            end=end,
            horizon=horizon,
            conditions=conditions,
            committed=committed,
            link_flow=link_flow,
            dark=dark,
            demand_forecast=float(load.sum()),
            actual_load=self._load.actual(index),
            actual_available=generation.bounded(self._output.actual(index)),
        )

    def _error(self, index: int, running: Mask) -> Floats:
        """A factor, with a row a bus, of the covariance of the error in net demand.

        Measured errors keep their correlation. Stated ones are independent between series.
        """
        grid, settings = self._inputs.grid, self._inputs.settings.forecast
        source = settings.error or ("stated" if settings.method == "noisy" else "measured")
        if source == "none":
            return np.zeros((len(grid.buses), 0))
        if source == "stated":
            levels = np.concatenate(self._load.levels(index) + self._output.levels(index))
            factor = np.diag(levels * settings.percent / 100)
        else:
            factor = np.vstack(self._load.errors(index) + self._output.errors(index))
        if factor.shape[1] > len(factor):
            factor = np.linalg.qr(factor.T).R.T
        of_load, of_output = np.split(factor, [self._load.loadings.shape[1]])
        by_bus: Floats = self._load.loadings @ of_load
        if len(of_output):
            by_unit = running[:, None] * (self._output.loadings @ of_output)
            np.subtract.at(by_bus, grid.generators.bus, by_unit)
        return by_bus
