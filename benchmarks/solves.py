"""A cold solve, against SLSQP with finite differences on a plain Lyapunov solve."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.linalg
import scipy.optimize

import sim
from benchmarks.measuring import Row, case, median_seconds
from benchmarks.textbook import Textbook
from rhc.arrays import Floats
from sim.inputs.inputs import Inputs
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario

# The model that the peer solves.
_PAPER = {"plant.model": "swing", "control.r": 3.09}


def rows() -> Iterator[Row]:
    for name, repeats in (("two-rings", 9), ("case118", 1)):
        solutions = [sim.solve(case(name), _PAPER) for _ in range(9)]
        peer = _Slsqp(prepare(Scenario.load(case(name), _PAPER)))
        # The loosest tolerance at which it comes within 1e-6 of our minimum.
        for tolerance in (1e-6, 1e-7, 1e-8, 1e-9, 1e-10):
            peer_seconds = median_seconds(partial(peer.solve, tolerance), repeats)
            if peer.objective <= solutions[0].objective * (1 + 1e-6):
                break
        yield Row(
            f"cold solve, {name}",
            statistics.median(solution.seconds for solution in solutions),
            "SLSQP",
            peer_seconds,
            f"f = {solutions[0].objective:.7g} against {peer.objective:.7g}",
        )


class _Slsqp:
    """The epigraph form from the proportional dispatch, scaled so that ftol is relative."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.grid, self.objective = inputs, Textbook.of(inputs), np.nan

    def solve(self, tolerance: float) -> None:
        units, start = self.inputs.grid.generators, self.grid.proportional
        total, unit = start.sum(), self.bounds(start).max()
        result = scipy.optimize.minimize(
            lambda x: x[-1],
            np.append(start / total, 1.0),
            method="SLSQP",
            bounds=[*zip(units.minimum / total, units.maximum / total, strict=True), (0, None)],
            constraints=[
                {"type": "eq", "fun": lambda x: x[:-1].sum() - 1},
                {"type": "ineq", "fun": lambda x: x[-1] - self.bounds(total * x[:-1]) / unit},
            ],
            options={"ftol": tolerance, "maxiter": 200},
        )
        self.objective = self.bounds(total * result.x[:-1]).max()

    def bounds(self, dispatch: Floats) -> Floats:
        grid, control, tau = self.grid, self.inputs.control, self.inputs.noise.seconds
        mean = grid.incidence.T @ grid.angles(dispatch, exact=control.flow == "exact")
        mean = mean if control.flow == "exact" else np.arcsin(mean)
        n, m = len(grid.load), grid.inertia
        stiffness = grid.laplacian(grid.weight * np.cos(mean))[:, 1:]
        relative = np.hstack((-np.ones((n - 1, 1)), np.eye(n - 1)))
        system = np.block(
            [
                [np.zeros((n - 1, n - 1)), relative],
                [-stiffness / m[:, None], -np.diag(grid.damping / m)],
            ]
        )
        inputs = np.vstack((np.zeros((n - 1, n)), np.diag(grid.noise / m)))
        if tau is not None:
            system = np.block([[system, inputs], [np.zeros((n, 2 * n - 1)), -np.eye(n) / tau]])
            inputs = np.vstack((0 * inputs, np.sqrt(2 / tau) * np.eye(n)))
        covariance = scipy.linalg.solve_continuous_lyapunov(system, -inputs @ inputs.T)
        outputs = grid.incidence[1:].T
        sigma = np.sqrt(((outputs @ covariance[: n - 1, : n - 1]) * outputs).sum(axis=1))
        return np.tile(control.r * sigma, 2) + np.append(mean, -mean)
