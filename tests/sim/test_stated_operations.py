"""Ramps each way, start costs by time off and stores' losses: in a file, an edit and a `Grid`."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import sim
from rhc.errors import GridError
from rhc.grid.model import ReserveProduct
from rhc.grid.readers.in_memory import checked_grid
from rhc.grid.stores import with_storage
from sim.cases.grids import CaseSource
from sim.errors import ScenarioError
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario
from sim.store.documents import pack, unpack
from sim.store.schema import inputs_document, inputs_from
from tests.rhc.grid.readers.samples import NATIVE, edited, says
from tests.rhc.grid.readers.test_links import LINK
from tests.sim.test_edits import STORE, assert_same, build, source

PLAIN = edited(NATIVE, "ramp = 1.5", "")
STEPS = "start_costs = [{ after_hours = 30, cost = 900 }, { after_hours = 8, cost = 400 }]\n"
UNIT = f"ramp_up = 2\nramp_down = 3\nstart_cost = 100\n{STEPS}"
WHOLE = (
    f"{PLAIN}{UNIT}{LINK}{STORE}efficiency_in = 0.9\nefficiency_out = 0.5\nstanding_loss = 0.01\n"
)


def native(folder, text):
    return build(source(folder, ".toml", text))


@pytest.fixture(params=["file", "grid"])
def origin(request, tmp_path):
    read = source(tmp_path, ".toml", WHOLE)
    return read if request.param == "file" else CaseSource("<Grid>", checked_grid(build(read)))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("ramp = 5", [5, 5]),
        ("ramp_up = 2", [2, math.inf]),
        ("ramp_down = 2", [math.inf, 2]),
        ("ramp = 5\nramp_up = 2", [2, 5]),
        ("ramp = 5\nramp_down = 0", [5, math.inf]),
    ],
)
def test_a_ramp_of_one_way_overrides_that_of_both(tmp_path, keys, expected):
    assert native(tmp_path, PLAIN + keys).generators.ramps[:, 0].tolist() == expected


def test_a_column_that_no_row_states_is_absent(tmp_path):
    grid = native(tmp_path, f"{NATIVE}min_up = 1\n{STORE}initial_mwh = 10")
    store = grid.storage
    assert grid.generators.ramp_down is store.efficiency_in is store.standing_loss is None
    assert store.cost is store.initial_assumed is None
    assert checked_grid(grid).commitment.start_costs == ()


def test_start_costs_are_sorted_and_need_no_start_cost(tmp_path):
    data = with_storage(native(tmp_path, NATIVE + STEPS + STORE)).commitment
    assert data.start_costs == (((8, 400), (30, 900)), ())
    assert np.isnan(data.start_cost).all()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("efficiency = 0.81", [0.9, 0.9]),
        ("efficiency_in = 0.9\nefficiency_out = 0.5", [0.9, 0.5]),
        ("efficiency = 0.4\nefficiency_in = 0.8", [0.8, 0.5]),
        ("efficiency = 0.4\nefficiency_out = 0.8", [0.5, 0.8]),
        ("efficiency = 0.874\nefficiency_in = 0.93\nefficiency_out = 0.94", [0.93, 0.94]),
        ("efficiency_out = 0.5", [1, 0.5]),
        ("efficiency_in = 0.5", [0.5, 1]),
    ],
)
def test_two_efficiencies_give_the_third(tmp_path, keys, expected):
    grid = native(tmp_path, NATIVE + STORE + keys)
    assert checked_grid(grid).storage.efficiencies[:, 0] == pytest.approx(expected)
    assert grid.storage.efficiency == pytest.approx([math.prod(expected)])
    assert says(grid.assumed, "only one way", ": B.") == (1 in expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ramp_down = 3", "ramp_down = -3", "ramp_down is -3"),
        ("hours = 30", "hours = 8", "start_costs has 8 hours twice"),
        ("hours = 30", "hours = -1", "after_hours in start_costs is -1"),
        ("hours = 30", "hours = nan", "after_hours in start_costs is nan"),
        ("= 900", "= 300", "costs 300 after 30 hours off, but 400 before"),
        ("start_cost = 100", "start_cost = 500", "costs 400 after 8 hours off, but 500 before"),
        (", cost = 900", "", "start_costs number 1: the key 'cost' is missing"),
        ("after_hours = 8", "after_hour = 8", "number 2: .*did you mean 'after_hours'"),
        (STEPS, "start_costs = 900\n", "give a list, as"),
        ("efficiency_in = 0.9", "efficiency_in = 90", "efficiency_in is 90; .*0.85 for 85%"),
        ("efficiency_in = 0.9", "efficiency = 0.6", "0.6, above efficiency_out of 0.5"),
        ("standing_loss = 0.01", "efficiency = 0.5", "times efficiency_out is 0.45"),
        ("standing_loss = 0.01", "standing_loss = 1", "standing_loss is 1; .*0.01 for 1%"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(GridError, match=message):
        native(tmp_path, edited(WHOLE, old, new))


def test_edits_give_what_the_file_would(tmp_path):
    steps = [{"after_hours": 30, "cost": 900}, {"after_hours": 8, "cost": 400}]
    unit = {"id": "G1", "ramp_up": 2, "ramp_down": 3, "start_cost": 100, "start_costs": steps}
    store = {"id": "B", "bus": "town", "mw": 5, "mwh": 20, "standing_loss": 0.01}
    store |= {"efficiency_in": 0.9, "efficiency_out": 0.5}
    plain = source(tmp_path, ".toml", PLAIN + LINK)
    grid = build(plain, {"change_generator": unit}, {"add_storage": store})
    assert_same(grid, native(tmp_path, WHOLE))
    assert "400 after 8 h off and 900 after 30 h off" in grid.edits[0]


def test_an_edit_keeps_the_rest_and_a_copy_scales(origin):
    grid = build(origin, {"add_generator": {"like": "G1", "max": 50}})
    assert grid.generators.ramps.tolist() == [[2, 4], [3, 6]]
    assert grid.commitment.start_costs == (((8, 400), (30, 900)), ((8, 800), (30, 1800)))
    assert_same((grid.storage, grid.links), (build(origin).storage, build(origin).links))
    assert grid.storage.initial_assumed.tolist() == [True]


def test_a_new_figure_for_one_way_leaves_the_other(origin):
    unit, store = {"id": "G1", "ramp_up": 7}, {"id": "B", "efficiency_in": 0.6}
    grid = build(origin, {"change_generator": unit}, {"change_storage": store})
    assert grid.generators.ramps[:, 0].tolist() == [7, 3]
    assert grid.storage.efficiencies[:, 0] == pytest.approx([0.6, 0.5])


def test_a_new_overall_figure_replaces_its_parts(origin):
    grid = build(
        origin,
        {"change_generator": {"id": "G1", "ramp_down": 9}},
        {"change_generator": {"id": "G1", "ramp": 7, "start_cost": 5000}},
        {"change_storage": {"id": "B", "efficiency": 0.64}},
    )
    assert grid.generators.ramps[:, 0].tolist() == [7, 7]
    assert (grid.commitment.start_cost[0], grid.commitment.start_costs) == (5000, ())
    assert "no longer cost more with the time off" in grid.edits[1]
    assert grid.storage.efficiencies[:, 0] == pytest.approx([0.8, 0.8])


@pytest.mark.parametrize(
    ("steps", "message"),
    [(900, "give a list, as"), ([{"after_hour": 8, "cost": 1}], 'did you mean "after_hours"')],
)
def test_a_mistake_in_an_edits_start_costs_is_named(steps, message):
    edit = {"add_generator": {"bus": 7, "max": 5, "start_costs": steps}}
    with pytest.raises(ScenarioError, match=message):
        sim.check("three-towns", {"edit": [edit]})


def test_a_table_of_machines_has_the_last_word(tmp_path):
    (table := tmp_path / "units.csv").write_text("generator,Ramp down (MW/h),start_cost\nG1,30,999")
    grid = build(source(tmp_path, ".toml", WHOLE, table))
    assert grid.generators.ramps[:, 0].tolist() == [2, 0.5]
    assert (grid.commitment.start_cost[0], grid.commitment.start_costs) == (999, ())
    assert says(grid.ignored, "start costs by time off", "G1")


def test_a_grid_from_python_is_checked_and_keeps_its_reserve(tmp_path):
    products = (ReserveProduct(name="down", mw=4, down=True),)
    grid = replace(native(tmp_path, WHOLE), reserve_products=products)
    edit = {"add_load": {"bus": 1, "mw": 1}}
    assert build(CaseSource("<Grid>", checked_grid(grid)), edit).reserve_products == products
    charged = replace(grid, storage=replace(grid.storage, initial=np.array([3.0])))
    assert checked_grid(charged).storage.initial_assumed is None
    for changes, message in (
        ({"reserve_products": [replace(products[0], areas=("x",))]}, "no bus is in the area 'x'"),
        ({"links": replace(grid.links, minimum=None)}, "link DC: only one limit"),
        ({"commitment": replace(grid.commitment, start_costs=[[8, 900]])}, "pairs"),
    ):
        with pytest.raises(GridError, match=message):
            checked_grid(replace(grid, **changes))


def test_the_data_survive_the_store_and_pickling(tmp_path):
    (path := tmp_path / "grid.toml").write_text(WHOLE)
    inputs = prepare(Scenario.load(path))
    grid = replace(inputs.grid, reserve_products=(ReserveProduct(name="a", mw=4, areas=("x",)),))
    stored = inputs_from(unpack(pack(inputs_document(replace(inputs, grid=grid)))))
    assert grid.commitment.start_costs[0] == ((8, 400), (30, 900))
    assert_same(stored.grid, grid)
    assert_same(pickle.loads(pickle.dumps(grid)), grid)
