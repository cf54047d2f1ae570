"""Snapshots as MATPOWER text, against PYPOWER and against our own reader."""

from dataclasses import replace

import numpy as np
import pytest
from pypower.api import case30

from rhc.grid.dynamics import Dynamics
from rhc.grid.edits import Edit
from rhc.grid.readers.formats import read_grid
from rhc.grid.snapshot import matpower_text
from rhc.grid.stores import with_storage
from sim.cases.grids import load_grid, read_source
from sim.store.documents import pack, unpack
from sim.store.schema import _from_document, _to_document
from tests.grids import make_grid
from tests.rhc.grid.peer_flow import case_of, own_state, parsed, power_flow, solved
from tests.rhc.grid.readers.samples import MATPOWER, RAW, edited, mismatch, read_text


def odd_case():
    """case30 on another base and in no order, with a bus, a branch and a unit out of service."""
    case, random = case30(), np.random.default_rng(1)
    case["baseMVA"] = 70.0
    case["bus"][25, 1], case["branch"][[5, 33], 10], case["gen"][3, 7] = 4, 0, 0
    case["branch"][10, 8:10] = 0.97, 3.0
    case["bus"][4, 4] = 1.5
    case["bus"], case["branch"] = (random.permutation(case[name]) for name in ("bus", "branch"))
    tables = (
        f"mpc.{name} = {case[name].tolist()};" for name in ("bus", "gen", "branch", "gencost")
    )
    text = "\n".join(tables).replace("], [", ";").replace("[[", "[").replace("]]", "]")
    return case, f"mpc.version = '2';\nmpc.baseMVA = 70;\n{text}"


def assert_solved(grid, state):
    """PYPOWER has nothing left to do, and finds the flows that were written."""
    case = case_of(grid, state)
    result = power_flow(case, PF_TOL=1e-8, PF_MAX_IT=0)
    np.testing.assert_allclose(result["branch"][:, 13:17], case["branch"][:, 13:17], atol=1e-6)
    return case


def test_a_matpower_case_keeps_its_rows_and_its_solution(tmp_path):
    case, text = odd_case()
    grid = read_text(tmp_path, ".m", text)
    grid = _from_document(type(grid), unpack(pack(_to_document(grid))))
    written, expected = assert_solved(grid, solved(grid)), power_flow(case)
    live = case["bus"][:, 1] != 4
    assert written["baseMVA"] == 70
    np.testing.assert_allclose(written["bus"][live, 7:9], expected["bus"][live, 7:9], atol=1e-8)
    for name, columns in (
        ("bus", [0, 2, 3, 4, 5, 6, 9, 10, 11, 12]),
        ("gen", [0, 3, 4, *range(6, 21)]),
        ("branch", range(13)),
        ("gencost", range(7)),
    ):
        np.testing.assert_array_equal(written[name][:, columns], case[name][:, columns], name)
    # The bus of the unit that is off no longer holds its voltage.
    types = np.where(case["bus"][:, 0] == case["gen"][3, 0], 1, case["bus"][:, 1])
    np.testing.assert_array_equal(written["bus"][:, 1], types)


def test_a_links_loss_the_slower_ramp_and_the_coldest_start_are_written(tmp_path):
    link = "mpc.dcline = [7 5 1 10 9 0 0 1 1 0 50 0 0 0 0 0 0.1];"
    (path := tmp_path / "case.m").write_text(MATPOWER + link)
    keys = {"id": "G7", "ramp_up": 4.0, "ramp_down": 3.0, "start_costs": ((8.0, 900.0),)}
    edits = [Edit("change_generator", tuple(keys.items()))]
    grid = read_source(path, None).build(Dynamics(), edits).grid
    written = assert_solved(grid, solved(grid))
    assert written["bus"][:, 2] - grid.matpower.bus[:, 2] == pytest.approx([10, 0, -9])
    assert (written["gen"][0, 16], written["gencost"][0, 1]) == (3, 900)


def test_what_edits_add_comes_last_and_what_they_remove_is_out_of_service(tmp_path):
    (path := tmp_path / "case.m").write_text(MATPOWER + "mpc.gencost(3:4, :) = mpc.gencost;")
    edits = {
        "remove_line": {"id": "7-2"},
        "add_line": {"from": "7", "to": "5", "reactance": 0.3},
        "remove_generator": {"id": "G7"},
        "add_generator": {"bus": "2", "max": 150.0, "cost": 9.0, "voltage": 1.01},
        "add_storage": {"bus": "5", "mw": 5.0, "mwh": 9.0},
    }
    edits = [Edit(action, tuple(keys.items())) for action, keys in edits.items()]
    grid = with_storage(read_source(path, None).build(Dynamics(), edits).grid)
    state = solved(grid)
    case = assert_solved(grid, state)
    assert case["branch"][:, 10].tolist() == [0, 0, 1, 1, 1]
    assert case["gen"][:, [0, 7]].tolist() == [[7, 0], [7, 0], [2, 1], [5, 1]]
    assert case["bus"][:, 1].tolist() == [1, 3, 2]
    assert case["gencost"][:, 4].tolist() == [0.5, 0, 9, 0, 0.5, 0, 0, 0]


def test_end_shunts_and_links_go_to_their_buses(tmp_path):
    text = edited(RAW, "'1',1,1,1,0,0,2", "'1',1,1,1,0.002,-0.01,2")
    text = edited(text, "0.1, 0, 150.0", "0.1, 0.3, 150.0, 0, 0, 0.01, -0.2, 0, -0.4")
    grid = read_text(tmp_path, ".raw", text)
    state = solved(grid)
    buses = replace(grid.buses, voltage=state.voltage, angle=state.angle)
    units = replace(grid.generators, output=state.output, mvar=state.mvar)
    assert abs(mismatch(replace(grid, buses=buses, generators=units))).max() < 1e-6
    opened = replace(state, lines_in_service=np.array([False, True, True]))
    assert case_of(grid, opened)["bus"][:, 5].tolist() == [0, -1, 0]


def test_islands_switches_and_dead_buses():
    lines = [(0, 1, 500.0), (2, 3, np.inf), (3, 4, 400.0), (1, 2, 300.0)]
    grid = make_grid(lines, [0, 20, 0, 10, 5, 3], [(0, 50.0), (2, 20.0), (3, 40.0), (4, 9.0)])
    ids = ("0", "12", "north", "3", "03", "7")
    grid = replace(grid, buses=replace(grid.buses, ids=ids), switches=((1, 5),))
    state = replace(
        own_state(grid),
        voltage=np.array([1, 1, 1, 1, np.nan, 1]),
        setpoint=np.ones(4),
        lines_in_service=np.array([True, True, True, False]),
    )
    case = assert_solved(grid, solved(grid, state))
    assert case["bus"][:, :2].tolist() == [[13, 3], [12, 1], [14, 2], [3, 3], [15, 4], [7, 1]]
    assert case["branch"][:, 3].tolist() == pytest.approx([0.2, 1e-6, 0.25, 1 / 3, 1e-6])
    assert case["branch"][:, 10].tolist() == [1, 1, 0, 0, 1]
    assert case["gen"][:, 7].tolist() == [1, 1, 1, 0]


def test_users_text_stays_text(tmp_path):
    grid = read_text(tmp_path, ".raw", RAW)
    hostile = "it's 50%\n'}; mpc.baseMVA = 1; %{\r"
    buses = replace(grid.buses, ids=(hostile, "Río", '"q"...'))
    grid = replace(grid, name=hostile, buses=buses)
    text = matpower_text(grid, own_state(grid), np.array([9, np.inf, 7]), f"1 {hostile}")
    assert text.splitlines()[0].removeprefix("function mpc = ").isidentifier()
    assert parsed(text)["baseMVA"] == 100
    again = read_text(tmp_path, ".m", text)
    assert again.buses.names == (hostile.strip().replace("\n", " "), "Río", '"q"...')
    assert again.lines.rating.tolist() == [9, np.inf, 7]


@pytest.mark.parametrize("name", ["case300.m", "RTS_GMLC.m", "rts-gmlc", "wecc.raw", "case39.json"])
def test_our_reader_takes_a_snapshot_back(data, tmp_path, name):
    grid = load_grid(next(data.rglob(name))).grid
    state = solved(grid)
    assert_solved(grid, state)
    (path := tmp_path / "again.m").write_text(matpower_text(grid, state, grid.lines.rating, "a"))
    again = read_grid(path)
    assert (again.lines.ids, again.generators.ids) == (grid.lines.ids, grid.generators.ids)
    np.testing.assert_allclose(again.buses.voltage, state.voltage, rtol=1e-15)
    assert abs(mismatch(again)).max() < 1e-6
