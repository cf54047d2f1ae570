"""Zonal load: series that are summed, or given to areas and buses."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sim.errors import ScenarioError
from sim.inputs.names import Names
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario

CASE = """function mpc = three
mpc.baseMVA = 100;
mpc.bus = [
1 3 10 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 30 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 60 0 0 0 2 1 0 230 1 1.1 0.9;
4 1 50 0 0 0 3 1 0 230 1 1.1 0.9];
mpc.gen = [1 150 0 0 0 1 100 1 900 0];
mpc.branch = [
1 2 0 0.01 0 0 0 0 0 0 1;
2 3 0 0.01 0 0 0 0 0 0 1;
3 4 0 0.01 0 0 0 0 0 0 1];
"""
ZONES = {"COAST": 200, "N.Y.C.": 20, "WEST": 7, "TOTAL": 227}


def first_hour(case, settings):
    inputs = prepare(Scenario.load(case, {"time.hours": 1} | settings))
    return inputs, inputs.load.mean(inputs.clock.start, inputs.clock.start + 3600)


@pytest.fixture(params=["wide", "long"])
def loads(request):
    """MW by bus under some settings of load, where ``only`` lists the zones to read."""
    Path("three.m").write_text(CASE)
    times = ("2024-01-01 00:00", "2024-01-01 01:00")
    wide = ["start," + ",".join(ZONES), *(",".join([t, *map(str, ZONES.values())]) for t in times)]
    long = ["start,Name,Load", *(f"{t},{zone},{mw}" for t in times for zone, mw in ZONES.items())]
    Path("zones.csv").write_text("\n".join(wide if request.param == "wide" else long))

    def loads(only=None, **load):
        if only:
            load |= {"column": only} if request.param == "wide" else {"where": {"Name": only}}
        load |= {"profile": "zones.csv", "basis": "mw"}
        return first_hour("three.m", {f"load.{key}": value for key, value in load.items()})[1]

    return loads


def test_a_list_is_summed(loads):
    assert loads(["COAST", "N.Y.C."]) == pytest.approx(220 * np.array([10, 30, 60, 50]) / 150)


@pytest.mark.parametrize(
    ("load", "expected"),
    [
        ({"map": {"COAST": 3, "N.Y.C.": [1, 2]}}, [2, 6, 12, 200]),
        ({"map": {"coast": 1, "nyc": 1, "WEST": "Area 2"}}, [55, 165, 7, 50]),
        ({"map": {"COAST": [1, 2], "WEST": 2}}, [20, 60, 127, 50]),
        ({"map": {"COAST": [1, 2], "WEST": 4}, "by": "bus"}, [50, 150, 60, 7]),
        ({"map": {"COAST": 3, "WEST": 2}, "only": ["COAST", "WEST"]}, [10, 30, 7, 200]),
    ],
)
def test_a_map_shares_each_series_among_its_places(loads, load, expected):
    assert loads(**load) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ({"by": "area"}, r'load\.map = \{"COAST" = "\?", "N\.Y\.C\." = "\?".* 1 \(40 MW\), 2 '),
        ({"map": {"COST": 1}}, 'load.map: zones.csv has no series "COST"; did you mean "COAST"'),
        ({"map": {"COAST": 9}}, 'load.map.COAST: the grid has no area "9"; choose from 1, 2, 3'),
        ({"map": {"COAST": []}}, "at least one area"),
        ({"map": {"COAST": 1}, "by": "total"}, "load.by"),
    ],
)
def test_mistakes(loads, load, message):
    with pytest.raises(ScenarioError, match=message):
        loads(**load)


def test_ercot_on_the_areas_of_activsg2000(data):
    zones = ["FWEST", "NORTH", "WEST", "SOUTH", "NCENT", "SCENT", "COAST", "EAST"]
    file = data / "profiles/ercot_Native_Load_2020.xlsx"
    mapping = {zone: area for area, zone in enumerate(zones, 1)}
    settings = {"load.profile": str(file), "load.map": mapping}
    inputs, load = first_hour(str(data / "cases/matpower/case_ACTIVSg2000.m"), settings)
    by_area = pd.Series(load).groupby(list(inputs.grid.buses.areas)).sum()
    published = pd.read_excel(file, engine="calamine", nrows=1).iloc[0]
    assert by_area.tolist() == pytest.approx(published[zones].tolist())


def test_the_sum_of_nyiso_on_case118(data):
    file = data / "profiles/nyiso_20171122pal.csv"
    published = pd.read_csv(file)
    where = {"Name": published["Name"].unique().tolist()}
    settings = {"load.profile": str(file), "load.where": where, "load.basis": "mw"}
    inputs, _ = first_hour(str(data / "cases/matpower/case118.m"), settings)
    opening, _ = inputs.load.across(inputs.clock.start, inputs.clock.start + 1)
    assert opening.sum() == pytest.approx(published["Load"][:11].sum())


@pytest.mark.parametrize(
    ("typed", "hint"),
    [("DC1", ""), ("C2", ""), ("c_1", "C1"), ("5-3", "3-5"), ("101_STEM_3", "101_STEAM_3")],
)
def test_only_a_slip_gets_a_suggestion(typed, hint):
    names = Names("line", ["C1", "3-5", "101_STEAM_3", "101_STEAM_4"])
    assert names.hint(typed) == (hint and f'; did you mean "{hint}"?')


def test_a_guess_between_starts_and_ends_is_one_warning(rhc):
    Path("load.csv").write_text("time,load\n2024-01-01 00:00,100\n2024-01-01 01:00,140\n")
    sets = ("--set", "load.profile=load.csv", "--set", "time.hours=1")
    for command in (("check", "cost-of-risk", *sets), ("profile", "load.csv")):
        (warning,) = (line for line in rhc(*command).err.splitlines() if "warning" in line)
        assert "1 hour earlier" in warning
        assert "40 MW" in warning
    assert "--stamp" in warning
    assert "warning" not in rhc("check", "three-towns", *sets, "--set", "load.stamp=start").err
