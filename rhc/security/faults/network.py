"""An island's admittance matrix, with its loads as impedances, before, in and after a fault."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rhc.arrays import Complexes, Floats, Ints
from rhc.powerflow.ac.blocks import factorise_blocks
from rhc.powerflow.ac.circuit import Circuit

FAULT_REACTANCE = 1e-4
"""Per unit: a bolted fault."""

# Per unit. It keeps the matrix regular where an opened line leaves a bus with nothing on it.
_LEAK = 1e-7


@dataclass(frozen=True, eq=False)
class LinearNetwork:
    """Everything is in per unit, and counted within the circuit."""

    circuit: Circuit
    entries: Complexes
    """By branch, rows of its four admittances: from-from, from-to, to-from and to-to."""
    load: Complexes
    """The admittance of all that each bus draws."""

    @classmethod
    def drawing(cls, circuit: Circuit, voltage: Complexes, injected: Complexes) -> Self:
        """With the loads under which these currents by bus give these voltages."""
        count, tail, head = len(circuit.tail), circuit.tail, circuit.head
        parts = circuit.branches.admittance[:, :count]
        at_from, at_to, series = parts[::2] + 1j * parts[1::2]
        shift = np.exp(1j * circuit.branches.shift[:count])
        entries = np.array([at_from, -series * shift, -series / shift, at_to])
        drawn = injected.copy()
        np.subtract.at(drawn, tail, entries[0] * voltage[tail] + entries[1] * voltage[head])
        np.subtract.at(drawn, head, entries[2] * voltage[tail] + entries[3] * voltage[head])
        return cls(circuit, entries, drawn / voltage + _LEAK)

    def factors(self, sources: Floats, faulted: int | None, opened: int | None) -> Floats:
        """L D U with these 1 / x′ by bus, any bus ``faulted`` and any branch ``opened``."""
        circuit, entries = self.circuit, self.entries.copy()
        if opened is not None:
            entries[:, opened] = 0.0
        matrix = np.zeros(circuit.size + 2 * len(circuit.pattern.row), np.complex128)
        matrix[: circuit.size] = self.load - 1j * sources
        if faulted is not None:
            matrix[faulted] -= 1j / FAULT_REACTANCE
        count, branches = len(circuit.tail), circuit.branches
        places = circuit.tail, branches.forward[:count], branches.backward[:count], circuit.head
        np.add.at(matrix, np.concatenate(places), entries.ravel())
        # As a block, g + jb turns a voltage's two parts into a current's.
        blocks = np.column_stack((matrix.real, -matrix.imag, matrix.imag, matrix.real))
        factorise_blocks(circuit.pattern, blocks)
        return blocks

    def parts(self, opened: int | None) -> Ints:
        """By bus, 0 or 1: which part of the island it is in once this branch is open."""
        circuit = self.circuit
        if opened is None:
            return np.zeros(circuit.size, np.intp)
        ends = np.delete(circuit.tail, opened), np.delete(circuit.head, opened)
        graph = sparse.csr_array((np.ones(len(ends[0])), ends), (circuit.size, circuit.size))
        return np.asarray(connected_components(graph, directed=False)[1], np.intp)
