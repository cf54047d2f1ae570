"""A full AC N-1 and a search for the nose, by PYPOWER's Newton method on a snapshot.

PYPOWER has one slack bus, so rounds of its solve share the slack and keep the Mvar limits.
"""

import warnings
from pathlib import Path

import numpy as np
from pypower.api import ext2int, makeYbus, newtonpf, ppoption
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import sim
from sim.screening.stored import StoredHorizon
from sim.store.database import Store
from tests.rhc.grid.peer_flow import parsed

OPTIONS = ppoption(VERBOSE=0, PF_TOL=1e-8, PF_MAX_IT=12)


class Peer:
    """``gain`` and ``highest`` are by the snapshot's generator, and ``rating`` by its branch."""

    def __init__(self, snapshot, gain, highest, rating=None):
        whole = parsed(Path(snapshot).read_text("utf-8"))
        whole.pop("gencost", None)
        case, kept = ext2int(whole), whole["gen"][:, 7] > 0
        self.bus, self.branch, self.base = case["bus"], case["branch"], case["baseMVA"]
        self.gen, self.gain, self.highest = whole["gen"][kept], gain[kept], highest[kept]
        self.at = case["order"]["bus"]["e2i"][self.gen[:, 0].astype(int)].astype(int)
        self.rating = None if rating is None else rating[case["order"]["branch"]["status"]["on"]]

    def solve(self, *, line=None, unit=None, scale=1.0, start=None):
        """The voltages and each branch's MVA, or None. A ``scale`` lifts the units' maxima."""
        bus, gen, size = self.bus, self.gen, len(self.bus)
        branch, on = self.branch.copy(), np.arange(len(gen)) != unit
        branch[:, 10] = np.arange(len(branch)) != line
        admittance, at_from, at_to = makeYbus(self.base, bus, branch)
        least, most = (np.bincount(self.at, gen[:, column] * on, size) for column in (4, 3))
        load, mw = scale * (bus[:, 2] + 1j * bus[:, 3]), scale * gen[:, 1] * on
        highest = np.maximum(self.highest, mw) if scale == 1 else np.inf
        setpoint, held, mvar = bus[:, 7], most > least, least.copy()
        voltage = setpoint * np.exp(1j * np.radians(bus[:, 8])) if start is None else start
        extra, returns = (scale * gen[:, 1] * ~on).sum(), np.zeros(size)
        for _ in range(60):
            if not held.any():
                return None
            given = _shared(mw, self.gain * on, highest, extra)
            served = load * (1 - (mw.sum() + extra - given.sum()) / load.real.sum())
            power = np.bincount(self.at, given, size) + 1j * mvar - served
            pv, pq = np.flatnonzero(held), np.flatnonzero(~held)
            ref = pv[[(most - least)[pv].argmax()]]
            voltage = np.where(held, setpoint * voltage / abs(voltage), voltage)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                voltage, solved, _ = newtonpf(
                    admittance, power / self.base, voltage, ref, pv[pv != ref], pq, OPTIONS
                )
            if not solved:
                return None
            supplied = self.base * voltage * (admittance @ voltage).conj() + served
            extra += (more := supplied.real.sum() - given.sum())
            if abs(more) > 0.5:
                continue
            above, below = supplied.imag > most + 1e-3, supplied.imag < least - 1e-3
            freed = (most > least) & ~held & (returns < 2)
            freed &= np.where(mvar == most, abs(voltage) > setpoint, abs(voltage) < setpoint)
            if not (held & (above | below) | freed).any() and abs(more) < 1e-2:
                ends = [voltage[branch[:, n].astype(int)] for n in (0, 1)]
                flows = [
                    v * (y @ voltage).conj() for v, y in zip(ends, (at_from, at_to), strict=True)
                ]
                return voltage, self.base * np.abs(flows).max(axis=0)
            mvar = np.where(held, np.where(above, most, least), mvar)
            held, returns = held & ~above & ~below | freed, returns + freed
        return None

    def worst_outages(self):
        """The highest loading after a line's outage and after a unit's, and the lowest voltage."""
        lines = [self.solve(line=n) for n in range(len(self.branch)) if not self._splits(n)]
        units = [self.solve(unit=n) for n in range(len(self.gen))]
        loadings = (
            max((each[1] / self.rating).max() for each in kind if each) for kind in (lines, units)
        )
        return *loadings, min(abs(each[0]).min() if each else 0.0 for each in lines + units)

    def margin(self, step=0.02, least=0.001):
        """The share by which all load and output can grow."""
        scale, start = 1.0, None
        while step >= least:
            if found := self.solve(scale=scale + step, start=start):
                scale, start = scale + step, found[0]
            else:
                step /= 2
        return scale - 1

    def _splits(self, line):
        ends = np.delete(self.branch, line, axis=0)[:, :2].astype(int).T
        graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), (len(self.bus),) * 2)
        return connected_components(graph, directed=False)[0] > 1


def peer_at(run, row):
    """For one horizon of a run on a connected grid, with our governors and emergency ratings."""
    time = run.horizons["time"].iloc[row].isoformat()
    [snapshot] = sim.export(run.folder, snapshot=time, to=run.folder / "peer.m")
    with Store(run.folder) as store:
        horizon = StoredHorizon(store, row)
        [state] = horizon.states
    gain, highest = np.zeros((2, len(state.dispatch)))
    gain[state.units], highest[state.units] = state.gain, state.output + state.room[0]
    return Peer(snapshot, gain, highest, horizon.emergency_rating)


def _shared(mw, gain, highest, extra):
    low, high = -1e4, 1e4
    for _ in range(60):
        level = (low + high) / 2
        given = np.where(gain > 0, np.minimum(mw + level * gain / gain.mean(), highest), mw)
        low, high = (level, high) if given.sum() < mw.sum() + extra else (low, level)
    return given
