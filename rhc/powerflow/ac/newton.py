"""Newton's method for one island's AC power flow, with a distributed slack.

It solves outflow(θ, V) = power + λ slack for θ, λ and the voltages that are not held. The first
bus keeps its angle. Grounding that bus makes the Jacobian regular, and a second solve then finds
the λ at which no power takes that path.
"""

import math

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.compiling import strictly
from rhc.powerflow.ac.blocks import BlockPattern, factorise_blocks, substitute
from rhc.powerflow.ac.branches import Branches, assemble, carry

_MOST_STEPS, _MOST_CUT_STEPS = 30, 8
_LONGEST_IN_VOLTAGE, _LONGEST_IN_ANGLE = 0.25, 0.8
_LEAST_VOLTAGE = 0.1


@strictly.compiled
def newton(
    branches: Branches,
    pattern: BlockPattern,
    shunt: Floats,
    power: Floats,
    slack: Floats,
    held: Mask,
    state: Floats,
    flows: Floats,
    outflow: Floats,
    last_step: float,
) -> float:
    """Move ``state`` to the solution and fill its flows. Returns λ, or NaN if none was found."""
    size = len(held)
    blocks = np.empty((size + 2 * len(pattern.row), 4))
    step, along, taken, cut = np.empty((2, size)), np.empty((2, size)), 0.0, 0
    carry(branches, shunt, state, flows, outflow)
    for _ in range(_MOST_STEPS):
        assemble(branches, shunt, state[1], flows, blocks)
        ground(pattern, held, blocks)
        factorise_blocks(pattern, blocks)
        for row in range(2):
            for bus in range(size):
                free = not (row and held[bus])
                step[row, bus] = free * (
                    power[row, bus] + taken * slack[row, bus] - outflow[row, bus]
                )
                along[row, bus] = free * slack[row, bus]
        substitute(pattern, blocks, step[0], step[1])
        substitute(pattern, blocks, along[0], along[1])
        more, longest = -step[0, 0] / along[0, 0], 0.0
        for bus in range(size):
            step[0, bus] += more * along[0, bus]
            step[1, bus] += more * along[1, bus]
            longest = max(longest, abs(step[1, bus]) / _LONGEST_IN_VOLTAGE)
        for branch in range(branches.size):
            turn = step[0, branches.tail[branch]] - step[0, branches.head[branch]]
            longest = max(longest, abs(turn) / _LONGEST_IN_ANGLE)
        share, cut = 1 / max(longest, 1.0), cut + (longest > 1)
        taken += share * more
        for bus in range(size):
            state[0, bus] += share * step[0, bus]
            state[1, bus] += share * step[1, bus]
            if cut > _MOST_CUT_STEPS or not state[1, bus] > _LEAST_VOLTAGE:
                return math.nan
        carry(branches, shunt, state, flows, outflow)
        if longest < last_step:
            return float(taken)
    return math.nan


@strictly.compiled
def ground(pattern: BlockPattern, held: Mask, blocks: Floats) -> None:
    """Tie the first bus's angle to ground, and make each ``held`` bus's row of Q say dV = 0."""
    size, entries = len(held), len(pattern.row)
    blocks[0, 0] += abs(blocks[0, 0]) + 1.0
    for bus in range(size):
        if held[bus]:
            blocks[bus, 2], blocks[bus, 3] = 0.0, 1.0
    for entry in range(entries):
        if held[pattern.row[entry]]:
            blocks[size + entry, 2] = blocks[size + entry, 3] = 0.0
        if held[pattern.column[entry]]:
            blocks[size + entries + entry, 2] = blocks[size + entries + entry, 3] = 0.0
