"""One horizon of a stored run, as its operator planned it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rhc.arrays import Floats
from rhc.grid.network import Network, de_energised_buses, islands
from rhc.security.contingencies import ContingencyAnalysis
from rhc.security.state import IslandState
from sim.inputs.operation import fleet_of
from sim.operator.periods import emergency_rating
from sim.store.database import Store
from sim.values import AcSetpoints, Setpoints


def link_flow(store: Store, row: int) -> Floats:
    """MW by link as the operator set them for a horizon, with NaN for one that had tripped."""
    inputs = store.inputs
    timetable, (_, start, end) = inputs.timetable, inputs.clock.interval(row)
    closed = timetable.expected(timetable.forced(start), start, end).links_in_service
    [stored] = store.table("by_link", range(row, row + 1), len(closed))["setpoint"]
    flow = np.where(np.isnan(stored), inputs.generation.links.mean(start, end), stored)
    return np.where(closed, flow, np.nan)


class StoredHorizon:
    def __init__(self, store: Store, row: int) -> None:
        self.inputs = inputs = store.inputs
        grid, rows, self.interval = inputs.grid, range(row, row + 1), inputs.clock.interval(row)
        self.figures = store.table("figures", rows, 1)
        self._lines, self._units = store.by_line(rows), store.by_generator(rows)
        self._buses = store.table("by_bus", rows, len(grid.buses))
        self.live, self.running = (
            ~np.isnan(self._lines["limit"][0]),
            ~np.isnan(self._units["mw"][0]),
        )
        self._set_flow = np.nan_to_num(link_flow(store, row))
        [opening] = store.table("by_store", rows, len(grid.stores))["opening"]
        self.energy = np.where(np.isnan(opening), grid.storage.initial[: len(opening)], opening)
        """Each store's MWh at the start."""
        if row and len(grid.stores):
            self.energy = store.by_generator(range(row - 1, row))["energy"][0, grid.stores]

    @cached_property
    def emergency_rating(self) -> Floats:
        return emergency_rating(self.inputs.grid.lines, self._lines["rating"][0])

    @cached_property
    def states(self) -> list[IslandState]:
        """The live islands, with their power flows on the AC network."""
        inputs, grid, (_, start, end) = self.inputs, self.inputs.grid, self.interval
        generation, minimum = inputs.generation, grid.generators.minimum.copy()
        available = generation.bounded(generation.availability.mean(start, end)).copy()
        minimum[grid.stores], most = fleet_of(inputs).store_limits(
            self.energy, (end - start) / 3600, generation.mean_inflow(start, end)[grid.stores]
        )
        available[grid.stores] = np.minimum(available[grid.stores], most)
        every = (
            IslandState(
                plant=inputs.plant_model,
                network=network,
                running=self.running,
                must_take=generation.must_take,
                dispatch=np.nan_to_num(self._units["mw"][0]),
                minimum=minimum,
                available=available,
                load=self._load,
                link_flow=self._link_flow,
            )
            for network in islands(grid, self.live)
        )
        return [self._with_flow(state) for state in every if len(state.units)]

    @cached_property
    def analyses(self) -> list[ContingencyAnalysis]:
        """Those of the islands that have an AC power flow."""
        return [
            ContingencyAnalysis(
                each, each.ac.point.through, self.emergency_rating[each.network.lines]
            )
            for each in self.states
            if each.ac
        ]

    def setpoints(self) -> Setpoints:
        mw, wanted = self._units["mw"][0], np.maximum(self._load, 0.0)
        short = max(self.figures["shortfall"].item(), 0.0) * bool(self.inputs.plant.load_shedding)
        return Setpoints(
            mw=mw,
            committed=self.running,
            link_flow=self._link_flow,
            shed=short * wanted / (wanted.sum() or 1.0),
            load=self._load,
            highest=np.nan_to_num(mw),
            bound=np.full(len(self.live), np.inf),
            ac=self._ac_setpoints() if self.inputs.plant.model == "ac" else None,
        )

    @cached_property
    def _load(self) -> Floats:
        """By bus, as it came but with the total that was forecast."""
        timetable, (_, start, end) = self.inputs.timetable, self.interval
        load = self.inputs.load.mean(start, end) + timetable.known_load(start, start, end)
        return load * (
            self.figures["demand_forecast"].item() / total if (total := load.sum()) else 1
        )

    @cached_property
    def _link_flow(self) -> Floats:
        grid, links = self.inputs.grid, self.inputs.grid.links
        dead = de_energised_buses(grid, self.live, self.running)
        flow = self._set_flow
        return np.where(dead[links.from_bus] | dead[links.to_bus], 0.0, flow)

    def _with_flow(self, state: IslandState) -> IslandState:
        start = self._by_bus(state.network, "angle_predicted", "voltage_predicted")
        if np.isnan(start).any():
            return state
        from rhc.control.ac.posing import island_case  # numba is slow to import
        from rhc.powerflow.ac.flow import Slack, power_flow

        inputs, units = self.inputs, state.units
        links = np.zeros((2, len(self._load)))
        links[0] = inputs.grid.link_demand(self._link_flow, links[0] != 0)
        load = np.array(
            [self._buses[name][0] for name in ("load_predicted", "load_mvar_predicted")]
        )
        given = load - links, links, self._buses["shunt_mvar"][0]
        case = island_case(
            inputs.ac, state.network, units, *given, inputs.voltage_control == "optimal"
        )
        regulation = case.regulation(self._units["voltage_setpoint"][0, units])
        slack = Slack(np.ones(len(units)), state.output, state.output)
        return replace(state, ac=power_flow(case, state.output, regulation, slack, start))

    def _by_bus(self, network: Network, *names: str) -> Floats:
        return np.array([self._buses[name][0, network.buses] for name in names])

    def _ac_setpoints(self) -> AcSetpoints:
        data, voltage = self.inputs.ac, np.nan_to_num(self._buses["voltage_predicted"][0], nan=1.0)
        least, most, losses = data.min_mvar.copy(), data.max_mvar.copy(), np.zeros(len(voltage))
        for state, flow in ((state, state.ac) for state in self.states if state.ac):
            least[state.units], most[state.units] = flow.case.min_mvar, flow.case.max_mvar
            losses[state.network.buses] = flow.point.losses
        return AcSetpoints(
            setpoint=np.nan_to_num(self._units["voltage_setpoint"][0], nan=1.0),
            mvar=np.nan_to_num(self._units["mvar_predicted"][0]),
            min_mvar=least,
            max_mvar=most,
            voltage=voltage,
            angle=np.nan_to_num(self._buses["angle_predicted"][0]),
            losses=losses,
            shunt_mvar=self._buses["shunt_mvar"][0],
            voltage_bounds=np.outer([-np.inf, np.inf], np.ones(len(voltage))),
            mva_bound=np.full(len(self.live), np.inf),
        )
