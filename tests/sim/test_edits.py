"""Each edit against the same change made by hand in the file."""

from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import sim
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.generated import ring
from rhc.grid.model import Grid
from sim.cases.grids import CaseSource, read_source
from sim.inputs.preparing import prepare
from sim.scenario.edits import EditSettings
from sim.scenario.scenario import Scenario
from tests.rhc.grid.readers.samples import DYR, MATPOWER, NATIVE, RAW, edited, says

STORE = '[[storage]]\nid = "B"\nbus = "town"\nmw = 5\nmwh = 20\n'
WORDS = ("name", "assumed", "ignored", "edits", "matpower")


def source(folder, suffix, text, machines=None):
    (path := folder / f"case{suffix}").write_text(text, encoding="utf-8")
    return read_source(path, machines)


def build(origin, *edits):
    return origin.build(Dynamics(), [EditSettings.model_validate(each).edit for each in edits]).grid


def assert_same(found, expected, place="grid"):
    if is_dataclass(expected):
        for name in (field.name for field in fields(expected) if field.name not in WORDS):
            assert_same(getattr(found, name), getattr(expected, name), f"{place}.{name}")
    elif isinstance(expected, np.ndarray | float):
        np.testing.assert_allclose(found, expected, rtol=1e-13, err_msg=place)
    elif isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair, place)
    else:
        assert found == expected, place


BY_HAND = [
    ({"add_line": {"like": "2-5"}}, "mpc.branch(5, :) = mpc.branch(4, :);"),
    (
        {
            "add_line": {
                "from": 7,
                "to": "C",
                "reactance": 0.3,
                "rating": 70,
                "emergency_rating": 90,
            }
        },
        "mpc.branch(5, :) = [7 5 0 0.3 0 70 90 0 0 0 1];",
    ),
    ({"change_line": {"id": "7-2", "rating": 250}}, "mpc.branch(1, 6) = 250;"),
    ({"change_line": {"id": "2-5", "weight": 800}}, "mpc.branch(4, 4) = 0.1;"),
    ({"change_line": {"id": "2-5", "reactance": 0.1}}, "mpc.branch(4, 4) = 0.1;"),
    ({"change_line": {"id": "7-2", "reactance": 0.3}}, "mpc.branch(1, 3:4) = [0.03 0.3];"),
    ({"change_line": {"id": "7-2", "weight": 500}}, "mpc.branch(1, 3:4) = [0.02 0.2];"),
    (
        {"change_line": {"id": "2-5", "resistance": 0.04, "charging": 0.5, "tap": 0.9}},
        "mpc.branch(4, [3 5 9]) = [0.04 0.5 0.9];",
    ),
    ({"add_line": {"from": 7, "to": 5, "weight": 50}}, "mpc.branch(5, [1 2 4 11]) = [7 5 2 1];"),
    (
        {"change_generator": {"id": "G7", "min_mvar": -5, "max_mvar": 9, "voltage": 1.02}},
        "mpc.gen(1, 4:6) = [9 -5 1.02];",
    ),
    ({"remove_line": "7-2"}, "mpc.branch(1, 11) = 0;"),
    (
        {"add_generator": {"bus": 5, "max": 40, "min": 4, "cost": 7}},
        "mpc.gen(3, :) = [5 0 NaN NaN NaN NaN 0 1 40 4]; mpc.gencost(3, :) = [2 0 0 2 7 0 0 0];",
    ),
    (
        {"add_generator": {"bus": 2, "max": 100, "like": "G7"}},
        "mpc.gen(3, :) = [2 0 NaN 25 -25 1 125 1 100 5]; mpc.gencost(3, :) = [2 0 0 3 1 20 50 0];",
    ),
    ({"remove_generator": "G7#2"}, "mpc.gen = mpc.gen(1, :); mpc.gencost = mpc.gencost(1, :);"),
    (
        {"add_storage": {"bus": 5, "mw": 50, "mwh": 100, "efficiency": 0.81, "initial_mwh": 20}},
        "mpc.storage = [5 0 0 20 100 50 50 0.9 0.9 50];",
    ),
    ({"add_load": {"bus": 2, "mw": 38}}, "mpc.bus(2, 3:4) = [38, 40 * sqrt(1 - 0.95^2)];"),
    ({"add_load": {"bus": 5, "mw": 40, "power_factor": -0.8}}, "mpc.bus(3, 3:4) = [128 -21];"),
    ({"add_shunt": {"id": "C1", "bus": "C", "mvar": 50}}, "mpc.bus(3, 6) = 50;"),
    (
        {"add_line": {"from": 7, "to": 5, "weight": 50, "resistance": 0.1, "charging": 0.3}},
        "mpc.branch(5, [1:5 11]) = [7 5 0.1 2 0.3 1];",
    ),
]
ONLY_OF_A_FILE = [
    ({"change_line": {"id": "7-2#2", "in_service": True}}, "mpc.branch(2, 11) = 1;"),
    ({"change_generator": {"id": "g7", "max": 80}}, "mpc.gen(1, 9) = 80;"),
    ({"change_load": {"id": 5, "mw": 60}}, "mpc.bus(3, 3:4) = [60, 9 * 60 / 88];"),
    ({"change_load": {"id": 5, "power_factor": 0.8}}, "mpc.bus(3, 4) = 66;"),
    ({"change_load": {"id": 5, "mw": 60, "power_factor": 0.6}}, "mpc.bus(3, 3:4) = [60 80];"),
    ({"remove_load": "5"}, "mpc.bus(3, 3:4) = 0;"),
]


@pytest.mark.parametrize(("edit", "by_hand"), BY_HAND + ONLY_OF_A_FILE)
def test_an_edit_gives_the_grid_of_a_case_edited_by_hand(tmp_path, edit, by_hand):
    origin = source(tmp_path, ".m", MATPOWER)
    before = build(origin)
    grid = build(origin, edit)
    assert_same(grid, build(source(tmp_path, ".m", MATPOWER + by_hand)))
    assert len(grid.edits) == 1
    assert_same(build(origin), before)
    if (edit, by_hand) in BY_HAND:
        assert_same(build(CaseSource("<Grid>", before), edit), grid)


@pytest.mark.parametrize(
    ("edit", "old", "new"),
    [
        ({"change_storage": {"id": "B", "mw": 9, "droop": 0.04}}, "mw = 5", "mw = 9\ndroop = 0.04"),
        ({"remove_storage": "B"}, STORE, ""),
        ({"add_load": {"bus": "town", "mw": 3}}, "load = 12.0", "load = 15"),
        (
            {"change_generator": {"id": "G1", "droop": 0.05, "inertia_seconds": 4, "min_up": 2}},
            "max = 25.0",
            "max = 25\ndroop = 0.05\ninertia_seconds = 4\nmin_up = 2",
        ),
    ],
)
def test_a_native_grid_as_a_file_and_in_memory(tmp_path, edit, old, new):
    origin = source(tmp_path, ".toml", NATIVE + STORE)
    expected = build(source(tmp_path, ".toml", edited(NATIVE + STORE, old, new)))
    assert_same(build(origin, edit), expected)
    assert_same(build(CaseSource("<Grid>", build(origin)), edit), expected)


def test_a_copy_takes_the_dynamic_data_of_its_model_which_may_then_go(tmp_path):
    (dyr := tmp_path / "case.dyr").write_text(DYR, encoding="utf-8")
    origin = source(tmp_path, ".raw", RAW, dyr)
    before = build(origin)
    twice = {"add_generator": {"id": "N", "like": "G7", "max": 400}}
    grid = build(origin, twice, {"remove_generator": "G7"})
    assert grid.generators.ids == ("G7#2", "N")
    assert grid.generators.inertia[1] == pytest.approx(2 * before.generators.inertia[0])
    assert grid.governors.gain[1] == pytest.approx(2 * before.governors.gain[0])
    assert grid.generators.base_mva[1] == 2 * before.generators.base_mva[0]
    assert grid.generators.exciter_gain[1] == before.generators.exciter_gain[0]
    assert (grid.governors.t3[1], grid.governors.highest[1]) == (7, 500)
    assert grid.edits == (
        "Generator N is added at bus 7, like G7 at 2 times its size, with max = 400 MW.",
        "Generator G7, at bus 7, is removed.",
    )


def test_shunts_go_by_their_ids_and_the_cases_own_by_its_bus(tmp_path):
    origin = source(tmp_path, ".m", MATPOWER + "mpc.bus(3, 6) = 19;")
    added = {"add_shunt": {"id": "C1", "bus": 5, "mvar": 50}}

    def mvar(*edits):
        return build(origin, added, *edits).buses.shunt_mvar.tolist()

    assert mvar() == [0, 0, 69]
    assert mvar({"change_shunt": {"id": "C1", "bus": 2, "mvar": -8}}) == [0, -8, 19]
    assert mvar({"change_shunt": {"id": 5, "mvar": 1}}) == [0, 0, 51]
    assert mvar({"remove_shunt": "C1"}) == [0, 0, 19]
    assert mvar({"remove_shunt": 5}) == [0, 0, 50]
    for edit, message in [
        (added, 'already has a shunt "C1"'),
        ({"remove_shunt": "2"}, r"edit\[2\].remove_shunt: .* at bus 2; use add_shunt"),
        ({"remove_shunt": "C2"}, 'no added shunt has the id "C2"'),
        ({"change_shunt": {"id": 5, "bus": 2}}, "cannot be moved"),
    ]:
        with pytest.raises(GridError, match=message):
            mvar(edit)


def test_an_added_load_has_mvar_only_where_the_grid_or_the_edit_states_some(tmp_path):
    load = {"add_load": {"id": "DC", "bus": 1, "mw": 4}}
    plain = source(tmp_path, ".toml", NATIVE)
    grid = build(plain, load, {"add_generator": {"bus": 1, "max": 5}})
    assert not grid.buses.load_mvar.any()
    assert grid.generators.max_mvar is grid.generators.mvar is None
    assert not says(grid.assumed, "power factor")
    grid = build(plain, load, {"change_load": {"id": "DC", "mw": 8, "power_factor": 0.8}})
    assert grid.buses.load_mvar == pytest.approx([6, 0])
    assert not says(grid.assumed, "power factor")
    stating = source(tmp_path, ".toml", NATIVE + "max_mvar = 9")
    for origin in (stating, CaseSource("<Grid>", build(stating))):
        assert says(build(origin, load).assumed, "power factor of 0.95", ": DC.")
    with pytest.raises(ValueError, match="lagging"):
        build(plain, {"add_load": {"bus": 1, "mw": 4, "power_factor": 95}})


def test_an_edit_keeps_the_ac_data_of_what_it_leaves_alone(tmp_path):
    text = MATPOWER + "mpc.branch(1, 12:13) = [-20 30]; mpc.dcline = [7 5 1 10 10 -3 4];"
    before = build(source(tmp_path, ".m", text))
    grid = build(CaseSource("<Grid>", before), {"add_shunt": {"bus": 2, "mvar": 5}})
    assert_same((grid.lines, grid.links), (before.lines, before.links))
    assert grid.matpower is before.matpower


def test_an_edits_impedances_are_on_the_files_base(tmp_path):
    text = edited(MATPOWER, "baseMVA = 100", "baseMVA = 40")
    edit = {"change_line": {"id": "7-2", "reactance": 0.3, "charging": 0.2}}
    by_hand = source(tmp_path, ".m", text + "mpc.branch(1, 3:5) = [0.03 0.3 0.2];")
    assert_same(build(source(tmp_path, ".m", text), edit), build(by_hand))


def test_a_generated_grid_can_be_edited():
    grid = build(CaseSource("ring:6", ring(6)), {"add_line": {"from": 1, "to": 4, "weight": 9}})
    assert isinstance(grid, Grid)
    assert (grid.lines.ids[-1], grid.lines.weight[-1]) == ("1-4", 9)
    assert_same(grid.buses, ring(6).buses)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"remove_line": "7-22"}, r'edit\[1\].remove_line: the grid has no line "7-22"; did you'),
        ({"remove_line": "G7"}, "belongs to a generator"),
        ({"add_line": {"id": "7-2", "like": "7-2"}}, 'already has a line "7-2"'),
        ({"add_line": {"from": 7, "to": 5}}, "reactance is missing"),
        ({"add_line": {"from": 7, "to": 7, "weight": 1}}, r"edit\[1\].add_line: it joins bus 7"),
        ({"add_line": {"like": "7-2", "weight": 1, "reactance": 1}}, "keep one"),
        ({"change_generator": {"id": "G7", "min_mvar": 60}}, "60, above max_mvar of 50"),
        ({"change_line": {"id": "7-2", "emergency_rating": 9}}, "a rating of 150 MW"),
        ({"change_generator": {"id": "G7", "max": 5}}, r"edit\[1\].* minimum output of 10 MW"),
        ({"change_generator": {"id": "G7", "min_up": -1}}, "min_up is -1"),
        ({"remove_generator": "G7"}, "no generator in service"),
        ({"add_storage": {"bus": 9, "mw": 1, "mwh": 1}}, 'no bus "9"'),
        ({"add_storage": {"bus": 5, "mw": 1, "mwh": 1, "efficiency": 85}}, "0.85 for 85%"),
        ({"remove_load": "DC"}, 'no added load has the id "DC"'),
    ],
)
def test_a_bad_edit_is_named(tmp_path, edit, message):
    with pytest.raises(GridError, match=message):
        build(source(tmp_path, ".m", MATPOWER), edit)


def signals(case, *edits, **overrides):
    scenario = {"grid": {"case": case}, "time": {"hours": 2}, "edit": list(edits)}
    inputs = prepare(Scenario.load(scenario, overrides))
    hour = inputs.clock.start + 3600, inputs.clock.end
    available = inputs.generation.availability.mean(*hour)
    return inputs.load.mean(*hour), dict(zip(inputs.grid.generators.ids, available, strict=True))


def test_an_added_load_follows_the_others_as_in_a_file_unless_it_has_a_shape(tmp_path):
    source(tmp_path, ".m", MATPOWER)
    (by_hand := tmp_path / "hand.m").write_text(MATPOWER + "mpc.bus(2, 3) = 30;", encoding="utf-8")
    case, load, scaled = tmp_path / "case.m", {"bus": 2, "mw": 30}, {"load.scale": 1.5}
    assert signals(case, {"add_load": load}, **scaled)[0] == pytest.approx(
        signals(by_hand, **scaled)[0]
    )
    flat = [{"add_load": load | {"bus": bus, "profile": "flat"}} for bus in (2, 5, 5)]
    assert signals(case, *flat)[0] - signals(case)[0] == pytest.approx([0, 30, 60])


def test_added_and_removed_units_and_loads_meet_the_grids_own_series(data):
    case = data / "rts-gmlc"
    load, available = signals(case)
    edits = [
        {"add_generator": {"id": "W", "bus": 111, "max": 500, "like": "122_WIND_1"}},
        {"remove_generator": "122_WIND_1"},
        {"add_load": {"id": "DC", "bus": 111, "mw": 300, "profile": "flat"}},
        {"add_load": {"bus": 101, "mw": 108}},
    ]
    new_load, new_available = signals(case, *edits)
    assert new_available.pop("W") == pytest.approx(available.pop("122_WIND_1") * 500 / 713.5)
    assert new_available == pytest.approx(available)
    load[[0, 10]] += load[0], 300
    assert new_load == pytest.approx(load)


def test_a_run_with_edits_is_the_run_of_the_edited_file(tmp_path):
    text = MATPOWER + "mpc.bus(3, 3) = 50;"
    source(tmp_path, ".m", text)
    chosen = [BY_HAND[0], BY_HAND[5], BY_HAND[9]]
    (path := tmp_path / "hand.m").write_text(text + "".join(c[1] for c in chosen), encoding="utf-8")
    keys = {"time.hours": 0.25, "control.method": "economic"}
    run = sim.run(tmp_path / "case.m", keys | {"edit": [edit for edit, _ in chosen]})
    columns = ["cost", "margin_realised", "loading"]
    np.testing.assert_allclose(
        run.horizons[columns], sim.run(path, keys).horizons[columns], rtol=1e-9
    )


def test_a_stores_cost_keeps_it_in_reserve():
    peak = {"time.start": "2024-01-01T18:00:00", "time.hours": 0.25, "control.method": "economic"}
    peak["operation.storage"] = True
    peak["edit"] = [{"add_storage": {"id": "B", "bus": 7, "mw": 20, "mwh": 80, "droop": 0.01}}]
    used, kept = (sim.run("three-towns", peak | more) for more in ({}, {"edit.B.cost": 1000}))
    assert used.dispatch.query("generator == 'B'")["mw"].max() > 1
    assert kept.dispatch.query("generator == 'B'")["mw"].max() < 1e-6
    idle = sim.run("three-towns", peak | {"operation.storage": False})
    assert kept.summary["trip_nadir"] > idle.summary["trip_nadir"] + 0.05


def test_a_grids_first_mvar_leave_its_units_some_to_give():
    load = {"add_load": {"bus": 7, "mw": 10, "power_factor": 0.99}}
    run = sim.run("three-towns", {"time.hours": 1 / 12, "edit": [load]})
    assert run.summary["voltage_low"] > 0.9
    assert run.summary["unserved_mwh"] == 0
