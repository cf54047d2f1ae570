"""AC power flows of ACTIVSg2000, warm and after each line's outage, against lightsim2grid.

Each side reads the case for itself, and has one slack bus, no Mvar limits and the same start.
The peer is given its fastest method, and stops at a mismatch that ours is checked to be within.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import LSGrid, init_from_matpower

from benchmarks.measuring import Row, case, median_seconds
from rhc import Grid, read_grid
from rhc.arrays import Complexes, Floats
from rhc.grid.ac_data import AcData
from rhc.grid.model import BASE_MVA, REFERENCE_BUS
from rhc.grid.network import islands
from rhc.powerflow.ac.circuit import circuit_of
from rhc.powerflow.ac.flow import AcCase, AcFlow, Slack, power_flow
from rhc.risk.worst_outages import OutageFactors

_TOLERANCE_MVA, _MOST_STEPS = 1e-6, 100
_SAME_VOLTAGE = 1e-7
_METHODS = "NR_KLU", "NRSing_KLU", "FDPF_XB_KLU", "FDPF_BX_KLU"
_ROUNDS, _OUTAGES = 5, 100


def rows() -> Iterator[Row]:
    grid, peer = read_grid(path := case("case_ACTIVSg2000")), init_from_matpower(path)
    peer.deactivate_result_computation()
    ours = _Ours(grid)
    yield _warm(ours, peer)
    yield _outages(grid, ours, peer)


class _Ours:
    """The case's own power flow, as MATPOWER poses it."""

    def __init__(self, grid: Grid) -> None:
        data, units, buses = AcData.of(grid), grid.generators, grid.buses
        on = units.in_service
        self.case = AcCase(
            circuit=circuit_of(grid, islands(grid)),
            load=np.array([buses.load - data.shunt_mw, buses.load_mvar]),
            fixed=np.zeros((2, len(buses))),
            shunt=np.array([data.shunt_mw, -buses.shunt_mvar]),
            unit_bus=units.bus[on],
            min_mvar=np.full(on.sum(), -1e5),
            max_mvar=np.full(on.sum(), 1e5),
        )
        self.output, self.regulation = units.output[on], self.case.regulation(units.voltage[on])
        self.room = 1e5 * (buses.bus_type[units.bus[on]] == REFERENCE_BUS)

    def solve(self, start: Floats | None, *, share: float = 1.0, line: int | None = None) -> AcFlow:
        own, output = self.case if share == 1 else self.case.scaled(share), share * self.output
        own = own if line is None else replace(own, circuit=own.circuit.without(line))
        slack = Slack(np.ones(len(output)), output - self.room, output + self.room)
        flow = power_flow(own, output, self.regulation, slack, start, mvar_limits=False)
        assert flow is not None
        return flow


def _warm(ours: _Ours, peer: LSGrid) -> Row:
    """From the solution at 1% less load and output."""
    start = ours.solve(None, share=0.99).point.state
    phasors = _phasors(start)

    def theirs(method: AlgorithmType) -> Callable[[], Complexes]:
        (own := peer.copy()).change_algorithm(method)
        return lambda: own.ac_pf(phasors.copy(), _MOST_STEPS, _TOLERANCE_MVA)

    return _race("warm AC power flow, ACTIVSg2000", lambda: [ours.solve(start)], theirs, 40, 1.0)


def _outages(grid: Grid, ours: _Ours, peer: LSGrid) -> Row:
    """Scaled from a sample of the lines whose loss splits nothing."""
    meshed = np.flatnonzero(~OutageFactors.of(grid, *islands(grid)).islanding)
    # The peer numbers its transformers after its lines.
    ends = [(each.bus1_id, each.bus2_id) for each in (*peer.get_lines(), *peer.get_trafos())]
    own = list(zip(grid.lines.from_bus.tolist(), grid.lines.to_bus.tolist(), strict=True))
    line_of = np.empty(len(own), np.intp)
    line_of[np.lexsort(np.transpose(ends))] = np.lexsort(np.transpose(own))
    among = np.flatnonzero(np.isin(line_of, meshed))
    sample = np.sort(np.random.default_rng(0).choice(among, _OUTAGES, replace=False))
    start = ours.solve(None).point.state

    def theirs(method: AlgorithmType) -> Callable[[], Complexes]:
        (own := peer.copy()).change_algorithm(method)
        analysis = ContingencyAnalysisCPP(own)
        analysis.change_algorithm(method)
        analysis.nb_thread = 1
        analysis.add_multiple_n1(sample.tolist())

        def compute() -> Complexes:
            analysis.compute(_phasors(start), _MOST_STEPS, _TOLERANCE_MVA)
            return analysis.get_voltages()

        return compute

    def solve() -> list[AcFlow]:
        return [ours.solve(start, line=line) for line in line_of[sample].tolist()]

    work = f"N-1 by {len(meshed):,} AC power flows, ACTIVSg2000"
    return _race(work, solve, theirs, 1, len(meshed) / _OUTAGES)


def _race(
    work: str,
    ours: Callable[[], list[AcFlow]],
    theirs: Callable[[AlgorithmType], Callable[[], Complexes]],
    repeats: int,
    scale: float,
) -> Row:
    flows, calls, gaps = ours(), {"rhc": ours}, {}
    assert max(map(_mismatch, flows)) < _TOLERANCE_MVA
    voltages = np.array([_phasors(flow.point.state) for flow in flows])
    for method in _METHODS:
        found = np.atleast_2d((call := theirs(getattr(AlgorithmType, method)))())
        if found.size and found.all():  # else it has diverged
            turned = found * np.exp(1j * np.angle(voltages[:, :1] / found[:, :1]))
            calls[method], gaps[method] = call, abs(turned - voltages).max()
    # A shared machine has slow spells, so they take turns and each gives its best.
    time = partial(median_seconds, repeats=repeats)
    turns = [[time(call) for call in calls.values()] for _ in range(_ROUNDS)]
    seconds = dict(zip(calls, scale * np.min(turns, axis=0), strict=True))
    best = min(gaps, key=seconds.__getitem__)
    assert gaps[best] < _SAME_VOLTAGE, f"the voltages are {gaps[best]:.1e} per unit apart"
    remark = f"by its `{best}`; voltages {gaps[best]:.0e} per unit apart"
    return Row(work, seconds["rhc"], "lightsim2grid", seconds[best], remark)


def _mismatch(flow: AcFlow) -> float:
    """The most MW or Mvar by which a bus is out of balance."""
    mw = flow.case.at_buses(flow.output) - flow.served[0] - BASE_MVA * flow.point.outflow[0]
    return max(abs(mw).max(), abs(flow.bus_mvar[~flow.held]).max())


def _phasors(state: Floats) -> Complexes:
    return state[1] * np.exp(1j * state[0])
