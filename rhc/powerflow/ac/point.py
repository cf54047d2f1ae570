"""The voltages of one island, with the flows that they give and the derivatives of both."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rhc.arrays import Complexes, Floats, Mask
from rhc.grid.model import BASE_MVA
from rhc.powerflow.ac.blocks import factorise_blocks, substitute_each, substitute_transposed
from rhc.powerflow.ac.branches import DELTA, P_FROM, P_TO, assemble, carry, flow_slopes
from rhc.powerflow.ac.circuit import Circuit
from rhc.powerflow.ac.newton import ground


@dataclass(frozen=True, eq=False)
class AcPoint:
    """Its fields are in per unit, as `rhc.powerflow.ac.branches` lays them out."""

    circuit: Circuit
    shunt: Floats
    state: Floats
    flows: Floats
    outflow: Floats

    @classmethod
    def at(cls, circuit: Circuit, shunt: Floats, state: Floats) -> Self:
        """With these angles and voltages, whether or not they solve a power flow."""
        flows, outflow = circuit.new_flows(), np.empty((2, circuit.size))
        carry(circuit.branches, shunt, state, flows, outflow)
        return cls(circuit, shunt, state, flows, outflow)

    @property
    def voltage(self) -> Floats:
        """Per unit by bus."""
        voltage: Floats = self.state[1]
        return voltage

    @property
    def delta(self) -> Floats:
        """The angle across each line in radians, less its phase shift."""
        return self.flows[DELTA, : len(self.circuit.lines)]

    @cached_property
    def power(self) -> Complexes:
        """The MW and Mvar into each line, with a row for its from end and one for its to end."""
        flows = BASE_MVA * self.flows[:DELTA, : len(self.circuit.lines)]
        return flows[::2] + 1j * flows[1::2]

    @cached_property
    def mva(self) -> Floats:
        """By line, at its worse end."""
        mva: Floats = abs(self.power).max(axis=0)
        return mva

    @cached_property
    def through(self) -> Complexes:
        """By line, the mean of the MW and Mvar that enter and those that leave."""
        sent, returned = self.power
        through: Complexes = (sent - returned) / 2
        return through

    @cached_property
    def absorbed(self) -> Complexes:
        """By line, the MW and Mvar that enter less those that leave."""
        absorbed: Complexes = self.power.sum(axis=0)
        return absorbed

    @cached_property
    def losses(self) -> Floats:
        """The MW lost by bus: half of each branch's, and what shunts draw beyond 1 per unit."""
        circuit = self.circuit
        half = (self.flows[P_FROM] + self.flows[P_TO])[: len(circuit.tail)] / 2
        series = np.bincount(np.append(circuit.tail, circuit.head), np.tile(half, 2), circuit.size)
        losses: Floats = BASE_MVA * (series + self.shunt[0] * (self.voltage**2 - 1))
        return losses

    @cached_property
    def power_slopes(self) -> Complexes:
        """The derivatives of ``power`` by end, by line, and by δ, V_from and V_to."""
        slopes = flow_slopes(self.circuit.branches, self.voltage, self.flows)
        by_power = BASE_MVA * slopes[: len(self.circuit.lines)].transpose(1, 0, 2)
        return by_power[::2] + 1j * by_power[1::2]

    @cached_property
    def jacobian(self) -> Floats:
        """The blocks of the outflow's derivatives by θ and V."""
        blocks = self.circuit.new_blocks()
        assemble(self.circuit.branches, self.shunt, self.voltage, self.flows, blocks)
        return blocks

    def along_lines(self, changes: Floats) -> Floats:
        """From changes of θ and V by bus to those of δ, V_from and V_to by line, case by case."""
        count = len(self.circuit.lines)
        tail, head = self.circuit.tail[:count], self.circuit.head[:count]
        angle, voltage = changes[:, 0], changes[:, 1]
        return np.stack((angle[:, tail] - angle[:, head], voltage[:, tail], voltage[:, head]), 1)


class Linearised:
    """How a point's θ and V follow small injections, which a distributed slack makes up for."""

    def __init__(self, point: AcPoint, held: Mask, support: Floats | float = 0.0) -> None:
        """Buses that are not ``held`` give this ``support``, which is −dQ/dV in per unit."""
        self._pattern, self._held, self._blocks = point.circuit.pattern, held, point.jacobian.copy()
        self._blocks[: len(held), 3] += support
        ground(self._pattern, held, self._blocks)
        factorise_blocks(self._pattern, self._blocks)

    def changes(self, injections: Floats, slack: Floats) -> Floats:
        """θ and V by bus for each case of MW and Mvar by bus. ``slack`` is one such case."""
        cases = np.concatenate((injections, slack[None])).copy() / BASE_MVA
        cases[:, 1, self._held] = 0.0
        substitute_each(self._pattern, self._blocks, cases)
        changes: Floats = (
            cases[:-1] - (cases[:-1, 0, 0] / cases[-1, 0, 0])[:, None, None] * cases[-1]
        )
        return changes

    def voltage_slopes(self, bus: int, slack: Floats) -> Floats:
        """Rows by bus of how one voltage follows a MW there, a Mvar, and a setpoint."""
        voltage, ground = rows = np.zeros((2, 2, len(self._held)))
        voltage[1, bus] = ground[0, 0] = 1.0
        for row in rows:
            substitute_transposed(self._pattern, self._blocks, *row)
        taken = slack * [np.ones(len(self._held)), ~self._held]
        mw, other = voltage - (voltage * taken).sum() / (ground * taken).sum() * ground
        return np.array([mw / BASE_MVA, other * ~self._held / BASE_MVA, other * self._held])
