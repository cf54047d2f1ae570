"""A sparse linear programme, built a block at a time and solved by HiGHS.

A block is a table with a row a period. Its columns are given as a table of indices, in which
``NONE`` stands for the constant 0 and ``ONE`` for the constant 1.
"""

import zlib
from collections.abc import Mapping
from typing import TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rhc.arrays import Floats, Ints, Mask
from rhc.optimise.constraints import SolverError

NONE, ONE = -1, 0
TIE_BREAK = 1e-3
"""A charge a MWh that only breaks ties, so that nothing cycles or chatters for no gain."""

Term: TypeAlias = tuple[ArrayLike, Ints]
"""Coefficients and columns. A third axis, if either has one, is summed."""
Basis: TypeAlias = Mapping[str, Ints]
"""The keys of the basic columns and of the rows that bind, and the last period."""

_PERIOD_BIT, _BLOCK_BIT = 32, 47
_STATUS = highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic


class Programme:
    """A linear programme, made anew for each decision: a kept one would not resume exactly."""

    def __init__(self, periods: int) -> None:
        self._periods, self._highs = periods, highspy.Highs()
        self._set(output_flag=False, parallel="off")
        self._column_keys, self._row_keys = [np.zeros(1, np.intp)], [np.empty(0, np.intp)]
        self._highs.addVar(1.0, 1.0)
        self._values, self._integral = np.ones(1), False

    def columns(
        self, name: str, where: Mask, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0
    ) -> Ints:
        """Add a variable at each true place of a table."""
        first, count = self._highs.getNumCol(), int(where.sum())
        columns = np.full(where.shape, NONE, np.intp)
        if not count:
            return columns
        costs, lowers, uppers = (_at(where, values) for values in (cost, lower, upper))
        starts, nothing = np.zeros(count, np.int32), np.empty(0, np.int32)
        _check(self._highs.addCols(count, costs, lowers, uppers, 0, starts, nothing, np.empty(0)))
        self._column_keys.append(_keys(name, *where.nonzero()))
        columns[where] = np.arange(first, first + count)
        return columns

    def rows(
        self, name: str, where: Mask, lower: ArrayLike, upper: ArrayLike, *terms: Term
    ) -> Ints:
        """Add lower ≤ Σ terms ≤ upper at each true place of a table, and return their indices."""
        added = np.full(where.shape, NONE, np.intp)
        if not (count := int(where.sum())):
            return added
        added[where] = self._highs.getNumRow() + np.arange(count)
        entries = []
        for term in terms:
            factors, columns = (_by_row(where, each) for each in np.broadcast_arrays(*term))
            used = (columns != NONE) & (factors != 0)
            entries.append((factors[used], used.nonzero()[0], columns[used]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), (count, self._highs.getNumCol()))
        layout = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _check(self._highs.addRows(count, _at(where, lower), _at(where, upper), *layout))
        self._row_keys.append(_keys(name, *where.nonzero()))
        return added

    def soft_rows(
        self,
        name: str,
        places: tuple[Ints, Ints],
        bounds: tuple[Floats, Floats],
        term: tuple[Floats, Ints],
        penalty: Floats,
    ) -> None:
        """Add a list of rows, each with its period and a label, that may be broken at a price."""
        each = np.ones((1, len(penalty)), np.bool_)
        under, over = (self.columns(name, each, 0.0, np.inf, penalty) for _ in range(2))
        self.rows(name, each, *bounds, (term[0][None], term[1][None]), (1.0, under), (-1.0, over))
        self._column_keys[-2:] = (_keys(f"{name} {side}", *places) for side in ("under", "over"))
        self._row_keys[-1] = _keys(name, *places)

    def bound(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of these variables."""
        real = columns > ONE
        bounds = _at(real, lower), _at(real, upper)
        _check(self._highs.changeColsBounds(int(real.sum()), columns[real], *bounds))

    def make_integral(self, columns: Ints, *, gap: float, nodes: int) -> None:
        """The search stops by its gap or its count of nodes, never by time, so that it repeats."""
        chosen = columns[columns > ONE]
        self._highs.changeColsIntegrality(len(chosen), chosen, np.ones(len(chosen), np.uint8))
        self._set(mip_rel_gap=gap, mip_max_nodes=nodes)
        # These two take half of a commitment's time, and find nothing that the others do not.
        self._set(mip_heuristic_run_rins=False, mip_heuristic_run_root_reduced_cost=False)
        self._highs.clearSolver()
        self._integral = len(chosen) > 0

    def suggest(self, columns: Ints, values: Mask) -> None:
        """Have the next search try these values of its binaries first."""
        real = columns > ONE
        self._highs.setSolution(int(real.sum()), columns[real].astype(np.int32), _at(real, values))

    def start_from(self, basis: Basis) -> None:
        """Start from the basis of the same programme as it stood one period earlier."""
        last = int(basis["last"][0])
        columns, rows = (_later(keys, last) for keys in (self._column_keys, self._row_keys))
        start = highspy.HighsBasis()
        start.col_status = [_STATUS[basic] for basic in np.isin(columns, basis["basic"]).tolist()]
        start.row_status = [_STATUS[not tight] for tight in np.isin(rows, basis["tight"]).tolist()]
        start.alien = True  # HiGHS then mends its size and its rank
        self._highs.setBasis(start)

    def basis(self) -> Basis:
        basis = self._highs.getBasis()
        columns, rows = (
            np.array([each.value for each in statuses], np.intp) == _STATUS[True].value
            for statuses in (basis.col_status, basis.row_status)
        )
        return {
            "basic": np.concatenate(self._column_keys)[columns],
            "tight": np.concatenate(self._row_keys)[~rows],
            "last": np.array([self._periods - 1]),
        }

    def solve(self) -> None:
        """Raises ``SolverError`` if there is no solution, even from a cold start."""
        for _ in range(2):
            self._highs.run()
            status, solution = self._highs.getModelStatus(), self._highs.getSolution()
            stopped = self._integral and status == highspy.HighsModelStatus.kSolutionLimit
            if (status == highspy.HighsModelStatus.kOptimal or stopped) and solution.value_valid:
                self._values = np.append(solution.col_value, 0.0)
                return
            self._highs.clearSolver()
        raise SolverError(f'HiGHS ended with "{self._highs.modelStatusToString(status)}"')

    def __getitem__(self, columns: Ints) -> Floats:
        """The values of these columns in the last solution."""
        return self._values[columns]

    def duals(self, rows: Ints) -> Floats:
        """What a unit more on the bounds of each of these rows would add to the last solution."""
        return np.append(self._highs.getSolution().row_dual, 0.0)[rows]

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))


def earlier(columns: Ints) -> Ints:
    """Each period's predecessor; nothing for the first."""
    return np.vstack((np.full((1, columns.shape[1]), NONE), columns[:-1]))


def _check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the programme")


def _at(where: Mask, values: ArrayLike) -> Floats:
    return np.broadcast_to(np.asarray(values, np.float64), where.shape)[where]


def _by_row(where: Mask, table: np.ndarray) -> np.ndarray:
    deep = table if table.ndim == 3 else table[..., None]
    chosen: np.ndarray = np.broadcast_to(deep, (*where.shape, deep.shape[-1]))[where]
    return chosen


def _keys(name: str, period: Ints, place: Ints) -> Ints:
    """What identifies a column or a row from one programme to the next."""
    block = 1 + zlib.crc32(name.encode()) % 0xFFFF
    return block << _BLOCK_BIT | period << _PERIOD_BIT | place


def _later(blocks: list[Ints], last: int) -> Ints:
    keys = np.concatenate(blocks)
    period = (keys & (1 << _BLOCK_BIT) - 1) >> _PERIOD_BIT
    later: Ints = keys + (np.minimum(period + 1, last) - period << _PERIOD_BIT)
    return later
