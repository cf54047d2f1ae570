"""Networks that PyPSA itself made and saved, against what its ``optimize`` says of them."""

from pathlib import Path

import numpy as np
import pypsa
import pytest

import sim
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.readers.builder import build_grid
from rhc.grid.readers.formats import read_grid
from rhc.grid.readers.pypsa import attributes, network_tables, read_pypsa
from sim.cases.grids import load_grid
from tests.rhc.grid.readers.samples import mismatch
from tests.sim.pypsa_networks import (
    FOLLOWED,
    NAMED,
    START_COST,
    commitment,
    constant_loads,
    modules,
    operated_network,
    plain_network,
    rating_series,
    shedding,
    shift_series,
    weightings,
)

LEAST_COST = {
    "time.horizon_minutes": 60,
    "control.method": "economic",
    "forecast.method": "perfect",
    "noise.percent": 0,
    # With no margin for risk, a line is filled as a linear programme fills it.
    "control.r": 0,
    "plant.step_seconds": 1,
}
SEEDS = 8
FORMS = ("memory", "folder", "netcdf")


@pytest.fixture(autouse=True)
def _offline():
    with pypsa.option_context("general.allow_network_requests", False):
        yield


def saved(network, form):
    if form == "folder":
        network.export_to_csv_folder("network")
    elif form == "netcdf":
        network.export_to_netcdf("network.nc")
    return {"memory": network, "folder": Path("network"), "netcdf": Path("network.nc")}[form]


def random_network(seed):
    """Any `SEEDS` seeds in a row have each change between them."""
    random, due = np.random.default_rng(seed), FOLLOWED[seed % SEEDS :: SEEDS]
    chosen = [change for change in FOLLOWED if change in due or random.random() < 0.3]
    # Load is not shed to relieve a line, and `shedding` raises a series of load.
    apart = {rating_series, shift_series, constant_loads} if shedding in due else {shedding}
    # Commitment is planned by the hour.
    apart |= {modules, commitment} if weightings in due else {weightings}
    assert apart.isdisjoint(due)
    network = plain_network(random)
    for change in (chosen := [change for change in chosen if change not in apart]):
        change(network, random)
    return network, chosen


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_network_costs_what_pypsa_says(seed):
    network, changes = random_network(seed)
    source, hours = saved(network, FORMS[seed % len(FORMS)]), network.snapshot_weightings.objective
    run = sim.run(source, LEAST_COST | {"time.horizon_minutes": 60 * hours.iloc[0]})
    ignored = sim.check(source).ignored
    assert len(ignored) == 1 + (shedding in changes), ignored
    assert network.optimize(log_to_console=False, reformulate_sos=True, mip_rel_gap=1e-7)[0] == "ok"

    units, horizons = network.c.generators, run.horizons
    shed = units.static.query("carrier == 'load'")
    lost = hours @ units.dynamic["p"][shed.index]
    assert horizons["shortfall"] @ hours.to_numpy() == pytest.approx(lost @ shed.sign, abs=1e-3)
    cost = horizons["cost"].sum() + START_COST * horizons["starts"].sum()
    assert cost == pytest.approx(network.objective - lost @ shed.marginal_cost, rel=2e-4)


@pytest.mark.parametrize(("number", "name"), list(enumerate(name for name, _ in NAMED)))
def test_what_is_not_followed_is_refused_or_named_first(number, name):
    network = plain_network(random := np.random.default_rng(number))
    NAMED[number][1](network, random)
    try:
        first = sim.check(saved(network, "memory" if number % 3 else "folder")).ignored[0]
    except GridError as error:
        first = str(error)
    assert name in first


def test_the_table_of_attributes_is_pypsas():
    network = pypsa.Network()
    every = {
        component.list_name for component in map(network.c.__getitem__, network.all_components)
    }
    assert every <= {*attributes.COMPONENTS, *attributes.UNREAD}
    for name, ours in attributes.ATTRIBUTES.items():
        theirs = network.c[name].defaults
        assert set(theirs.index) <= ours.known, name
        for attribute, neutral in ours.unfollowed.items():
            np.testing.assert_equal(float(theirs.default[attribute]), neutral)
        for attribute in ours.used & set(theirs.index):
            forms = theirs.type[attribute]
            assert "series" not in forms or attributes.is_read(name, attribute), attribute
            assert ("piecewise" in forms) == attributes.is_read(name, attribute, piecewise=True)


def test_the_results_of_a_solved_network_are_not_named():
    network = plain_network(np.random.default_rng(0))
    network.add("Link", "DC", bus0="A", bus1="D", p_nom=30, efficiency=0.9)
    network.add("Link", "idle", bus0="D", bus1="A", p_nom=30, efficiency=0.5)
    network.add("Bus", "E", v_nom=380)
    network.add("Generator", "far", bus="E", p_nom=50)
    network.add("Line", "unbuilt", bus0="E", bus1="D", x=9, s_nom_extendable=True, capital_cost=1e9)
    network.c.lines.static.loc["AC", "s_nom"] = 80
    network.optimize(log_to_console=False)
    for form in FORMS:
        checked = sim.check(source := saved(network, form))
        assert [sentence.partition(" ")[0] for sentence in checked.ignored] == [
            "Capital",
            "Lines",
        ]
        assert checked.lines == 5
        assert sim.run(source, LEAST_COST).summary["cost"] == pytest.approx(
            network.objective, rel=2e-4
        )


def test_links_and_stores_balance_as_in_pypsas_solution():
    network = plain_network(random := np.random.default_rng(3))
    network.c.lines.static.loc[["AB", "AC"], "s_nom"] = 30
    network.add("Link", "DC", bus0="A", bus1="D", p_nom=50, p_max_pu=0.8, efficiency=0.9)
    network.add("Link", "slow", bus0="A", bus1="C", p_nom=20, ramp_limit_up=0.1)
    ways = {"efficiency_store": 0.95, "efficiency_dispatch": 0.6, "standing_loss": 0.1}
    inflow = random.uniform(5, 20, len(network.snapshots))
    network.add("StorageUnit", "lake", bus="D", p_nom=30, max_hours=9, inflow=inflow, **ways)
    network.c.loads.dynamic["p_set"].iloc[-1] += 150
    network.optimize(log_to_console=False)
    case = load_grid(saved(network, "folder"))

    grid, links = case.grid, network.c.links.dynamic
    # The second keeps its optimised flow, since dispatch would break its ramp limit.
    np.testing.assert_array_equal(grid.links.limits, [[0, np.nan], [40, np.nan]])
    sent, received = links["p0"].iloc[0], links["p1"].iloc[0]
    assert sent["DC"] > 1
    expected = [sent.sum(), 0, received["slow"], received["DC"]]
    assert grid.link_demand(grid.links.flow, np.zeros(4, bool)) == pytest.approx(expected)

    solved = {
        name: frame["lake"]
        for name, frame in network.c.storage_units.dynamic.items()
        if "lake" in frame
    }
    (into, out), charge = grid.storage.efficiencies[:, 0], solved["state_of_charge"].to_numpy()
    gained = into * solved["p_store"] - solved["p_dispatch"] / out
    gained += case.series.inflow[0].actual.values[:, 0]
    assert min(charge[-2], solved["p_dispatch"].max()) > 1
    np.testing.assert_allclose(
        charge[1:], np.exp(-grid.storage.decay[0]) * charge[:-1] + gained.iloc[1:], atol=1e-6
    )


def test_a_network_is_read_under_the_new_components_api():
    network, _ = random_network(0)
    expected = sim.run(network, LEAST_COST).horizons["cost"]
    with pypsa.option_context("api.new_components_api", True):
        assert not hasattr(network.buses, "index")
        assert sim.run(network, LEAST_COST).horizons["cost"].tolist() == expected.tolist()


def test_a_constant_series_of_phase_shift_gives_pypsas_flows():
    network = plain_network(random := np.random.default_rng(1))
    shift_series(network, random)
    flows = sim.run(network, LEAST_COST).lines.pivot(
        index="time", columns="line", values="flow_predicted"
    )
    network.optimize(log_to_console=False)
    for branches in (network.c.lines, network.c.transformers):
        expected = branches.dynamic["p0"]
        np.testing.assert_allclose(flows[expected.columns], expected, atol=0.05)


@pytest.fixture(scope="module")
def after_power_flow():
    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network(snapshots=[0, 1])
    network.add("Bus", ["A", "B"], v_nom=110, v_mag_pu_set=[1.02, 1.01], v_mag_pu_max=1.1)
    network.add("Bus", ["C", "D"], v_nom=20)
    network.add("Line", "own", bus0="A", bus1="B", r=2, x=9, g=1e-5, b=2e-4, s_nom=90)
    network.add(
        "Line",
        "typed",
        bus0="A",
        bus1="B",
        type="243-AL1/39-ST1A 110.0",
        length=30,
        num_parallel=2,
        s_nom=90,
    )
    own = {"r": 0.01, "x": 0.1, "g": 0.002, "b": -0.01, "tap_ratio": 1.04, "phase_shift": 3}
    network.add("Transformer", "T1", bus0="B", bus1="C", s_nom=50, tap_side=1, model="pi", **own)
    network.add(
        "Transformer",
        "T2",
        bus0="B",
        bus1="D",
        type="160 MVA 380/110 kV",
        tap_position=2,
        num_parallel=2,
        model="pi",
    )
    network.add("Generator", "slack", bus="A", p_nom=99, control="Slack")
    network.add("Generator", "holding", bus="B", p_nom=99, p_set=10, control="PV")
    network.add("Generator", "fixed", bus="D", p_nom=99, p_set=5, q_set=2)
    network.add("Load", "varying", bus="C", p_set=[20, 30], q_set=[6, 9])
    network.add("Load", "steady", bus="D", p_set=25, q_set=4)
    network.add("ShuntImpedance", "bank", bus="C", g=1e-3, b=1e-2)
    network.add("StorageUnit", "store", bus="D", p_nom=9, p_set=0, q_set=[1.5, 2])
    network.c.transformers.static.loc["T1", "v_ang_max"] = 20
    network.pf(x_tol=1e-10)
    return network


@pytest.mark.parametrize("form", FORMS)
def test_the_ac_data_balance_at_the_voltages_of_pypsas_power_flow(after_power_flow, form):
    source = saved(after_power_flow, form)
    if form == "memory":
        grid = build_grid(read_pypsa(network_tables(source), ""), Dynamics())
    else:
        grid = read_grid(source)
    error = mismatch(grid)
    assert max(abs(error.real[1:]).max(), abs(error.imag).max()) < 1e-8
    assert (grid.buses.bus_type.tolist(), grid.buses.voltage_min) == ([3, 2, 1, 1], None)
    np.testing.assert_array_equal(grid.buses.voltage_max, [1.1, 1.1, np.nan, np.nan])
    np.testing.assert_array_equal(grid.generators.voltage, [1.02, 1.01, np.nan])
    np.testing.assert_allclose(np.degrees(grid.lines.angle_min), [np.nan, np.nan, -20, np.nan])


def test_odd_series_of_ac_data_stop_nothing(after_power_flow):
    folder = saved(after_power_flow, "folder")
    (folder / "loads-q_set.csv").write_text(",varying,gone\n0,n/a,1\n")
    (folder / "buses-v_ang.csv").write_text("")
    (folder / "buses-v_mag_pu.csv").write_text(",A\n0,1,2,3\n")
    buses = read_grid(folder).buses
    np.testing.assert_array_equal(buses.load_mvar, [0, 0, np.nan, 2.5])
    assert buses.angle is buses.voltage is None


@pytest.mark.parametrize(("seed", "count"), [(0, 12), (1, 24), (2, 48)])
def test_a_reservoir_a_link_ramps_and_a_series_of_costs_come_out_as_in_pypsa(seed, count):
    network = operated_network(np.random.default_rng(seed), count)
    run = sim.run(
        network, LEAST_COST | {"operation.look_ahead_minutes": 6 * 60, "time.hours": count}
    )
    assert network.optimize(log_to_console=False)[0] == "ok"
    assert run.summary["cost"] == pytest.approx(network.objective, rel=5e-3)
    assert run.summary["unserved_mwh"] == 0
