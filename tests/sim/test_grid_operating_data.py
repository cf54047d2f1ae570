"""Start costs, up and down times, stores, emergency ratings and reserves, in each format."""

import math

import numpy as np
import pytest

from rhc.errors import GridError
from rhc.grid.readers.formats import read_grid
from rhc.grid.stores import with_storage
from sim.cases.grids import load_grid
from tests.rhc.grid.readers.samples import (
    MATPOWER,
    NATIVE,
    RAW,
    edited,
    pandapower_json,
    read_text,
    says,
)

STORE = '[[storage]]\nid = "B"\nbus = "town"\nmw = 5\nmwh = 20\n'


def stores(grid):
    columns = ("power", "charging", "energy", "initial", "efficiency")
    return np.array([getattr(grid.storage, name) for name in columns]).T.tolist()


def with_table(folder, text):
    (folder / "case.m").write_text(MATPOWER + "mpc.genfuel = {'coal'; 'ess'};", encoding="utf-8")
    (folder / "machines.csv").write_text(text, encoding="utf-8")
    return load_grid(folder / "case.m", machines=folder / "machines.csv").grid


def test_a_native_store_becomes_a_generator_on_request(tmp_path):
    idle = read_text(tmp_path, ".toml", f"{NATIVE}min_up = 3\n{STORE}droop = 0.02")
    assert stores(idle) == [[5, 5, 20, 10, 0.85]]
    assert (len(idle.generators), len(idle.stores)) == (1, 0)
    assert says(idle.assumed, "stands idle", "B")
    grid = with_storage(idle)
    units = grid.generators
    assert (units.ids, grid.stores.tolist(), units.bus.tolist()) == (("G1", "B"), [1], [0, 1])
    assert (units.minimum.tolist(), units.maximum.tolist()) == ([2, -5], [25, 5])
    assert units.cost(np.array([10.0, -5.0]), units.in_service) == 400
    assert grid.governors.gain == pytest.approx([0, 250 / (2 * math.pi * 60)])
    np.testing.assert_array_equal(grid.commitment.min_up, [3, np.nan])
    assert not says(grid.assumed, "stands idle")
    assert with_storage(grid) is grid


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mwh = 20", "mwh = 20\nefficiency = 85", "efficiency is 85; .* 0.85 for 85%"),
        ("mwh = 20", "mwh = 20\ninitial_mwh = 21", "give 0 to 20"),
        ("mwh = 20", "mwh = 0", "energy in MWh is 0"),
        ('id = "B"', 'id = "G1"', "id of a generator"),
        ("rating = 20.0", "rating = 20.0\nemergency_rating = 19", "a rating of 20 MW"),
        ("max = 25.0", "max = 25.0\nmin_down = -1", "min_down is -1"),
        ("max = 25.0", "max = 25.0\nmust_run = 'yes'", "give true or false"),
        ("max = 25.0", "max = 25.0\ndroop = 5", "0.05 for 5%"),
    ],
)
def test_a_bad_native_value_is_named(tmp_path, old, new, message):
    with pytest.raises(GridError, match=message):
        read_text(tmp_path, ".toml", edited(NATIVE + STORE, old, new))


@pytest.mark.parametrize(
    ("suffix", "text", "expected"),
    [
        (".m", MATPOWER + "mpc.branch(:, 7) = [170; 9; 9; 70];", [170, math.inf, 80]),
        (
            ".raw",
            RAW.replace("150.0", "150.0, 140").replace("3.0, 80.0", "3.0, 80, 95"),
            [150, math.inf, 95],
        ),
        (
            ".toml",
            edited(NATIVE, "rating = 20.0", "rating = 20\nemergency_rating = 24"),
            [24, math.inf],
        ),
    ],
)
def test_the_emergency_rating_is_the_larger_of_the_first_two(tmp_path, suffix, text, expected):
    assert read_text(tmp_path, suffix, text).lines.emergency_rating.tolist() == expected


def test_a_case_that_states_nothing_has_no_operating_data(tmp_path):
    grid = read_text(tmp_path, ".m", MATPOWER)
    assert (grid.commitment, grid.lines.emergency_rating, grid.reserve) == (None, None, 0)
    assert with_storage(grid) is grid


def test_powermodels_storage_and_matpowers_start_costs(tmp_path):
    storage = "mpc.storage = [5 0 0 20 100 50 70 0.8 0.9 60 0 0 0 0 0 0 1;"
    storage += "2 0 0 1 1 1 1 1 1 1 0 0 0 0 0 0 0];"
    grid = read_text(tmp_path, ".m", f"{MATPOWER}mpc.gencost(1, 2) = 1500;{storage}")
    assert grid.commitment.start_cost.tolist() == [1500, 0]
    assert np.isnan(grid.commitment.min_up).all()
    assert grid.storage.ids == ("S5",)
    assert stores(grid) == [pytest.approx([60, 50, 100, 20, 0.72])]
    assert grid.storage.efficiencies[:, 0] == pytest.approx([0.8, 0.9])


def test_pandapowers_storage_charges_at_positive_power(tmp_path):
    store = {"bus": 1, "name": "B", "min_p_mw": -3, "max_p_mw": 2, "soc_percent": 50}
    text = pandapower_json(storage=[store | {"max_e_mwh": 10, "min_e_mwh": 1}])
    assert stores(read_text(tmp_path, ".json", text)) == [[3, 2, 9, 4, 0.85]]


def test_a_table_of_machines_gives_commitment_data_and_a_stores_energy(tmp_path):
    table = (
        "generator,Min up (min),min_down,start_cost,must_run,mwh\nG7,90,2,300,TRUE,\nG7#2,,,,,400\n"
    )
    grid = with_table(tmp_path, table)
    data = grid.commitment
    assert (data.min_up[0], data.min_down[0], data.start_cost[0]) == (1.5, 2, 300)
    assert data.must_run.tolist() == [True, False]
    assert stores(grid) == [[100, 100, 400, 200, 0.85]]
    assert with_storage(grid).generators.minimum.tolist() == [10, -100]
    with pytest.raises(GridError, match="line 2: must_run is 'often'"):
        with_table(tmp_path, "generator,must_run\nG7,often\n")


def test_rts_gmlc_agrees_with_its_own_matpower_case(data):
    case = load_grid(data / "rts-gmlc-months")
    grid, published = case.grid, read_grid(data / "rts-gmlc/RTS_GMLC.m")
    costs = dict(zip(published.generators.ids, published.commitment.start_cost, strict=True))
    thermal = np.isin(grid.generators.fuels, ["coal", "ng", "oil", "nuclear"])
    expected = [costs[id_] for id_ in np.array(grid.generators.ids)[thermal]]
    starts = zip(grid.commitment.start_cost, grid.commitment.start_costs, strict=True)
    coldest = np.array([steps[-1][1] if steps else first for first, steps in starts])
    np.testing.assert_allclose(coldest[thermal], expected, rtol=1e-5)
    assert grid.links.limits.tolist() == published.links.limits.tolist() == [[-100], [100]]
    assert grid.generators.maximum[grid.commitment.start_minutes == 10].sum() == 27 * 55 + 12 * 20
    assert (grid.lines.rating[0], grid.lines.emergency_rating[0]) == (175, 193)
    assert stores(grid) == [[50, 50, 150, 75, 0.85]]
    assert with_storage(grid).generators.ids == grid.generators.ids
    assert grid.reserve == pytest.approx(40.413 + 42.851 + 56.666 + 72)
    assert [(each.name, each.down, each.areas) for each in grid.reserve_products] == [
        *((f"Spin_Up_R{area}", False, (area,)) for area in "123"),
        ("Reg_Up", False, ()),
        ("Reg_Down", True, ()),
    ]
    series = [pair.actual for pair in case.series.reserve]
    assert [each.names[0] for each in series] == [each.name for each in grid.reserve_products]
    assert [each.values[0, 0] for each in series[:4]] == pytest.approx([29.551, 33.08, 37.489, 55])
