"""The buses' voltages and the machines' states, between two calls of the kernel."""

from collections.abc import Mapping

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import BASE_MVA
from rhc.grid.network import Network, islands
from rhc.grid.plant_model import AcModel
from rhc.powerflow.ac.circuit import circuit_of
from rhc.powerflow.ac.flow import AcCase, Slack, power_flow
from rhc.powerflow.ac.machines import Windings
from sim.plant.ac.arrays import MachineState
from sim.plant.ac.system import AcSystem
from sim.plant.system import synchronise
from sim.values import AcSetpoints

# An island that has no power flow starts from that of the largest of these shares of its load.
_SHARES = (1.0, 0.9, 0.7, 0.5, 0.2)


class Phasors:
    """Arrays by bus and by generator of the grid. Those of what is dead or off are stale."""

    def __init__(self, model: AcModel) -> None:
        self.model, self._grid = model, model.grid
        self.buses = np.zeros((4, len(model.grid.buses)))
        """Rows of θ, V, the noise, and the steps for which V has had a relay picked up."""
        self.units = np.zeros((len(MachineState._fields), len(model.grid.generators)))
        self._live = np.zeros(len(model.grid.buses), np.bool_)
        self._running = np.zeros(len(model.grid.generators), np.bool_)
        self._closed = np.ones(len(model.grid.lines), np.bool_)

    def connect(
        self,
        system: AcSystem | None,
        closed: Mask,
        running: Mask,
        setpoints: AcSetpoints,
        mw: Floats,
        drawn: Floats,
    ) -> None:
        """Carry the state over to these lines and units, under these MW and what is ``drawn``.

        An island that was dead starts from its power flow. In any other, a bus that was dead takes
        a neighbour's voltage, and a unit that starts is synchronised with no current.
        """
        grid, (angle, voltage, _, picked_up) = self._grid, self.buses
        synchronise(grid, self._closed, closed, angle)
        live = np.zeros(len(angle), np.bool_) if system is None else system.island >= 0
        picked_up[~(live & self._live)] = 0.0
        for network in system.networks if system else ():
            units = np.flatnonzero(running & np.isin(grid.generators.bus, network.buses))
            if not self._live[network.buses].any():
                self._settle(network, units, setpoints, mw[units], drawn[:, network.buses])
                continue
            self._spread_voltages(network)
            old, new = units[self._running[units]], units[~self._running[units]]
            rotors, at_bus = MachineState(*self.units), voltage[grid.generators.bus[new]]
            rotors.angle[new], rotors.emf[new], rotors.field[new] = 0.0, at_bus, at_bus
            inertia = grid.generators.inertia[old] + 1e-9
            rotors.speed[new] = inertia @ rotors.speed[old] / inertia.sum() if len(old) else 0.0
        self._live, self._running, self._closed = live, running, closed

    def island_of(self, bus: int) -> tuple[Network, Ints] | None:
        """A bus's island and its running units, as they were last connected. None if it is dead."""
        if not self._live[bus]:
            return None
        [network] = (each for each in islands(self._grid, self._closed) if bus in each.buses)
        inside = np.isin(self._grid.generators.bus, network.buses)
        return network, np.flatnonzero(self._running & inside)

    def state(self) -> dict[str, np.ndarray]:
        masks = {"live": self._live, "running": self._running, "closed": self._closed}
        return {"buses": self.buses.copy(), "units": self.units.copy(), **masks}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.buses, self.units = state["buses"].copy(), state["units"].copy()
        self._live, self._running, self._closed = state["live"], state["running"], state["closed"]

    def _spread_voltages(self, network: Network) -> None:
        known = self._live[network.buses]
        if known.all():
            return
        circuit, state = circuit_of(self._grid, (network,)), self.buses[:2, network.buses]
        source, target = (
            np.append(circuit.tail, circuit.head),
            np.append(circuit.head, circuit.tail),
        )
        shift = circuit.branches.shift[: len(circuit.tail)]
        turn, ratio = np.append(-shift, shift), np.append(1 / circuit.tap, circuit.tap)
        while (reaching := known[source] & ~known[target]).any():
            angle, voltage = state[:, source[reaching]]
            state[:, target[reaching]] = angle + turn[reaching], voltage * ratio[reaching]
            known[target[reaching]] = True
        self.buses[:2, network.buses] = state

    def _settle(
        self, network: Network, units: Ints, setpoints: AcSetpoints, mw: Floats, drawn: Floats
    ) -> None:
        grid, data, buses = self._grid, self.model.data, network.buses
        unit_bus = np.searchsorted(buses, grid.generators.bus[units])
        case = AcCase(
            circuit=circuit_of(grid, (network,)),
            load=drawn,
            fixed=0 * drawn,
            shunt=np.array([data.shunt_mw, -setpoints.shunt_mvar])[:, buses],
            unit_bus=unit_bus,
            min_mvar=setpoints.min_mvar[units],
            max_mvar=setpoints.max_mvar[units],
        )
        windings, ample = Windings.of(data.excitation, units), abs(drawn[0]).sum() + abs(mw).sum()
        slack = Slack(BASE_MVA * windings.admittance, mw - ample, mw + ample)
        regulation = case.regulation(setpoints.setpoint[units])
        planned = np.array([setpoints.angle, setpoints.voltage])[:, buses]
        tries = (
            power_flow(case.scaled(share), share * mw, regulation, slack, start)
            for share in _SHARES
            for start in (planned, None)
        )
        state, output, mvar = planned, 0 * mw, 0 * mw
        if flow := next(filter(None, tries), None):
            state, output, mvar = flow.point.state, flow.output, flow.mvar
        steady = windings.steady(output, mvar, state[1, unit_bus])
        self.buses[:2, buses] = state
        self.units[:, units] = steady.angle, 0 * mw, steady.emf, steady.field
