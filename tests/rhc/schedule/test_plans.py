"""The scheduler's programmes against enumeration and the risk model's own power flow."""

import tracemalloc
from itertools import groupby, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhc.grid.network import islands
from rhc.grid.readers.formats import read_grid
from rhc.powerflow.lossless import settle
from rhc.schedule.commitment import commit
from rhc.schedule.dispatch import Charge
from rhc.schedule.fleet import Fleet
from rhc.schedule.look_ahead import Window
from rhc.schedule.options import Operation
from rhc.schedule.periods import Periods
from rhc.schedule.programme import Programme
from rhc.schedule.status import Trajectories, UnitStatus
from rhc.schedule.topology import Topology
from tests.grids import incidence, make_grid

NO_STORES = Charge(np.empty(0), np.empty(0))


def triangle(folder, generators, shift=0):
    """Equal lines rated 90 MW, and 110 in an emergency, with the load at the third bus."""
    bus, line = "inertia = 1, damping = 1, noise = 0", "weight = 1000, rating = 90"
    line += ", emergency_rating = 110"
    (folder / "grid.toml").write_text(f"""
        bus = [{{ id = 1, {bus} }}, {{ id = 2, {bus} }}, {{ id = 3, load = 150, {bus} }}]
        line = [
            {{ from = 1, to = 2, {line}, shift = {shift} }},
            {{ from = 2, to = 3, {line} }},
            {{ from = 1, to = 3, {line} }},
        ]
        generator = [{", ".join(f"{{ {each} }}" for each in generators)}]
    """)
    grid = read_grid(folder / "grid.toml")
    every = np.ones(len(generators), bool)
    return Fleet(
        grid=grid,
        can_run=every,
        must_take=~every,
        weather_driven=~every,
        ramp=grid.generators.ramp,
        ramp_down=grid.generators.ramp,
        by_file=~every,
        has_trajectories=True,
        horizon_minutes=60,
        operation=Operation(commit=True),
    )


def hourly(fleet, demand, *, secure=False, margin=0.0):
    grid, count = fleet.grid, len(demand)
    return Periods(
        hours=np.ones(count),
        demand=np.outer(demand, [0, 0, 1]).astype(float),
        **dict.fromkeys(("least_flow", "most_flow", "inflow"), np.zeros((count, 0))),
        surcharge=np.zeros((count, len(grid.generators))),
        available=np.tile(grid.generators.maximum, (count, 1)),
        intact=np.ones((count, len(grid.generators)), bool),
        topologies=(Topology(grid, np.ones(3, bool)),) * count,
        capacity=np.full((count, 3), 90.0),
        emergency=np.full((count, 3), 110.0) if secure else None,
        margin=np.full(3, margin),
        flow_offset=np.zeros(3),
    )


def window_of(fleet, periods):
    free = np.full(periods.available.shape, np.inf)
    return Window(
        fleet=fleet,
        periods=periods,
        running=free > 0,
        status=UnitStatus.stated(fleet),
        trajectories=Trajectories(free, free),
        charge=NO_STORES,
    )


def committed(fleet, periods):
    free = np.full(periods.available.shape, np.nan)
    return commit(fleet, periods, UnitStatus.stated(fleet), NO_STORES, free)[0]


def test_flows_are_the_dc_power_flow_with_its_phase_shifts(tmp_path):
    grid = triangle(tmp_path, ["bus = 1, max = 200", "bus = 2, max = 200"], shift=0.02).grid
    flows = Topology(grid, np.ones(3, bool)).flows(
        np.array([[100.0, 50]]), np.array([[0, 0, 150.0]])
    )
    [network] = islands(grid)
    assert_allclose(
        flows[0], settle(network, np.array([100, 50, -150.0]), np.ones(3), "paper").flow
    )


def test_ptdfs_are_each_islands_own_with_a_series_capacitor_and_a_line_out():
    lines = [(0, 1, 20), (1, 2, -90), (2, 3, 30), (3, 0, 25), (0, 2, 10), (3, 4, 40), (4, 5, 15)]
    load, hosts = np.array([0, 1, 6, 2, 0, 3.0]), [4, 0, 1, 0, 2]
    grid, closed = make_grid(lines, load, [(bus, 10) for bus in hosts]), np.arange(7) != 5
    branch = (grid.lines.weight * closed)[:, None] * incidence(grid).T
    island = np.arange(6) > 3
    taken = load[:, None] * (island[:, None] == island[hosts])
    injections = np.eye(6)[:, hosts] - taken / taken.sum(axis=0)
    expected = branch @ np.linalg.pinv(incidence(grid) @ branch) @ injections
    topology, asked = Topology(grid, closed), np.array([6, 1, 5, 0, 4, 2])
    assert_allclose(topology.ptdf(asked), expected[asked], atol=1e-12)
    assert_allclose(topology.flows(np.eye(5), np.zeros((5, 6))), expected.T, atol=1e-12)


def test_flows_and_a_few_ptdfs_take_no_matrix_of_lines_by_generators():
    count = 2000
    ring = [(bus, (bus + 1) % count, 100) for bus in range(count)]
    grid = make_grid(ring, np.ones(count), [(bus, 2) for bus in range(count)])
    topology = Topology(grid, np.ones(count, bool))
    topology.ptdf(np.arange(1))  # compiles the factorisation
    tracemalloc.start()
    topology.flows(np.ones((3, count)), np.ones((3, count)))
    topology.ptdf(np.arange(5))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * count**2 / 10


@pytest.mark.parametrize(
    ("options", "started"),
    [({}, "001"), ({"margin": 12.0}, "011"), ({"secure": True}, "011")],
)
def test_a_unit_is_committed_where_lines_need_it(tmp_path, options, started):
    units = ["bus = 1, max = 300, cost = 10", "bus = 3, min = 10, max = 99, cost = 50"]
    fleet = triangle(tmp_path, units)
    on = committed(fleet, hourly(fleet, [100, 125, 150], **options))
    assert "".join(map(str, on[:, 1].astype(int))) == started


@pytest.mark.parametrize(("secure", "needed"), [(False, 15), (True, 40)])
def test_a_slow_unit_is_raised_for_a_line_that_will_bind(tmp_path, secure, needed):
    units = ["bus = 1, max = 300, cost = 10", "bus = 3, max = 99, cost = 50, ramp = 0.1"]
    fleet = triangle(tmp_path, units)
    window = window_of(fleet, hourly(fleet, [90, 90, 150], secure=secure))
    cold = window.corridor({})
    assert cold.floor[1] == pytest.approx(needed - 12)
    assert_allclose(window.corridor(cold.warm).floor, cold.floor)


@pytest.mark.parametrize("seed", range(8))
def test_a_commitment_is_the_best_of_all_that_keep_the_times(tmp_path, seed):
    random, steps = np.random.default_rng(seed), 6
    up, down, before = random.integers(1, 4, (3, 2)) + 0.5 * random.integers(0, 2, (3, 2))
    price, start, was_on = [10, 25], random.uniform(0, 900, 2), random.random(2) < 0.5
    units = [
        f"bus = 3, min = 25, max = 50, cost = {price[n]}, start_cost = {start[n]}, "
        f"min_up = {up[n]}, min_down = {down[n]}, "
        f"initial_hours = {before[n] if was_on[n] else -before[n]}"
        for n in range(2)
    ]
    fleet = triangle(tmp_path, [*units, "bus = 3, max = 200, cost = 60"])
    demand = random.uniform(20, 120, steps)

    def cost(on):
        total = 0.0
        for n in range(2):
            spells = [(was_on[n], before[n]), *((each, 1) for each in on[:, n])]
            spells = [(k, sum(h for _, h in g)) for k, g in groupby(spells, lambda s: s[0])]
            if any(hours < (up if runs else down)[n] for runs, hours in spells[:-1]):
                return np.inf
            total += start[n] * sum(runs for runs, _ in spells[1:])
        left = demand - 25 * on.sum(axis=1)
        total += 25 * (on @ price).sum() - 100_000 * left.clip(max=0).sum()
        for each, room in zip([*price, 60], [*(25 * on.T), 200], strict=True):
            total += each * np.clip(left, 0, room).sum()
            left = left - room
        return total

    on = committed(fleet, hourly(fleet, demand))
    every = np.array(list(product([False, True], repeat=2 * steps))).reshape(-1, steps, 2)
    assert cost(on[:, :2]) == pytest.approx(min(map(cost, every)))


def test_a_window_that_cannot_be_solved_says_so_and_binds_nothing(tmp_path, monkeypatch):
    fleet = triangle(tmp_path, ["bus = 1, max = 300, cost = 10, ramp = 1"])
    window = window_of(fleet, hourly(fleet, [50, 60]))
    assert not window.corridor({}).notes
    make = Programme.__init__

    def contradictory(programme, periods):
        make(programme, periods)
        where = np.ones((1, 1), bool)
        programme.rows("x", where, 2, 2, (1.0, programme.columns("x", where, 0, 1)))

    monkeypatch.setattr(Programme, "__init__", contradictory)
    corridor = window.corridor({})
    assert "Infeasible" in corridor.notes[0]
    assert np.isinf([corridor.floor, corridor.ceiling]).all()
