"""The network's variables in a programme, and its equations in them.

They are the changes of θ and of V by bus, and of Q at each bus that holds its voltage. Across a
closed switch, θ and V differ by a millionth of what it carries, which no solver can resolve. So a
stiff branch of admittance y has two variables of its own, which stand for that power:

    u = y dδ        w = y (dV_from / tap − dV_to)
"""

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.optimise.sparse_qp import Triplets
from rhc.powerflow.ac.branches import flow_slopes
from rhc.powerflow.ac.flow import AcFlow

# Per unit of admittance.
_STIFF = 2e3
_UPPER = np.triu_indices(4)


class NetworkVariables:
    def __init__(self, flow: AcFlow) -> None:
        self._point, circuit = flow.point, flow.point.circuit
        self._circuit, self._held, size = circuit, np.flatnonzero(flow.held), circuit.size
        self._stiff = stiff = np.flatnonzero(abs(circuit.series) > _STIFF)
        self.count = 2 * size + len(self._held) + 2 * len(stiff)
        self.equations = 2 * size + 2 * len(stiff)
        self.of_buses: Ints = np.append(size + np.arange(size), np.full(size, -1))
        """The variable of each bus's V, and then that of its Q or −1 for none."""
        self.of_buses[size + self._held] = 2 * size + np.arange(len(self._held))
        self._ends = np.column_stack((circuit.tail, circuit.head, circuit.tail, circuit.head))
        self._ends[:, 2:] += size
        self._own = self.count - 2 * len(stiff) + np.arange(2 * len(stiff)).reshape(-1, 2)
        self._columns = self._ends.copy()
        """The four variables of each branch, from which ``_basis`` gives δ, V_from and V_to."""
        self._columns[stiff, ::2] = self._own
        self._basis = np.tile(
            [[1.0, -1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]], (len(self._ends), 1, 1)
        )
        impedance, tap = 1 / abs(circuit.series[stiff]), circuit.tap[stiff]
        self._basis[stiff, 0, 0], self._basis[stiff, 0, 1] = impedance, 0.0
        self._basis[stiff, 1, 2], self._basis[stiff, 1, 3] = tap * impedance, tap

    def rows(self, places: Ints, branches: Ints, slopes: Floats) -> Triplets:
        """Rows at these places, each with these slopes by one branch's δ, V_from and V_to."""
        values = np.einsum("ki,kij->kj", slopes, self._basis[branches])
        row, end = np.nonzero(values)
        return Triplets(places[row], self._columns[branches[row], end], values[row, end])

    def squares(self, branches: Ints, slopes: Floats) -> Triplets:
        """The upper triangle of Σ b bᵀ, for rows b that are given as in :meth:`rows`."""
        values, columns = (
            np.einsum("ki,kij->kj", slopes, self._basis[branches]),
            self._columns[branches],
        )
        first, second = columns[:, _UPPER[0]], columns[:, _UPPER[1]]
        products = values[:, _UPPER[0]] * values[:, _UPPER[1]]
        return Triplets(np.minimum(first, second), np.maximum(first, second), products)

    def along_lines(self, x: Floats) -> Floats:
        """The changes of δ, V_from and V_to that these variables give, with a row a line."""
        count = len(self._circuit.lines)
        changes: Floats = np.einsum("kij,kj->ki", self._basis[:count], x[self._columns[:count]])
        return changes

    def balance(self) -> list[Triplets]:
        """The P that leaves each bus, then its Q less its units', and then what ties u and w."""
        circuit, point, size, stiff = self._circuit, self._point, self._circuit.size, self._stiff
        slopes = flow_slopes(circuit.branches, point.voltage, point.flows) @ self._basis
        buses, every = self._ends[:, [0, 2, 1, 3], None], np.arange(2 * size)
        ties = 2 * size + np.arange(2 * len(stiff)).reshape(-1, 2)
        one, impedance = np.ones(len(stiff)), 1 / abs(circuit.series[stiff])
        signs = np.column_stack((one, -one, 1 / circuit.tap[stiff], -one))
        return [
            Triplets(buses.repeat(4, axis=2), self._columns[:, None].repeat(4, axis=1), slopes),
            Triplets(every, size + every % size, 2 * point.shunt * point.voltage),
            Triplets(
                size + self._held, self.of_buses[size + self._held], -np.ones(len(self._held))
            ),
            Triplets(ties.repeat(2, axis=1), self._ends[stiff], signs),
            Triplets(ties, self._own, -np.column_stack((impedance, impedance))),
        ]
