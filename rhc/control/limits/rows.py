"""A limit at one dispatch, as the values and slopes of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from rhc.arrays import Floats, Ints, Mask
from rhc.risk.model import Assessment


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitRows:
    """Utilisations u, each of which keeps its limit while it is at most 1, and their slopes:

        du_i = Σ_j (on_mean_ij dμ_l + on_spread_ij ds_l) + on_dispatch_i · dp,    l = lines_ij

    Here μ is a line's mean angle, s its spread as a share of its limit, and p the dispatch in MW.
    On the AC network each term adds on_voltage_ij · dV_l, for the voltages at the line's two ends.
    A limit gives only these partial derivatives. A search takes them through the network.
    """

    values: Floats
    names: NDArray[np.object_]
    """What each row protects, such as a line's id. Prices and ``binding`` go by this name."""
    mw: Floats
    """The MW for which each row's utilisation rises by 1."""
    lines: Ints
    """The few lines that each row follows, counted as in the island's network."""
    on_mean: Floats
    on_spread: Floats
    curved: Mask
    """The rows that follow angles. Those that follow flows are all but linear in the dispatch."""
    on_dispatch: sparse.csr_array | None = None
    """A column a generator, for rows that follow its output directly. None if no row does."""
    on_voltage: Floats | None = None
    on_buses: sparse.csr_array | None = None
    """A column a bus, for rows that follow its voltage directly. None if no row does."""
    bend: Floats | None = None
    """A row b for which b bᵀ is u's curvature in the first line's μ and two voltages, or None."""

    @classmethod
    def of_flows(
        cls,
        assessment: Assessment,
        names: ArrayLike,
        lines: ArrayLike,
        shares: ArrayLike,
        mw: ArrayLike,
    ) -> Self:
        """Rows that keep Σ_j (a_j f_j + abs(a_j) m_j) within ``mw``.

        f is a line's mean flow and m its margin for risk, both in MW, and a is its share. The sum
        of the margins is enough however the lines' fluctuations are correlated.

        Args:
            lines: A table with a row for each name. ``shares`` is the same, or one number.
        """
        model, lines, mw = assessment.model, np.asarray(lines, np.intp), np.asarray(mw, np.float64)
        shares = np.asarray(shares, np.float64)
        flow = (shares * assessment.flow[lines]).sum(axis=1)
        margin = (abs(shares) * assessment.flow_margin[lines]).sum(axis=1)
        per_mw, by_voltage = shares / mw[:, None], assessment.flow_voltage_slope
        return cls(
            values=(flow + margin) / mw,
            names=np.asarray(names, np.object_),
            mw=mw,
            lines=lines,
            on_mean=per_mw * assessment.flow_slope[lines],
            on_spread=abs(per_mw) * (abs(model.network.weight) * model.limit)[lines],
            curved=np.zeros(len(mw), np.bool_),
            on_voltage=None if by_voltage is None else per_mw[..., None] * by_voltage[lines],
        )

    def __len__(self) -> int:
        return len(self.values)

    def along(self, mean: Floats, dispatch: Floats, voltages: Floats | None = None) -> Floats:
        """How each row follows changes of the means, the dispatch and the lines' voltages."""
        change: Floats = (self.on_mean * mean[self.lines]).sum(axis=1)
        if self.on_voltage is not None and voltages is not None:
            change += np.einsum("ijk,ijk->i", self.on_voltage, voltages[self.lines])
        return change if self.on_dispatch is None else change + self.on_dispatch @ dispatch


def gathered(parts: Sequence[LimitRows], order: Ints) -> LimitRows:
    """The rows that ``order`` lists, counting through all the parts from end to end."""
    parts = [part for part in parts if len(part)] or [_NO_ROWS]
    on_voltage = bend = None
    if any(part.on_voltage is not None for part in parts):
        on_voltage = _stacked([_or_zeros(p.on_voltage, (*p.lines.shape, 2)) for p in parts])[order]
        bend = np.concatenate([_or_zeros(part.bend, (len(part), 3)) for part in parts])[order]
    return LimitRows(
        values=np.concatenate([part.values for part in parts])[order],
        names=np.concatenate([part.names for part in parts])[order],
        mw=np.concatenate([part.mw for part in parts])[order],
        lines=_stacked([part.lines for part in parts])[order],
        on_mean=_stacked([part.on_mean for part in parts])[order],
        on_spread=_stacked([part.on_spread for part in parts])[order],
        curved=np.concatenate([part.curved for part in parts])[order],
        on_dispatch=_sparse(parts, [part.on_dispatch for part in parts], order),
        on_buses=_sparse(parts, [part.on_buses for part in parts], order),
        on_voltage=on_voltage,
        bend=bend,
    )


def _or_zeros(table: Floats | None, shape: tuple[int, ...]) -> Floats:
    return np.zeros(shape) if table is None else table


def _stacked(tables: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The tables one above the other, with the narrower ones filled up with zeros."""
    height, width = sum(map(len, tables)), max(table.shape[1] for table in tables)
    whole, first = np.zeros((height, width, *tables[0].shape[2:]), tables[0].dtype), 0
    for table in tables:
        whole[first : first + len(table), : table.shape[1]] = table
        first += len(table)
    return whole


def _sparse(
    parts: Sequence[LimitRows], tables: Sequence[sparse.csr_array | None], order: Ints
) -> sparse.csr_array | None:
    if not (widths := [table.shape[1] for table in tables if table is not None]):
        return None
    blocks = [
        sparse.csr_array((len(part), widths[0])) if table is None else table
        for part, table in zip(parts, tables, strict=True)
    ]
    return sparse.vstack(blocks, format="csr")[order]


_NO_ROWS = LimitRows(
    values=np.empty(0),
    names=np.empty(0, np.object_),
    mw=np.empty(0),
    lines=np.empty((0, 0), np.intp),
    on_mean=np.empty((0, 0)),
    on_spread=np.empty((0, 0)),
    curved=np.empty(0, np.bool_),
)
