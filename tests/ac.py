"""Small AC grids, and a dense model of the AC plant that shares no code with ours."""

import numpy as np
import scipy.linalg
import scipy.optimize

import sim
from rhc.control.ac.posing import risk_model
from rhc.grid.network import islands
from sim.forecast.forecaster import Forecaster
from sim.inputs.preparing import prepare_solve
from sim.operator.operator import first_horizon
from sim.scenario.scenario import Scenario
from sim.store.database import Store


def two_buses(load, mvar=0.0, reactance=0.2, **generator):
    """A stiff source at 1 per unit, and a load behind a reactance."""
    unit = {"id": "G", "bus": 1, "max": 5000.0, "min_mvar": -5000.0, "max_mvar": 5000.0}
    return {
        "bus": [{"id": 1}, {"id": 2, "load": load, "load_mvar": mvar}],
        "line": [{"id": "L", "from": 1, "to": 2, "reactance": reactance}],
        "generator": [unit | {"voltage": 1.0, "cost": 10.0} | generator],
    }


def pv_curve(load, mvar, reactance=0.2):
    """The upper root of V⁴ + (2 Q x − 1) V² + x² (P² + Q²) = 0."""
    p, q = reactance * load / 100, reactance * mvar / 100
    return np.sqrt(0.5 - q + np.sqrt(0.25 - q - p**2))


def five_buses():
    """A ring with a tap, charging, a capacitor, a spur, two units at one bus, and a wind farm."""
    line = {"resistance": 0.012, "reactance": 0.08, "charging": 0.04, "rating": 160.0}
    unit = {"min_mvar": -60.0, "max_mvar": 90.0, "voltage": 1.03}
    ends = [(1, 2), (2, 3), (3, 4), (4, 1), (4, 5)]
    return {
        "bus": [
            {"id": 1},
            {"id": 2, "load": 120.0, "load_mvar": 40.0, "shunt_mvar": 15.0},
            {"id": 3, "load": 30.0, "load_mvar": 5.0},
            {"id": 4, "load": 90.0, "load_mvar": 30.0},
            {"id": 5, "load": 25.0, "load_mvar": 10.0},
        ],
        "line": [
            line | {"id": f"{a}-{b}", "from": a, "to": b} | ({"tap": 0.98} if b == 3 else {})
            for a, b in ends
        ],
        "generator": [
            unit | {"id": "A", "bus": 1, "max": 220.0, "cost": 10.0},
            unit | {"id": "B", "bus": 3, "max": 150.0, "cost": 30.0},
            unit | {"id": "C", "bus": 3, "max": 80.0, "cost": 40.0},
            unit | {"id": "W", "bus": 4, "max": 40.0, "cost": 0.0, "fuel": "wind"},
        ],
    }


def model_of(case, settings=None):
    """The risk model of a connected grid at its own load."""
    inputs = prepare_solve(Scenario.load({"grid": {"case": case}}, settings), decides=False)
    horizon = first_horizon(inputs, Forecaster(inputs).issue(inputs.clock.interval(0)))
    [network] = islands(inputs.grid)
    return risk_model(horizon, horizon.ac, network, horizon.units_in(network)), inputs.grid


def run(case, settings=None, **options):
    """Ten minutes of flat load, unless the settings say otherwise."""
    usual = {"load.profile": "flat", "time.hours": 1 / 6}
    return sim.run({"grid": {"case": case}}, usual | (settings or {}), force=True, **options)


def stored(finished, part):
    """All that a run's store has by bus, by line or by generator, with a row a horizon."""
    with Store(finished.folder) as store:
        grid, rows = store.inputs.grid, range(store.done)
        width = {"by_bus": grid.buses, "by_line": grid.lines, "by_generator": grid.generators}
        return store.figures() if part == "figures" else store.table(part, rows, len(width[part]))


class DensePlant:
    """`rhc.powerflow.ac.machines` in complex numbers, linearised by finite differences."""

    def __init__(self, assessment, grid):
        self.model, self.flow, lines = assessment.model, assessment.solution, grid.lines
        size, case = len(grid.buses), self.model.case
        series = 1 / (lines.resistance + 1j * lines.reactance)
        ratio, own = lines.tap * np.exp(1j * lines.shift), series + 0.5j * lines.charging
        self.ends = tail, head = np.eye(size)[lines.from_bus], np.eye(size)[lines.to_bus]
        self.at_from = (own / lines.tap**2)[:, None] * tail - (series / ratio.conj())[
            :, None
        ] * head
        self.at_to = own[:, None] * head - (series / ratio)[:, None] * tail
        shunts = np.diag(case.shunt[0] - 1j * case.shunt[1]) / 100
        self.admittance = tail.T @ self.at_from + head.T @ self.at_to + shunts
        self.placement = np.eye(size)[case.unit_bus]
        voltage = self.flow.point.voltage * np.exp(1j * self.flow.point.state[0])
        windings, at_unit = self.model.windings, self.placement @ voltage
        current = ((self.flow.output + 1j * self.flow.mvar) / 100 / at_unit).conj()
        emf = at_unit + 1j * current / windings.admittance
        self.field = abs(emf) + windings.reaction * (
            abs(emf) - (at_unit * emf.conj()).real / abs(emf)
        )
        room = np.minimum(case.max_mvar - self.flow.mvar, self.flow.mvar - case.min_mvar)
        self.gain = windings.gain * (room > 0.05)
        self.governor_gains = assessment.governor_gains
        zero = np.zeros(len(emf))
        self.rest = np.concatenate((np.angle(emf), zero, abs(emf), self.field, zero, zero))
        self.buses = self.flow.point.state.ravel()

    def residuals(self, states, buses, noise):
        """The forces on δ, δ′, E, Ef, the valve and the turbine, and the buses' mismatch."""
        model, windings, machines = self.model, self.model.windings, self.model.machines
        delta, speed, size, field, valve, turbine = states.reshape(6, -1)
        angle, magnitude = buses.reshape(2, -1)
        voltage, emf = magnitude * np.exp(1j * angle), size * np.exp(1j * delta)
        at_unit = self.placement @ voltage
        power = at_unit * ((emf - at_unit) * windings.admittance / 1j).conj()
        gain, (t1, t2, t3) = np.zeros(len(delta)), np.ones((3, len(delta)))
        gain[machines.governed] = self.governor_gains / 100
        t1[machines.governed], t2[machines.governed], t3[machines.governed] = machines.lags
        mechanical = self.flow.output / 100 + turbine + t2 / t3 * (valve - turbine)
        reaction = windings.reaction * (size - (at_unit * emf.conj()).real / size)
        error = self.placement @ self.flow.point.voltage - abs(at_unit)
        own, common = np.split(noise, [len(angle)])
        random = own * [model.noise.amplitude, model.noise.mvar]
        random += [model.noise.loadings @ common, model.noise.mvar_loadings @ common]
        drawn = [1, 1j] @ (self.flow.served - random)
        mismatch = (
            power @ self.placement - drawn / 100 - voltage * (self.admittance @ voltage).conj()
        )
        return np.concatenate(
            (
                speed,
                mechanical - power.real - model.rotors.damping / 100 * speed,
                (field - size - reaction) / windings.field_seconds,
                (self.field + self.gain * error - field) / windings.exciter_seconds,
                (-gain * speed - valve) / t1,
                (valve - turbine) / t3,
                mismatch.real,
                mismatch.imag,
            )
        )

    def outputs(self, buses):
        """Each line's angle, its MVA at each end, and each bus's voltage."""
        angle, magnitude = buses.reshape(2, -1)
        voltage, (tail, head) = magnitude * np.exp(1j * angle), self.ends
        sent = 100 * abs(tail @ voltage * (self.at_from @ voltage).conj())
        received = 100 * abs(head @ voltage * (self.at_to @ voltage).conj())
        return np.concatenate(((tail - head) @ angle, sent, received, magnitude))

    def linearised(self):
        """A and C, whose state is the machines' and then each bus's noise and each factor."""
        count, units, angles = len(self.rest), len(self.field), slice(len(self.buses) // 2)
        size = sum(self.model.noise.loadings.shape)
        point = np.concatenate((self.rest, np.zeros(size), self.buses))

        def whole(x):
            return self.residuals(x[:count], x[count + size :], x[count : count + size])

        assert abs(whole(point)).max() < 1e-8
        slopes, free = _jacobian(whole, point), count + size
        buses = -np.linalg.solve(slopes[count:, free:], slopes[count:, :free])
        system = np.zeros((free, free))
        system[:count] = slopes[:count, :free] + slopes[:count, free:] @ buses
        system[count:, count:] = -np.eye(size) / self.model.noise.seconds
        mass, swing = np.eye(free), slice(units, 2 * units)
        mass[swing, swing] = np.diag(np.maximum(self.model.rotors.inertia / 100, 1e-9))
        phi = np.eye(free)[:units] - self.placement @ buses[angles]
        mass[swing] += self.model.windings.damper[:, None] * phi
        self.input = np.linalg.solve(mass, np.eye(free)[:, count:])
        return np.linalg.solve(mass, system), _jacobian(self.outputs, self.buses) @ buses

    def growth(self):
        """The largest real part of any mode but the turning of all the angles together."""
        rates = np.linalg.eigvals(self.linearised()[0])
        return np.delete(rates, abs(rates).argmin()).real.max()

    def sigma(self):
        """σ of the outputs, by a Lyapunov equation in angles from the first unit's."""
        system, outputs = self.linearised()
        relative = np.eye(len(system))
        relative[: len(self.field), 0] -= 1
        noise = relative[1:] @ self.input * np.sqrt(2 / self.model.noise.seconds)
        covariance = scipy.linalg.solve_continuous_lyapunov(
            (relative @ system)[1:, 1:], -noise @ noise.T
        )
        return np.sqrt(np.einsum("ki,ij,kj->k", outputs[:, 1:], covariance, outputs[:, 1:]))


def _jacobian(function, point, step=1e-6):
    nudges = step * np.eye(len(point))
    return np.array([function(point + x) - function(point - x) for x in nudges]).T / (2 * step)
