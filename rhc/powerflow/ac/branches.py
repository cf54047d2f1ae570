"""What each branch carries, and the Jacobian of what leaves each bus. All is in per unit.

With δ = θ_from − θ_to − shift, y the series admittance over the tap, and y_from and y_to the
admittances that each end sees with the other shorted, the power into a branch is

    S_from = V_from² y_from* − V_from V_to y* exp(iδ)
    S_to = V_to² y_to* − V_from V_to y* exp(−iδ)

A table by bus has two rows: θ and V, or P and Q, or a shunt's P and Q at 1 per unit.
"""

from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Indices
from rhc.compiling import strictly
from rhc.lanes.indexing import at, each, gather
from rhc.lanes.trigonometry import cosine, sine, wrapped

P_FROM, Q_FROM, P_TO, Q_TO, DELTA = FLOW_ROWS = range(5)
"""The rows of a table of flows."""


class Branches(NamedTuple):
    """Lines and then closed switches. Arrays are padded to whole runs of lanes."""

    size: int
    tail: Indices
    head: Indices
    shift: Floats
    admittance: Floats
    """Rows of the real and imaginary parts of y_from, y_to and y."""
    forward: Indices
    """The Jacobian's block for the from bus's power by the to bus, as ``backward`` is the other."""
    backward: Indices


@strictly.compiled
def carry(branches: Branches, shunt: Floats, state: Floats, flows: Floats, outflow: Floats) -> None:
    """From θ and V by bus, fill the ``flows`` and what leaves each bus by branches and shunts."""
    angle, voltage, y = state[0], state[1], branches.admittance
    for run in each(branches.shift):
        across = gather(angle, branches.tail, run) - gather(angle, branches.head, run)
        flows[DELTA, run] = delta = wrapped(across - branches.shift[run])
        sending, receiving = (
            gather(voltage, branches.tail, run),
            gather(voltage, branches.head, run),
        )
        sin, cos = sending * receiving * sine(delta), sending * receiving * cosine(delta)
        g, b = y[4, run], y[5, run]
        flows[P_FROM, run] = y[0, run] * sending * sending - (g * cos + b * sin)
        flows[Q_FROM, run] = (b * cos - g * sin) - y[1, run] * sending * sending
        flows[P_TO, run] = y[2, run] * receiving * receiving - (g * cos - b * sin)
        flows[Q_TO, run] = (b * cos + g * sin) - y[3, run] * receiving * receiving
    for row in range(2):
        for bus in range(len(voltage)):
            outflow[row, at(bus)] = shunt[row, at(bus)] * voltage[at(bus)] ** 2
    for branch in range(branches.size):
        tail, head = at(branches.tail[at(branch)]), at(branches.head[at(branch)])
        outflow[0, tail] += flows[P_FROM, at(branch)]
        outflow[1, tail] += flows[Q_FROM, at(branch)]
        outflow[0, head] += flows[P_TO, at(branch)]
        outflow[1, head] += flows[Q_TO, at(branch)]


@strictly.compiled
def flow_slopes(branches: Branches, voltage: Floats, flows: Floats) -> Floats:
    """By branch, the derivatives of its four powers by δ, V_from and V_to."""
    slopes, y = np.empty((branches.size, 4, 3)), branches.admittance
    for branch in range(branches.size):
        ends = voltage[branches.tail[branch]], voltage[branches.head[branch]]
        for end in range(2):
            own, other, p, q = ends[end], ends[1 - end], 2 * end, 2 * end + 1
            g, b = y[p, branch], y[q, branch]
            mutual_p, mutual_q = flows[p, branch] - g * own**2, flows[q, branch] + b * own**2
            slopes[branch, p, 0] = (2 * end - 1) * mutual_q
            slopes[branch, q, 0] = (1 - 2 * end) * mutual_p
            slopes[branch, p, 1 + end] = mutual_p / own + 2 * g * own
            slopes[branch, q, 1 + end] = mutual_q / own - 2 * b * own
            slopes[branch, p, 2 - end] = mutual_p / other
            slopes[branch, q, 2 - end] = mutual_q / other
    return slopes


@strictly.compiled
def assemble(
    branches: Branches, shunt: Floats, voltage: Floats, flows: Floats, blocks: Floats
) -> None:
    """Fill the Jacobian of the outflow by θ and V, laid out as `rhc.powerflow.ac.blocks` says."""
    slopes = flow_slopes(branches, voltage, flows)
    blocks.fill(0.0)
    for row in range(2):
        by_angle, by_voltage = 2 * row, 2 * row + 1
        for bus in range(len(voltage)):
            blocks[bus, by_voltage] = 2 * shunt[row, bus] * voltage[bus]
        for branch in range(branches.size):
            tail, head = branches.tail[branch], branches.head[branch]
            ends = (tail, branches.forward[branch]), (branches.backward[branch], head)
            for end in range(2):
                (by_tail, by_head), power = ends[end], 2 * end + row
                blocks[by_tail, by_angle] += slopes[branch, power, 0]
                blocks[by_head, by_angle] -= slopes[branch, power, 0]
                blocks[by_tail, by_voltage] += slopes[branch, power, 1]
                blocks[by_head, by_voltage] += slopes[branch, power, 2]
