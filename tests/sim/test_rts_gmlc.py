import math
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhc.errors import GridError
from rhc.grid.plant_model import SwingModel
from rhc.grid.readers.formats import read_grid
from sim.cases.grids import load_grid
from tests.rhc.grid.readers.samples import assert_same_lines, contents, edited, says
from tests.rhc.grid.readers.test_files import DEBRIS, damaged

POINTERS = "SourceData/timeseries_pointers.csv"
FOLDER = {
    "SourceData/bus.csv": "Bus ID,MW Load,Area\n1,0,1\n2,50,1\n",
    "SourceData/branch.csv": "UID,From Bus,To Bus,X,Tr Ratio,Cont Rating\nA,1,2,0.2,1.25,80\n",
    "SourceData/gen.csv": (
        "GEN UID,Bus ID,Fuel,PMax MW,PMin MW,Inertia MJ/MW,Base MVA,Fuel Price $/MMBTU,VOM,"
        "Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1\n"
        "coal,1,Coal,100,40,3,120,2,1,0.4,1,12000,9000\n"
        "sun,2,Solar,30,5,0,30,0,0,0,0,0,0\n"
    ),
    POINTERS: (
        "Simulation,Category,Object,Parameter,Data File\n"
        "DAY_AHEAD,Generator,sun,PMax MW,..\\SERIES\\Sun.csv\n"
        "REAL_TIME,Generator,sun,PMax MW,../series/absent.csv\n"
    ),
    "series/sun.csv": "Year,Month,Day,Period,sun\n"
    + "".join(f"2020,1,1,{hour},{hour}\n" for hour in range(1, 25)),
}


def write(folder, changes=()):
    for name, text in (FOLDER | dict(changes)).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def rts(data):
    return load_grid(data / "rts-gmlc")


@pytest.mark.parametrize("start", ["", "RTS_Data", "RTS_Data/SourceData"])
def test_a_folder_is_recognised_from_any_level(tmp_path, start):
    write(tmp_path / "RTS_Data")
    case = load_grid(tmp_path / start)
    assert case.grid.lines.weight.tolist() == [400]
    assert case.grid.generators.minimum.tolist() == [40, 0]
    assert case.grid.generators.inertia[0] * 2 * math.pi * 60 == pytest.approx(2 * 3 * 120)
    assert case.grid.generators.costs[0](50) == pytest.approx(40 * 25 + 10 * 19)
    [sun] = case.series.availability
    assert sun.actual.values.ravel().tolist() == list(range(1, 25))
    assert set(case.files) == {(tmp_path / "RTS_Data" / name).resolve() for name in FOLDER}


@pytest.mark.parametrize("parameter", ["PMax\xa0MW", "pmax", "PMax_(MW)"])
def test_a_pointer_may_be_spelt_otherwise(tmp_path, parameter):
    pasted = edited(FOLDER[POINTERS], "Generator,sun,PMax MW", f"GENERATOR,sun,{parameter}")
    assert load_grid(write(tmp_path, {POINTERS: pasted})).series.availability


def test_without_its_series_the_sun_is_off(tmp_path):
    shutil.rmtree(write(tmp_path) / "series")
    case = load_grid(tmp_path)
    assert case.series is None
    assert case.grid.generators.in_service.tolist() == [True, False]
    assert says(case.grid.assumed, "no series", "sun")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("SourceData/bus.csv", "2,50", "2,", "bus.csv, line 3: MW Load is blank"),
        ("SourceData/branch.csv", "A,1,2", "A,1,3", "branch.csv, line 2: bus 3 does not exist"),
        ("SourceData/branch.csv", "1.25", "#REF!", "line 2: Tr Ratio is #REF!"),
        ("SourceData/branch.csv", "A,1,2,0.2,1.25,80", "", "branch.csv: the table has no rows"),
        ("SourceData/gen.csv", "PMax MW", "Size", "no column .PMax MW"),
        ("SourceData/gen.csv", "40,3,", "40,-3,", "inertia H is -3"),
        ("SourceData/gen.csv", "0.4,1,", "40,100,", "Output_pct_0 is 40; give it as a share"),
        (POINTERS, ",sun,", ",son,", "line 2: .* no generator 'son'.*did you mean 'sun'"),
        (POINTERS, "REAL_TIME,Generator,sun", "DAY_AHEAD,Generator,coal", "absent.csv' does not"),
        (POINTERS, "PMax MW", "", "line 2: Category or Parameter is blank"),
        (POINTERS, "PMax", "PMin", "a series of its own"),
        ("series/sun.csv", "sun", "moon", "no column .sun"),
    ],
)
def test_a_mistake_is_named(tmp_path, name, old, new, message):
    with pytest.raises(GridError, match=message):
        load_grid(write(tmp_path, {name: edited(FOLDER[name], old, new)}))


def with_columns(folder, name, headings, cells):
    """The grid with these cells added to each row of a table."""
    header, *rows = FOLDER[f"SourceData/{name}"].splitlines()
    text = "\n".join([f"{header},{headings}", *(f"{row},{cells}" for row in rows)])
    return load_grid(write(folder, {f"SourceData/{name}": text})).grid


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Start Heat Cold MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $", "700,90,30"),
        ("Start Heat Cold MMBTU,Start Heat Hot MMBTU,Non-fuel startup cost (USD)", "700,90,30"),
        ("cold_start_heat [MMBtu],non_fuel_start_cost", "700,30"),
        ("Start Heat Cold,Start Heat Warm,Start Heat Hot,Non Fuel Start Cost $", ",700,90,30"),
    ],
)
def test_a_start_burns_the_coldest_heat_that_is_stated(tmp_path, headings, cells):
    grid = with_columns(tmp_path, "gen.csv", headings, cells)
    assert grid.commitment.start_cost[0] == 700 * 2 + 30


@pytest.mark.parametrize(
    ("cells", "first", "steps"),
    [
        ("4,12,10,3,700,500,90", 180, ((10, 1000), (12, 1400))),
        ("11,12,10,3,700,500,90", 1000, ((12, 1400),)),
        ("4.5,2,1,0.5,700,500,90", 1400, ()),
        ("48,9999,9999,9999,700,0,9999", 1400, ()),
        ("1,12,10,3,700,700,90", 180, ((10, 1400),)),
        ("1,12,,3,700,,90", 180, ((12, 1400),)),
        ("1,12,10,3,700,500,600", 1000, ((12, 1400),)),
    ],
)
def test_a_start_costs_more_as_the_unit_cools(tmp_path, cells, first, steps):
    states = ("Cold", "Warm", "Hot")
    headings = [
        f"Start {kind}".format(s) for kind in ("Time {} Hr", "Heat {} MBTU") for s in states
    ]
    data = with_columns(
        tmp_path, "gen.csv", ",".join(["Min Down Time Hr", *headings]), cells
    ).commitment
    assert (data.start_cost[0], (data.start_costs or [()])[0]) == (first, steps)


def with_reserves(folder, *rows):
    header = "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,Direction"
    tables = {
        "SourceData/bus.csv": "Bus ID,MW Load,Area\n1,0,1\n2,50,2\n3,0,Far West\n",
        "SourceData/reserves.csv": "\n".join([header, *rows]),
    }
    return load_grid(write(folder, tables))


@pytest.mark.parametrize(
    ("cell", "areas"),
    [
        ("2.0", ("2",)),
        ('"(1, Far West)"', ("1", "Far West")),
        ("1 2", ("1", "2")),
        ('"(1,2,Far West)"', ()),
        ("", ()),
    ],
)
def test_reserve_is_held_in_its_eligible_regions(tmp_path, cell, areas):
    case = with_reserves(tmp_path, f"up,600,7,{cell},Up", "down,300,5,,Down", "slow,1200,9,,Up")
    up, down = case.grid.reserve_products
    assert (up.areas, up.down, down.down, down.mw, case.grid.reserve) == (areas, False, True, 5, 7)
    assert case.series.reserve == ()
    assert says(case.grid.ignored, "over ten minutes", ": slow.")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,600,7,4,Up", "no bus is in the area '4'; choose from 1, 2"),
        ("a,60,7,,Up", "'a' is given twice"),
    ],
)
def test_a_mistake_in_a_reserve_product_is_named(tmp_path, row, message):
    with pytest.raises(GridError, match=f"reserves.csv, line 3: {message}"):
        with_reserves(tmp_path, "a,600,7,1,Up", row)


def test_a_column_of_ac_data_that_is_not_numbers_stops_nothing(tmp_path):
    units = with_columns(
        tmp_path, "gen.csv", "QMax MVAR,QMin MVAR,MVAR Inj", "9,#REF!,low"
    ).generators
    assert (units.max_mvar[0], units.min_mvar, units.mvar) == (9, None, None)


def test_a_column_may_have_another_unit(tmp_path):
    headings = "Ramp Rate MW/Hr,Minimum Up Time (min),Min Down Time,Fuel Type"
    grid = with_columns(tmp_path, "gen.csv", headings, "90,150,4,Wind")
    assert grid.generators.ramp[0] == pytest.approx(1.5)
    assert (grid.commitment.min_up[0], grid.commitment.min_down[0]) == (2.5, 4)
    assert says(grid.ignored, "columns of gen.csv are not used: Fuel Type.")
    assert grid.generators.fuels[0] == "coal"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("SourceData/branch.csv", "Cont Rating", "Continuous Rating (MW)"),
        ("SourceData/branch.csv", "Tr Ratio", "Tap Ratio"),
        ("SourceData/bus.csv", "Area", "Region"),
        ("SourceData/gen.csv", "PMin MW", "Pmin"),
        ("SourceData/gen.csv", "Fuel Price $/MMBTU,VOM", "Fuel Price $/MBTU,VOM $/MWh"),
        ("SourceData/gen.csv", "Inertia MJ/MW,Base MVA", "Inertia (s),MVA base"),
    ],
)
def test_another_spelling_gives_the_same_grid(tmp_path, name, old, new):
    published = contents(load_grid(write(tmp_path)).grid)
    respelt = write(tmp_path, {name: edited(FOLDER[name], old, new)})
    assert contents(load_grid(respelt).grid) == published


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("Start Heat Cold GJ,FOR", "'Start Heat Cold GJ' is unknown; head it 'Start Heat Cold MB"),
        ("Ramp Rate pu/Hr,FOR", "head it 'Ramp Rate MW/Min'"),
        ("Min Dwn Time Hr,FOR", "head it 'Min Down Time Hr'"),
        ("Cold Start Heat,Start Heat Cold MMBTU", "two columns give Start Heat Cold MBTU"),
    ],
)
def test_a_column_is_not_left_at_zero_for_its_spelling(tmp_path, headings, message):
    with pytest.raises(GridError, match=rf"gen\.csv: .*{message}"):
        with_columns(tmp_path, "gen.csv", headings, "1,1")


@pytest.mark.parametrize("efficiency", [81, 0.81])
def test_a_store_in_other_units(tmp_path, efficiency):
    tables = {
        "SourceData/gen.csv": "GEN UID,Bus ID,Fuel,PMax MW,Storage Roundtrip Efficiency\n"
        f"coal,1,Coal,100,0\nsun,2,Solar,30,0\ncell,2,Storage,10,{efficiency}\n",
        "SourceData/storage.csv": "GEN UID,Storage,Max Volume MWh\ncell,head,40\n",
    }
    storage = load_grid(write(tmp_path, tables)).grid.storage
    assert (storage.energy[0], storage.efficiency[0]) == pytest.approx((40, 0.81))
    tables["SourceData/storage.csv"] = edited(tables["SourceData/storage.csv"], "40", "n/a")
    with pytest.raises(GridError, match=r"storage\.csv, line 2: Max Volume GWh is blank"):
        load_grid(write(tmp_path, tables))


def test_a_reserve_needs_its_direction(tmp_path):
    reserves = {"SourceData/reserves.csv": "Reserve Product,Requirement (MW)\nSpin,20\n"}
    with pytest.raises(GridError, match="line 2: Direction is ''; give Up or Down"):
        load_grid(write(tmp_path, reserves))


def test_every_published_column_is_known(rts):
    assert not says(rts.grid.ignored, "These columns")


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(GridError, match=r"no bus\.csv"):
        load_grid(tmp_path)


@settings(max_examples=80)
@given(st.sampled_from(list(FOLDER)[:4]), st.integers(0, 999), st.sampled_from(DEBRIS))
def test_damage_gives_a_grid_or_our_own_error(tmp_path_factory, name, place, debris):
    folder = write(tmp_path_factory.getbasetemp() / "damaged-folder")
    (folder / name).write_bytes(damaged(FOLDER[name].encode(), [(place, debris)]))
    try:
        grid = load_grid(folder).grid
    except GridError:
        return
    assert np.isfinite(SwingModel(grid).inertia(grid.generators.in_service)).all()


def test_the_folder_has_the_lines_of_every_other_format(rts, data):
    for name in ("RTS_GMLC.m", "RTS-GMLC.RAW"):
        assert_same_lines(rts.grid, read_grid(data / "rts-gmlc" / name), rtol=1e-12)
    other = read_grid(data / "cases/pandapower/rts_gmlc_pandapower_net.json")
    assert_same_lines(rts.grid, other, rtol=1e-12, second_ids=rts.grid.buses.ids)
    assert (rts.grid.lines.ids[0], rts.grid.lines.rating[0]) == ("A1", 175)
    assert (rts.grid.links.ids, rts.grid.links.flow.tolist()) == (("DC1",), [100])
    assert rts.grid.buses.position[0] == pytest.approx([-113.8356, 33.3961], abs=1e-4)


def test_costs_and_ramps_are_those_of_the_matpower_file(rts, data):
    ours, theirs = rts.grid.generators, read_grid(data / "rts-gmlc/RTS_GMLC.m").generators
    assert (ours.ids, ours.fuels) == (theirs.ids, theirs.fuels)
    assert ours.output[0] == theirs.output[0] == 8
    assert ours.ramp.tolist() == theirs.ramp.tolist()
    for id_, cost, published in zip(ours.ids, ours.costs, theirs.costs, strict=True):
        upkeep = 1.1 if id_ == "212_CSP_1" else 0  # The .m leaves out this unit's VOM.
        for output, value in published.points:
            assert cost(output) == pytest.approx(value + upkeep * output, rel=1e-6), id_


def test_every_unit_is_in_service_and_converters_have_no_inertia(rts):
    units = rts.grid.generators
    storage = units.ids.index("313_STORAGE_1")
    assert units.in_service.all()
    assert not units.minimum[units.weather_driven].any()
    assert not units.inertia[units.weather_driven].any()
    assert (units.fuels[storage], units.maximum[storage], units.inertia[storage]) == (
        "storage",
        0,
        0,
    )
    assert units.inertia[0] * 2 * math.pi * 60 == pytest.approx(2 * 2.8 * 24)


def test_series_are_real_time_where_that_exists(rts, data):
    def kinds(pairs):
        return {name.split("_")[1] for pair in pairs for name in pair.actual.names}

    assert kinds(rts.series.availability) == {"WIND", "PV", "CSP"}
    assert kinds(rts.series.must_take) == {"HYDRO", "RTPV"}
    [load] = rts.series.load
    assert set(load.actual.names) == set(rts.grid.buses.areas)
    [wind] = [pair for pair in rts.series.availability if kinds([pair]) == {"WIND"}]
    for profile, name in ((wind.actual, "REAL_TIME"), (wind.day_ahead, "DAY_AHEAD")):
        table = pd.read_csv(data / f"rts-gmlc/timeseries_data_files/WIND/{name}_wind.csv")
        np.testing.assert_allclose(profile.values, table[list(profile.names)])


def test_tables_saved_by_a_european_spreadsheet_give_the_same_grid(rts, data, tmp_path):
    (tmp_path / "timeseries_data_files").symlink_to(data / "rts-gmlc/timeseries_data_files")
    (tmp_path / "sourcedata").mkdir()
    for path in (data / "rts-gmlc/SourceData").iterdir():
        table = pd.read_csv(path)
        saved = tmp_path / "sourcedata" / path.name.upper()
        table.to_csv(saved, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    assert contents(load_grid(tmp_path).grid) == contents(rts.grid)
