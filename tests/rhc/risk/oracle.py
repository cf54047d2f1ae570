"""The ``machines`` plant in state space, with none of the code under test."""

from dataclasses import replace

import numpy as np
import scipy.linalg

from rhc.grid.dynamics import DAMPER_SECONDS
from rhc.grid.model import Governors


def with_governors(grid, gain, t1=0.5, t2=2.4, t3=8.0):
    ones = np.ones(len(grid.generators))
    governors = Governors(
        gain=gain * ones,
        t1=t1 * ones,
        t2=t2 * ones,
        t3=t3 * ones,
        lowest=-np.inf * ones,
        highest=np.inf * ones,
        deadband=0 * ones,
        damping=0 * ones,
    )
    generators = replace(grid.generators, damping=gain * ones)
    return replace(grid, generators=generators, governors=governors)


def state_space(machines, stiffness):
    """J, the inputs by node, and the edges' angles. The state is (θ − θ₀, θ′, x, y)."""
    edges, n, units = machines.network.edges, machines.network.size, len(machines.gain)
    b = np.eye(n)[:, edges.tail] - np.eye(n)[:, edges.head]
    at, m, (t1, t2, t3) = np.eye(n)[:, machines.node], machines.inertia[:, None], machines.lags
    t1, t3 = np.maximum(t1, 1e-6), np.maximum(t3, 1e-6)
    t2 = np.where(machines.lags[2] > 0, t2, t3)
    angle, speed, x, y = np.split(np.eye(2 * n - 1 + 2 * units), np.cumsum([n - 1, n, units]))
    across = b[1:].T @ angle
    friction = np.diag(machines.damping) + DAMPER_SECONDS * b * edges.weight @ b.T
    power = at @ ((t2 / t3)[:, None] * x + (1 - t2 / t3)[:, None] * y)
    system = np.vstack(
        (
            speed[1:] - speed[0],
            (power - b * stiffness @ across - friction @ speed) / m,
            (-machines.gain[:, None] * (at.T @ speed) - x) / t1[:, None],
            (x - y) / t3[:, None],
        )
    )
    return system, speed.T / m.T, across


def covariance_of(noise):
    own = np.diag(noise.amplitude**2)
    return own if noise.loadings is None else own + noise.loadings @ noise.loadings.T


def lyapunov_sigma(machines, stiffness, noise):
    """Each line's σ."""
    system, inputs, across = state_space(machines, stiffness)
    system, (scale, _) = scipy.linalg.matrix_balance(system, permute=False, separate=True)
    reduction = machines.network.reduction
    inputs = inputs / scale[:, None] @ reduction.share.toarray()
    forcing = inputs @ covariance_of(noise) @ inputs.T
    if noise.seconds is not None:
        forcing = np.linalg.solve(np.eye(len(system)) / noise.seconds - system, forcing)
        forcing = forcing + forcing.T
    covariance = scipy.linalg.solve_continuous_lyapunov(system, -forcing)
    outputs = reduction.from_equivalent @ across * scale
    return np.sqrt(np.maximum(np.einsum("ka,ka->k", outputs @ covariance, outputs), 0.0))
