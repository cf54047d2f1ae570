"""How far the noise lowers the voltages beyond the linear model.

A line absorbs Mvar with the square of its current, so any swing of its flow costs more than it
gives back. A voltage that the linear model has u deviations out is then lower by

    m (1 + ρ² (u² − 1))

where m is the mean of that fall, and ρ the voltage's correlation with the flows that cause it.
"""

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.grid.model import BASE_MVA
from rhc.powerflow.ac.point import AcPoint


def absorbed(point: AcPoint, covariance: Floats) -> Floats:
    """The mean MW and Mvar that the lines take at each bus, under this covariance by line."""
    circuit, lines = point.circuit, len(point.delta)
    across = covariance[:lines, 0, 0] * point.voltage[_ends(point)].prod(axis=0)
    across += covariance[:lines, 1, 1] + covariance[:lines, 2, 2] - 2 * covariance[:lines, 1, 2]
    power = BASE_MVA * circuit.series[:lines].conj() * across / 2
    return np.array([_at_buses(point, np.array([x, x])) for x in (power.real, power.imag)])


def sag_at_bounds(point: AcPoint, covariance: Floats, mean: Floats, scores: Floats) -> Floats:
    """By bus, the fall in per unit at its upper bound, and that at its lower one.

    ρ is taken from the bus's own lines.

    Args:
        covariance: That of δ and the two voltages, by line and then by bus.
        scores: How many of the noise's deviations each voltage is out at its bounds.
    """
    lines = len(point.delta)
    of_lines, variance = covariance[:lines], abs(covariance[lines:, 1, 1]) + 1e-300
    weight = abs(point.circuit.series[:lines].imag)
    shared = _at_buses(point, weight * of_lines[:, 0, 1:].T ** 2) / variance
    whole = _at_buses(point, np.tile(weight * of_lines[:, 0, 0], (2, 1)))
    bend = mean * np.clip(shared / (whole + 1e-300), 0.0, 1.0) * np.maximum(scores**2 - 1, 0.0)
    # Where the parabola turns back, what is not correlated sets the tail.
    sag: Floats = mean + np.array([np.minimum(bend, 0.0), np.maximum(bend, 0.0)])
    return sag


def _ends(point: AcPoint) -> Ints:
    return np.array([point.circuit.tail, point.circuit.head])[:, : len(point.delta)]


def _at_buses(point: AcPoint, by_end: Floats) -> Floats:
    return np.bincount(_ends(point).ravel(), by_end.ravel(), point.circuit.size).astype(np.float64)
