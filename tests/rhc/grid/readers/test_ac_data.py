"""The AC data that a grid keeps, against twins in other formats and against solved power flows."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rhc.errors import GridError
from rhc.grid.readers.formats import read_grid
from rhc.grid.readers.in_memory import checked_grid
from rhc.grid.stores import with_storage
from sim.cases.grids import load_grid
from tests.rhc.grid.peer_flow import own_state, solved
from tests.rhc.grid.readers.samples import (
    MATPOWER,
    NATIVE,
    RAW,
    TABLES,
    bus_admittances,
    contents,
    edited,
    mismatch,
    pandapower_json,
    read_text,
    says,
)


@pytest.mark.parametrize(
    ("first", "second", "columns"),
    [
        ("case7_tplgy.m", "case7_tplgy.raw", "voltage angle voltage_min voltage_max"),
        ("case14.m", "case14.json", "voltage_min voltage_max"),
        ("case39.m", "case39.json", "voltage_min voltage_max"),
        ("RTS_GMLC.m", "rts-gmlc", "voltage angle"),
    ],
)
def test_one_grid_in_two_formats(data, first, second, columns):
    one, other = (load_grid(next(data.rglob(name))).grid for name in (first, second))
    # pandapower's converter keeps the original bus numbers as names.
    ids = other.buses.names if second.endswith(".json") else other.buses.ids
    order = [ids.index(id_) for id_ in one.buses.ids]
    assert abs(bus_admittances(one) - bus_admittances(other)[order][:, order]).max() < 1e-9
    for name in ("load_mvar", "bus_type", *columns.split()):
        np.testing.assert_allclose(getattr(other.buses, name)[order], getattr(one.buses, name))
    for name in ("min_mvar", "max_mvar", "voltage"):
        sums = [grid.at_buses(getattr(grid.generators, name)) for grid in (one, other)]
        np.testing.assert_allclose(sums[1][order], sums[0], err_msg=name)


@pytest.mark.parametrize(
    ("name", "mva"),
    [
        # The voltages of a .raw file have only five decimals.
        ("ieee14.raw", 0.03),
        ("11BUS_KUNDUR_30.raw", 0.2),
        ("ACTIVSg2000.RAW", 0.1),
        ("rts_gmlc_pandapower_net.json", 1e-6),
    ],
)
def test_a_solved_case_balances_at_its_own_voltages(data, name, mva):
    grid = read_grid(next(data.rglob(name)))
    error = mismatch(grid)
    assert abs(error.imag).max() < mva
    assert abs(error.real[grid.buses.bus_type != 3]).max() < mva


def test_a_psse_transformer_has_a_ratio_at_each_end_and_its_no_load_test_at_the_first(tmp_path):
    text = edited(RAW, "'1',1,1,1,0,0,2", "'1',1,1,2,300000,0.01,2")
    text = edited(text, "0, 0.2, 100.0\n1.25, 0, 3.0, 80.0\n1.0", "0.02, 0.2, 50\n1.25, 460\n0.9")
    grid, without = (read_text(tmp_path, ".raw", text.replace("'',1\n", f"'',{n}\n")) for n in "10")
    series = 100 / (0.02 + 0.2j)
    # 0.5 MVA at 460 kV, of which 0.3 MW are lost, on a bus of 230 kV.
    no_load = (0.3 - 0.4j) / 4
    across = -series / (1.25 * 0.9)
    np.testing.assert_allclose(
        (bus_admittances(grid) - bus_admittances(without)).toarray()[1:, 1:],
        [[series / 1.25**2 + no_load, across], [across, series / 0.9**2]],
    )


def test_psse_loads_and_shunts_by_their_signs_and_states(tmp_path):
    text = edited(RAW, "9.0, 5.0, 0.0, 3.0, 0.0", "9.0, 5.0, 2.0, 3.0, -4.0")
    text = edited(text, "5,'1',1, 2.0, 0.0", "5,'1',1, 2.0, 7.0\n5,'2',0, 0.0, 50.0")
    text = edited(text, "0.1, 0, 150.0", "0.1, 0.3, 150.0, 0, 0, 0.01, -0.2, 0, -0.4")
    switched = "2,1,0,1,1.1,0.9,0,100,'',-15.0\n2,1,0,0,1.1,0.9,0,100,'',60.0\n0\nQ"
    grid = read_text(tmp_path, ".raw", edited(text, "Q\n", "0\n" * 5 + switched))
    buses, lines = grid.buses, grid.lines
    assert (buses.load_mvar.tolist(), buses.shunt_mvar.tolist()) == ([0, 0, 15], [0, -15, 7])
    assert buses.shunt_mw.tolist() == [1, 0, 2]
    assert (lines.charging[0], lines.from_susceptance[0], lines.to_susceptance[0]) == (
        0.3,
        -0.2,
        -0.4,
    )


TAP = {"tap_neutral": 0, "tap_changer_type": "Ratio"}
SOLVED_BY_PANDAPOWER = {
    "bus": [{"vn_kv": kv} for kv in (110, 110, 20, 20, 10, 20, 20)],
    "ext_grid": [{"bus": 0, "vm_pu": 1.02}],
    "line": [
        {
            "from_bus": 0, "to_bus": 1, "length_km": 30, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.4,
            "c_nf_per_km": 9, "g_us_per_km": 0.5, "parallel": 2,
        },
        {
            "from_bus": 3, "to_bus": 2, "length_km": 8, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1,
            "c_nf_per_km": 300,
        },
    ],
    "trafo": [
        {
            "hv_bus": 1, "lv_bus": 2, "sn_mva": 40, "vn_hv_kv": 115, "vn_lv_kv": 21,
            "vkr_percent": 0.4, "vk_percent": 12, "pfe_kw": 30, "i0_percent": 0.3, "parallel": 2,
            "shift_degree": 2, "tap_side": "lv", "tap_pos": 2, "tap_step_percent": 1.5, **TAP,
            "leakage_resistance_ratio_hv": 0.3, "leakage_reactance_ratio_hv": 0.8,
        },
    ],
    "trafo3w": [
        {
            "hv_bus": 1, "mv_bus": 3, "lv_bus": 4, "vn_hv_kv": 112, "vn_mv_kv": 20.5,
            "vn_lv_kv": 10.4, "sn_hv_mva": 60, "sn_mv_mva": 40, "sn_lv_mva": 25,
            "vk_hv_percent": 10, "vk_mv_percent": 11, "vk_lv_percent": 12, "vkr_hv_percent": 0.3,
            "vkr_mv_percent": 0.31, "vkr_lv_percent": 0.32, "pfe_kw": 35, "i0_percent": 0.8,
            "tap_side": "mv", "tap_pos": -3, "tap_step_percent": 1.2, "tap_at_star_point": True,
            **TAP,
        },
    ],
    "impedance": [
        {
            "from_bus": 2, "to_bus": 5, "rft_pu": 0.02, "xft_pu": 0.1, "sn_mva": 30,
            "gf_pu": 0.001, "bf_pu": 0.02, "gt_pu": 0.002, "bt_pu": 0.01,
        },
    ],
    "switch": [
        {"bus": 5, "element": 6, "et": "b", "z_ohm": 0.3},
        {"bus": 3, "element": 1, "et": "l", "closed": False},
    ],
    "load": [{"bus": 3, "p_mw": 20, "q_mvar": 6, "scaling": 0.9}],
    "ward": [{"bus": 4, "ps_mw": 3, "qs_mvar": 1, "pz_mw": 2, "qz_mvar": 0.5}],
    "motor": [{"bus": 6, "pn_mech_mw": 2, "cos_phi": 0.85, "efficiency_percent": 90}],
    "shunt": [{"bus": 2, "q_mvar": -2, "p_mw": 0.1, "vn_kv": 21, "step": 2}],
    "sgen": [{"bus": 5, "p_mw": 3, "q_mvar": 1, "scaling": 0.5}],
    "gen": [{"bus": 4, "p_mw": 5, "vm_pu": 1.03}],
    "poly_cost": [],
    "xward": [
        {
            "bus": 5, "ps_mw": 1, "qs_mvar": 0.4, "pz_mw": 0.3, "qz_mvar": -0.2, "r_ohm": 1,
            "x_ohm": 9, "vm_pu": 1.01,
        },
    ],
    "storage": [{"bus": 6, "p_mw": 0, "q_mvar": 0.7, "scaling": 0.5}],
    "dcline": [{"from_bus": 1, "to_bus": 3, "p_mw": 4}],
    # This and the voltages below are from pandapower 3.5.6, by runpp(net) at 60 Hz.
    "res_dcline": [{"q_from_mvar": 9.169484854, "q_to_mvar": -9.459025979}],
}  # fmt: skip
PANDAPOWERS_VOLTAGES = [1.02, 1.015, 1.05357252982, 0.99, 1.03, 1.04374043874, 1.04175329431]
PANDAPOWERS_DEGREES = [
    0.0,
    -0.536442424,
    -2.762638111,
    -2.635508612,
    -1.732787081,
    -3.039648242,
    -3.017870058,
]


def test_every_kind_of_pandapower_element_gives_pandapowers_voltages(tmp_path):
    text = edited(pandapower_json(**SOLVED_BY_PANDAPOWER), '"f_hz": 50', '"f_hz": 60')
    grid = read_text(tmp_path, ".json", text)
    state = solved(grid)
    np.testing.assert_allclose(state.voltage[:7], PANDAPOWERS_VOLTAGES, rtol=0, atol=1e-9)
    np.testing.assert_allclose(state.angle[:7], np.radians(PANDAPOWERS_DEGREES), rtol=0, atol=1e-9)
    assert grid.buses.bus_type.tolist() == [3, 1, 1, 1, 2, 1, 1, 1, 2]
    np.testing.assert_array_equal(grid.generators.voltage, [1.02, 1.03, math.nan, 1.01])
    assert says(grid.assumed, "extended ward", "xward_0")


def test_a_pandapower_shunt_takes_the_row_of_its_step(tmp_path):
    shunt = {"bus": 2, "q_mvar": 1, "step": 2, "step_dependency_table": True}
    shunts = [shunt | {"id_characteristic_table": 4}]
    rows = [{"id_characteristic": 4, "step": n, "q_mvar": -7 * n * n, "p_mw": n} for n in (1, 2)]
    text = pandapower_json(shunt=shunts, shunt_characteristic_table=rows)
    buses = read_text(tmp_path, ".json", text).buses
    assert (buses.shunt_mvar[2], buses.shunt_mw[2]) == (28, 2)
    with pytest.raises(GridError, match="shunt 0: shunt_characteristic_table has no row"):
        read_text(tmp_path, ".json", pandapower_json(shunt=shunts))


@pytest.mark.parametrize(
    ("name", "per_unit"),
    [
        *((name, 2e-5) for name in ("kundur.raw", "ieee14.raw", "wecc.raw", "ACTIVSg2000.RAW")),
        ("11BUS_KUNDUR_30.raw", 2e-5),
        ("rts_gmlc_pandapower_net.json", 1e-8),
    ],
)
def test_a_power_flow_gives_the_stored_solution(data, name, per_unit):
    grid = read_grid(next(data.rglob(name)))
    state = solved(grid, replace(own_state(grid), voltage=grid.buses.voltage))
    assert abs(state.voltage - grid.buses.voltage).max() < per_unit
    assert abs(state.angle - grid.buses.angle).max() < 3 * per_unit


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("-20 30", [-20, 30]),
        ("0 30", [0, 30]),
        ("-360 30", [math.nan, 30]),
        ("0 0", [math.nan, math.nan]),
        ("-400 360", [math.nan, math.nan]),
    ],
)
def test_matpowers_angle_limits(tmp_path, written, expected):
    text = MATPOWER + f"mpc.branch(1, 12:13) = [{written}]; mpc.branch(4, 12:13) = [-1 1];"
    lines = read_text(tmp_path, ".m", text).lines
    np.testing.assert_allclose(np.degrees([lines.angle_min[0], lines.angle_max[0]]), expected)
    assert read_text(tmp_path, ".m", edited(text, "'2'", "'1'")).lines.angle_max is None


def test_matpowers_converters_and_stores_draw_mvar(tmp_path):
    text = MATPOWER + "mpc.dcline = [7 5 1 10 10 -3 4]; mpc.storage = [5 0 2 20 100 5 5 1 1 5];"
    grid = read_text(tmp_path, ".m", text)
    assert (grid.links.from_mvar[0], grid.links.to_mvar[0], grid.buses.load_mvar[2]) == (3, -4, 11)


def with_record(text, section, record):
    return edited(text, f"0 / end of {section}", f"{record}\n0 / end of {section}")


def test_a_psse_machine_that_regulates_another_bus_or_a_power_factor(tmp_path):
    text = edited(RAW, "230.0, 3, 1", "230.0, 3, 1, 1, 1, 1.04")
    text = edited(text, "50,-50,1,0, 250.0", "50,-50,0.98,5, 250.0")
    text = edited(text, "50,-50,1,0, 120.0", "50,-50,1.01,7, 120.0")
    for unit, mode in (("C", 2), ("D", 3)):
        record = f"2,{unit},40,0,9,-9,1,0,50,0,1,0,0,1,1,100,50,0{',' * 9}{mode},-0.8"
        text = with_record(text, "generators", record)
    grid = read_text(tmp_path, ".raw", text)
    np.testing.assert_array_equal(grid.generators.voltage, [1.04, 1.01, 1, math.nan])
    np.testing.assert_allclose(grid.generators.max_mvar[2:], [30, -30])
    assert grid.generators.mvar[3] == pytest.approx(-30)
    assert says(grid.assumed, "regulate another bus", ": 7.")


@pytest.mark.parametrize("reactance", [0.0, 6.0])
def test_a_line_commutated_converter_draws_the_mvar_of_its_current_wave(tmp_path, reactance):
    ends = "".join(
        f"\n{bus},2,{angle},{angle},0,{reactance},230,1,1" for bus, angle in ((7, 15), (5, 18))
    )
    links = read_text(
        tmp_path, ".raw", with_record(RAW, "two-terminal DC", f"DC,2,10,1000,500{ends}")
    ).links
    for mvar, kv, degrees in ((links.from_mvar[0], 510, 15), (links.to_mvar[0], 500, 18)):
        # One phase of a bridge at 1 kA: the current rises and falls as the valves commutate.
        start, wave = math.radians(degrees), np.linspace(0, math.pi, 200_001)
        peak = (kv / 2 + 3 * reactance / math.pi) / math.cos(start) * math.pi / 3
        rise = (math.cos(start) - np.cos(wave)) * peak / (2 * reactance or 1e-9)
        on = np.where(wave > start, np.minimum(rise, 1), 0)
        current = on - np.interp(wave - 2 * math.pi / 3, wave, on)
        phasor = 2 * np.mean(current * np.exp(1j * (wave - math.pi / 3)))
        assert mvar == pytest.approx(kv * phasor.imag / phasor.real, rel=1e-3)


def test_a_vsc_holds_a_power_factor_or_the_mvar_of_the_stored_solution(tmp_path):
    record = "V,1\n7,2,2,-40,0.8\n5,1,1,200,1.0,0,0,0,0,0,1,{0},-{0}"
    text = with_record(RAW, "VSC DC", record.format(900))
    flat = read_text(tmp_path, ".raw", text)
    assert (flat.links.from_mvar[0], flat.links.to_mvar) == (pytest.approx(30), None)
    assert says(flat.assumed, "Converters whose Mvar", "7-5")
    for kind, more in (("3, 1", "1.02, 0"), ("2, 1", "1.01, -2"), ("1, 2", "0.9, -9")):
        text = edited(text, f".0, {kind}\n", f".0, {kind}, 1, 1, {more}\n")
    grid = read_text(tmp_path, ".raw", text)
    assert grid.links.to_mvar[0] == pytest.approx(mismatch(grid)[2].imag)
    assert read_text(tmp_path, ".raw", edited(text, "900,-900", "1,-1")).links.to_mvar is None


def test_a_statcom_is_a_generator_and_an_induction_machine_a_load(tmp_path):
    # At a slip of 2%, this machine has the impedance below.
    drawn = 10 / (0.01 + 0.1j + 1 / (1 / 3j + 1 / (0.03 / 0.02 + 0.15j))).conjugate()
    motor = f"2,1,1,1,2,1,1,1,1,2,10,230,2,{drawn.real},1,1,1,1,1,0.01,0.1,3,0.03,0.15"
    rest = f"0\n0\n0\n0\nF,5,0,1,0,0,1.03,60\n0\n0\n0\n{motor}\n5,1,1\n0\nQ\n"
    grid = read_text(tmp_path, ".raw", edited(RAW, "Q\n", rest))
    assert complex(grid.buses.load[1], grid.buses.load_mvar[1]) == pytest.approx(drawn, rel=1e-5)
    assert says(grid.ignored, "Induction machines", ": 5.")
    units = grid.generators
    assert (units.ids[2], units.maximum[2], units.inertia[2]) == ("G5", 0, 0)
    assert (units.min_mvar[2], units.max_mvar[2], units.voltage[2]) == (-60, 60, 1.03)


def test_a_native_grid_states_ac_data_or_only_a_weight(tmp_path):
    bus = "load = 12.0\nload_mvar = 3\nshunt_mvar = -2\nvoltage_min = 0.9\nvoltage_max = 1.1"
    line = "resistance = 0.5\nreactance = 4\ncharging = 0.1\ntap = 1.25"
    text = edited(edited(NATIVE, "load = 12.0", bus), "weight = 30.0", line)
    grid = read_text(tmp_path, ".toml", text + "min_mvar = -4\nmax_mvar = 8\nvoltage = 1.02")
    buses, lines, units, _ = contents(grid)
    assert (buses["load_mvar"], buses["shunt_mvar"]) == ([0, 3], [0, -2])
    assert (buses["voltage_min"], buses["voltage_max"]) == ([None, 0.9], [None, 1.1])
    assert (lines["weight"], lines["reactance"]) == ([20, 15], [4, 100 / 15])
    assert (lines["resistance"], lines["charging"], lines["tap"]) == ([0.5, 0], [0.1, 0], [1.25, 1])
    assert (units["min_mvar"], units["max_mvar"], units["voltage"]) == ([-4], [8], [1.02])
    assert buses["voltage"] is buses["bus_type"] is units["mvar"] is None


ODD_LOAD = [TABLES["load"][0] | {"q_mvar": "n/a"}]


@pytest.mark.parametrize(
    ("suffix", "sound", "odd"),
    [
        (".m", MATPOWER, MATPOWER + "mpc.bus(3, 4) = NaN; mpc.branch(1, [3 5]) = Inf;"),
        (".m", MATPOWER, MATPOWER + "mpc.bus = mpc.bus(:, 1:7); mpc.bus(3, 4) = NaN;"),
        (".raw", RAW, RAW.replace("80.0, 9.0", "80.0, ****").replace("0,50,-50", "0,'x',")),
        (".json", pandapower_json(), pandapower_json(load=ODD_LOAD, res_bus=[{"vm_pu": [1]}])),
    ],
    ids=["values", "columns", "raw", "json"],
)
def test_odd_ac_data_are_nan_and_stop_nothing(tmp_path, suffix, sound, odd):
    expected, grid = (read_text(tmp_path, suffix, text) for text in (sound, odd))
    assert np.isnan(grid.buses.load_mvar).tolist() == [False, False, True]
    assert grid.lines.weight.tolist() == expected.lines.weight.tolist()
    assert contents(checked_grid(grid)) == contents(grid)


def test_a_weight_that_is_changed_in_python_keeps_r_over_x(tmp_path):
    grid = read_text(tmp_path, ".m", MATPOWER)
    weaker = replace(grid, lines=replace(grid.lines, weight=grid.lines.weight / [2, 1, 4]))
    lines = checked_grid(weaker).lines
    np.testing.assert_allclose(lines.reactance, [0.2, 0.4, 0.8])
    np.testing.assert_allclose(lines.resistance, [0.02, 0.01, 0])


def test_a_store_that_becomes_a_generator_states_no_mvar(tmp_path):
    text = MATPOWER + "mpc.storage = [5 0 0 20 100 50 50 0.9 0.9 50];"
    units = with_storage(read_text(tmp_path, ".m", text)).generators
    np.testing.assert_array_equal(units.max_mvar, [50, 50, math.nan])
