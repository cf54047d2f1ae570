import importlib
import math

import numpy as np
import pytest
from pypower.ext2int import ext2int
from pypower.makeBdc import makeBdc
from scipy.io import savemat

from rhc.errors import GridError
from rhc.grid.plant_model import SwingModel
from rhc.grid.readers.formats import read_grid
from tests.rhc.grid.readers.samples import MATPOWER, contents, edited, read_text, says


def test_ids_taps_shunts_and_costs(tmp_path):
    grid = read_text(tmp_path, ".m", MATPOWER)
    assert grid.buses.ids == ("7", "2", "5")
    assert grid.buses.names == ("Río", "It's 50% ]", "C")
    assert grid.buses.areas == ("1", "1", "2")
    assert grid.buses.load.tolist() == [0, 0, 90]
    assert grid.lines.ids == ("7-2", "7-2#3", "2-5")
    assert grid.lines.weight.tolist() == [1000, 250, 400]
    assert grid.lines.shift.tolist() == [0, 0, math.radians(3)]
    assert grid.lines.rating.tolist() == [150, math.inf, 80]
    assert grid.generators.ids == ("G7", "G7#2")
    assert grid.generators.in_service.tolist() == [True, False]
    assert [cost(10) for cost in grid.generators.costs] == [350, 140]
    assert says(grid.ignored, "7-2#2")


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("name", ["case9", "case24_ieee_rts", "case57", "case118", "case300"])
def test_flows_and_loads_are_pypowers_from_both_formats(tmp_path, name):
    case = getattr(importlib.import_module(f"pypower.{name}"), name)()
    case["branch"][2, 9] = 7.5
    tables = {key: case[key] for key in ("baseMVA", "bus", "gen", "branch", "gencost")}
    savemat(tmp_path / "case.mat", {"mpc": tables}, do_compression=True)
    script = "".join(
        f"mpc.{key} = [{';'.join(' '.join(map(str, row)) for row in np.atleast_2d(table))}];\n"
        for key, table in tables.items()
    )
    grid = read_text(tmp_path, ".m", script)
    assert contents(grid) == contents(read_grid(tmp_path / "case.mat"))

    inner = ext2int(case)
    _, by_angle, _, by_shift = makeBdc(inner["baseMVA"], inner["bus"], inner["branch"])
    angles = np.random.default_rng(0).normal(size=len(grid.buses))
    lines = grid.lines
    flows = lines.weight * (angles[lines.from_bus] - angles[lines.to_bus] - lines.shift)
    np.testing.assert_allclose(flows, case["baseMVA"] * (by_angle @ angles + by_shift), rtol=1e-10)
    np.testing.assert_allclose(grid.buses.load, case["bus"][:, 2] + case["bus"][:, 4])


def test_version_1_and_other_names_for_the_struct(tmp_path):
    expected = contents(read_text(tmp_path, ".m", MATPOWER))
    first = edited(MATPOWER, "mpc =", "[baseMVA, bus, gen, branch] =").replace("mpc.", "")
    assert contents(read_text(tmp_path, ".m", first)) == expected
    assert contents(read_text(tmp_path, ".m", MATPOWER.replace("mpc", "net"))) == expected


def test_code_is_refused_only_where_the_grid_depends_on_it(tmp_path):
    grid = read_text(tmp_path, ".m", MATPOWER + "mpc.extra = magic(3);")
    assert says(grid.ignored, "extra")
    with pytest.raises(GridError, match=r"line 25: cannot follow 'mpc.bus.*it uses magic"):
        read_text(tmp_path, ".m", MATPOWER + "mpc.bus(:, 3) = magic(3);")


@pytest.mark.parametrize(
    ("columns", "ramp"),
    [("0 0 0", math.inf), ("2 0 0", 2), ("0 30 60", 3), ("0 0 60", 2), ("4 4 4", 4)],
)
def test_ramps_are_in_mw_a_minute(tmp_path, columns, ramp):
    grid = read_text(tmp_path, ".m", f"{MATPOWER}mpc.gen(1, 17:19) = [{columns}];")
    assert grid.generators.ramp.tolist() == [ramp, math.inf]
    assert says(grid.assumed, "repeat one figure") == (columns == "4 4 4")


def test_links_switches_and_extreme_reactances_are_delivered_as_they_are(tmp_path):
    grid = read_text(
        tmp_path,
        ".m",
        f"""{MATPOWER}
        mpc.dcline = [7 5 0 1 1; 7 5 1 10 9];
        mpc.switch = [7 2 0 0 0 99 1; 5 2 0 0 1 99 1];
        mpc.branch([1 3], 4) = [0 -0.5];""",
    )
    assert (grid.links.ids, grid.links.flow.tolist()) == (("7-5#2",), [10])
    assert grid.switches == ((2, 1),)
    assert grid.lines.weight.tolist() == [math.inf, -200, 400]


def test_an_isolated_bus_takes_what_hangs_on_it(tmp_path):
    grid = read_text(tmp_path, ".m", MATPOWER + "mpc.bus(3, 2) = 4; mpc.gen(2, 1) = 5;")
    assert (grid.buses.ids, grid.generators.ids) == (("7", "2"), ("G7",))
    assert grid.lines.ids == ("7-2", "7-2#3")
    assert says(grid.ignored, "Isolated buses", "5")
    assert says(grid.ignored, "G5")


def test_a_vanishing_load_leaves_every_bus_some_inertia(tmp_path):
    grid = read_text(tmp_path, ".m", MATPOWER + "mpc.bus(3, [3 5]) = [4e-320 0];")
    assert SwingModel(grid).inertia(grid.generators.in_service).min() > 1e-9


def test_an_output_is_kept_even_beyond_the_bounds(tmp_path):
    grid = read_text(tmp_path, ".m", MATPOWER + "mpc.gen(:, 2) = [250; 7];")
    assert grid.generators.output.tolist() == [250, 7]


@pytest.mark.parametrize(
    ("kind", "written", "fuel"),
    [("", " Ｓolar. ", "solar"), ("WT", "Renewable", "wind"), ("ST", "N/A", ""), ("", "NG", "ng")],
)
def test_fuels_as_people_write_them(tmp_path, kind, written, fuel):
    names = f"mpc.gentype = {{'{kind}'; ''}}; mpc.genfuel = {{'{written}'; ''}};"
    assert read_text(tmp_path, ".m", MATPOWER + names).generators.fuels == (fuel, "")


def test_names_are_ids_only_if_unique(tmp_path):
    named = MATPOWER + "mpc.gen_name = {'a' 'WT' 'Wind'; 'b' 'CT' 'Oil'};"
    generators = read_text(tmp_path, ".m", named).generators
    assert (generators.ids, generators.fuels) == (("a", "b"), ("wind", "oil"))
    assert read_text(tmp_path, ".m", edited(named, "'b'", "'a'")).generators.ids == ("G7", "G7#2")


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("mpc.baseMVA = 0", "baseMVA.* is 0"),
        ("mpc.branch(4, 2) = 99", "branch row 4: bus 99 does not exist"),
        ("mpc.branch(1, 4) = NaN", "branch row 1: the weight is nan"),
        ("mpc.bus(2, 1) = 7", "bus row 2: the id '7' is a duplicate"),
        ("mpc.bus(2, 1) = 2.5", "whole number"),
        ("mpc.gen(:, 10) = []", "gen has 9 columns"),
        ("mpc.gen(1, 8) = 0", "no generator in service"),
        ("mpc.gencost(2, :) = []", "gencost has 1 row for 2 generators"),
        ("mpc.gencost(1, 4) = 9", "n is 9"),
        ("mpc.gencost(2, 5) = 200", "do not rise"),
        ("mpc.bus_name = {'a'; 'b'}", "bus_name has 2 rows"),
        ("mpc = loadcase('case9')", "it uses loadcase"),
        ("mpc.bus = ones(100001, 13)", "buses is above the limit of 100,000"),
    ],
)
def test_a_mistake_is_named(tmp_path, statement, message):
    with pytest.raises(GridError, match=f"case.m: .*{message}"):
        read_text(tmp_path, ".m", MATPOWER + statement)
