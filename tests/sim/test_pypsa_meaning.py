"""Small PyPSA folders, typed here, whose right answers can be worked out by hand."""

import math
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import sim
from rhc.errors import GridError
from rhc.grid.readers.fuels import fuel_of, turbine_of
from sim.cases.grids import load_grid
from tests.rhc.grid.readers.samples import contents, says
from tests.sim.support import assert_same_numbers

HOURS = ",snapshot\n0,2032-06-20 06:00\n1,2032-06-20 07:00\n2,2032-06-20 08:00\n"
FILES = {
    "snapshots": HOURS,
    "buses": "name,v_nom\nhill,380\nport,380\n",
    "lines": "name,bus0,bus1,x,s_nom\ntie,hill,port,12,400\n",
    "generators": "name,bus,p_nom,marginal_cost\ncheap,hill,300,10\ndear,port,300,70\n",
    "loads": "name,bus,p_set\ncity,port,200\n",
}
LEAST_COST = {
    "time.horizon_minutes": 60,
    "control.method": "economic",
    "forecast.method": "perfect",
    "noise.percent": 0,
    "plant.step_seconds": 1,
}
RATED = {"lines-s_max_pu": ",tie\n0,0.75\n1,0.3\n2,0.2\n"}


def folder(changes=(), name="network", encoding="utf-8"):
    """A name with no suffix gets .csv, and a file whose text is None is left out."""
    (path := Path(name)).mkdir()
    for stem, text in (FILES | dict(changes)).items():
        if text is not None:
            (path / (stem if "." in stem else f"{stem}.csv")).write_text(text, encoding)
    return path


def run(changes=(), settings=()):
    return sim.run(folder(changes), LEAST_COST | dict(settings))


def ratings(run):
    """The rating that the plant measured each horizon's loading by, under a steady flow."""
    return (run.lines["flow"] / run.horizons["loading"]).tolist()


def output(run, name):
    return run.dispatch.query("generator == @name")["mw"].tolist()


@pytest.mark.parametrize("changes", [{}, {"loads-p_set": ",city\n0,200\n1,200\n2,200\n"}])
def test_a_constant_load_holds_through_the_snapshots(changes):
    assert run(changes).horizons["cost"].tolist() == pytest.approx([2000] * 3)


def test_a_network_that_sets_no_snapshots_follows_the_bundled_shape():
    assert says(sim.check(folder({"snapshots": None})).assumed, '"weekday" shape')


def test_a_piecewise_price_holds_from_the_breakpoint_before():
    curve = (
        "name,cheap,cheap\nattribute,p_pu,marginal_cost\nbreakpoint,,\n0,0,0\n1,0.4,20\n2,1,90\n"
    )
    costs = run({"generators-marginal_cost-pw": curve}).horizons["cost"]
    assert costs.tolist() == pytest.approx([120 * 20 + 80 * 70] * 3)


def test_a_piecewise_link_delivers_what_lies_between_its_breakpoints():
    changes = {
        "lines": None,
        "links": "name,bus0,bus1,p_nom,p_set\nDC,hill,port,200,150\n",
        "links-efficiency-pw": "name,DC,DC\nattribute,p_pu,efficiency\n0,0,0\n1,0.5,1\n2,1,0.7\n",
    }
    assert output(run(changes), "dear") == pytest.approx([200 - (100 + 140) / 2] * 3)


def test_a_unit_draws_power_where_its_availability_is_negative():
    changes = {
        "generators-p_max_pu": ",cheap\n0,0.5\n1,-0.02\n2,0\n",
        "generators-p_min_pu": ",cheap\n0,0\n1,-0.02\n2,0\n",
    }
    assert output(run(changes), "cheap") == pytest.approx([150, -6, 0])


@pytest.mark.parametrize("ahead", [0, 120])
def test_a_rating_follows_its_series_and_is_no_event(ahead):
    result = run(RATED, {"control.r": 0, "operation.look_ahead_minutes": ahead})
    assert output(result, "cheap") == pytest.approx([200, 120, 80], abs=0.02)
    assert sim.check("network").events == ()


def test_a_rating_that_falls_within_a_horizon_is_felt_then_and_planned_for():
    settings = {"time.start": "2032-06-20T06:30", "time.hours": 1}
    assert output(run(RATED, settings | {"control.r": 0}), "cheap") == pytest.approx(
        [120], abs=0.02
    )
    unheeded = sim.run("network", LEAST_COST | settings | {"control.method": "proportional"})
    assert unheeded.horizons["loading"].tolist() == pytest.approx([100 / 120], rel=1e-3)


def test_events_and_edits_act_on_top_of_a_series_of_ratings():
    derated = {"event": [{"at": "08:00", "derate_line": {"line": "tie", "factor": 0.5}}]}
    edits = [{"change_line": {"id": "tie", "rating": 600}}]
    result = run(RATED, derated | {"edit": edits, "control.method": "proportional"})
    assert ratings(result) == pytest.approx([600, 240, 80])
    without = sim.run("network", LEAST_COST | {"edit": [{"remove_line": "tie"}]})
    assert output(without, "dear") == pytest.approx([200] * 3)


def test_a_lone_solve_has_the_first_snapshots_rating():
    case = load_grid(folder({"lines-s_max_pu": ",tie\n0,0.25\n1,1\n2,1\n"}))
    assert case.snapshot.lines.rating.tolist() == [100]


def test_a_run_with_a_series_of_ratings_resumes():
    path = folder(RATED)
    with sim.Simulation(path, LEAST_COST, out="out") as simulation:
        simulation.apply(simulation.decide(simulation.forecast()))
    resumed = sim.run(path, LEAST_COST, out="out", resume=True)
    assert_same_numbers(resumed, sim.run(path, LEAST_COST))


def test_a_year_of_ratings_is_followed_from_the_runs_start():
    hours = np.arange("2032-01-01T00", "2033-01-01T00", dtype="datetime64[h]")
    changes = {
        "snapshots": ",snapshot\n" + "".join(f"{n},{t}:00\n" for n, t in enumerate(hours)),
        "lines-s_max_pu": ",tie\n" + "".join(f"{n},{1 - n / 1e4}\n" for n in range(len(hours))),
    }
    result = run(changes, {"time.start": "2032-01-11", "time.hours": 2})
    assert ratings(result) == pytest.approx([400 * (1 - 240e-4), 400 * (1 - 241e-4)])


@pytest.mark.parametrize(
    ("unit", "price"),
    [
        ("port load,port,1e9,3,load,0.001", 3000),
        ("spare,port,500,4000,Load_Shedding,1", 4000),
        ("VoLL port,port,500,5000,,1", 5000),
    ],
)
def test_a_generator_that_stands_for_shedding_leaves_load_unserved(unit, price):
    units = f"name,bus,p_nom,marginal_cost,carrier,sign\ncheap,hill,170,10,coal,1\n{unit}\n"
    result = run({"generators": units})
    assert set(result.dispatch["generator"]) == {"cheap"}
    assert result.summary["unserved_mwh"] == pytest.approx(90)
    assert result.summary["cost_total"] == pytest.approx(3 * 1700 + 90 * price)
    own = sim.run("network", LEAST_COST | {"operation.lost_load_cost": 10_000})
    assert own.summary["cost_total"] == pytest.approx(3 * 1700 + 90 * 10_000)


@pytest.mark.parametrize(
    "unit", ["Voll,port,50,hydro,1", "sink,port,50,load,-1", "ENS 2,port,50,,1"]
)
def test_a_plant_or_a_sink_is_not_taken_for_shedding(unit):
    units = f"name,bus,p_nom,carrier,sign\ncheap,hill,300,coal,1\n{unit}\n"
    assert len(load_grid(folder({"generators": units})).grid.generators) == 2


def test_an_undated_snapshot_lasts_its_weighting_of_stores():
    snapshots = ",snapshot,objective,stores,generators\n0,night,2,2,9\n1,mid-day,0.5,0.5,9\n"
    changes = {"snapshots": snapshots, "loads-p_set": ",city\n0,100\n1,260\n"}
    result = run(changes, {"time.horizon_minutes": 30})
    assert result.horizons["cost"].tolist() == pytest.approx([500] * 4 + [1300])


def test_the_last_of_uneven_snapshots_lasts_its_weighting():
    snapshots = (
        ",snapshot,stores\n0,2032-06-20 00:00,1\n1,2032-06-20 01:00,4\n2,2032-06-20 05:00,2\n"
    )
    assert sim.check(folder({"snapshots": snapshots})).end == "2032-06-20T07:00:00+00:00"


def test_modules_are_committed_one_by_one():
    units = (
        "name,bus,p_nom,p_nom_mod,p_min_pu,marginal_cost,stand_by_cost,committable\n"
        "cheap,hill,600,120,0.7,10,50,True\ndear,port,300,0,0,70,0,False\n"
    )
    result = run({"generators": units, "loads-p_set": ",city\n0,90\n1,200\n2,330\n"})
    assert result.horizons["cost"].tolist() == pytest.approx([950, 2100, 3450])


def test_down_time_before_outranks_up_time_before():
    units = "name,bus,p_nom,committable,down_time_before\ncheap,hill,300,True,2\n"
    assert load_grid(folder({"generators": units})).grid.commitment.initial_hours.tolist() == [-2]


@pytest.mark.parametrize(
    ("meaning", "spellings"),
    [
        ("solar", ("solar rooftop", "RooftopPV", "solar-hsat", "Utility_PV", "Photovoltaics")),
        ("wind", ("offwind-dc", "Onshore Wind", "floating offwind", "WindOffshore", "windfarm")),
        ("nuclear", ("Nuclear Power", "uranium")),
        ("coal", ("Hard Coal", "hard_coal")),
        ("hydro", ("Run of River", "run-of-river", "RunOfRiver", "Hydropower", "Pumped Hydro")),
        ("gas", ("Natural Gas", "gas-CCGT", "OCGT2", "urban central gas CHP")),
        ("steam", ("hydrogen", "biomass", "Swindon waste", "geothermal")),
    ],
)
def test_carriers_as_people_spell_them(meaning, spellings):
    for spelling in spellings:
        fuel = fuel_of(spelling)
        found = fuel if fuel in ("solar", "wind", "nuclear", "coal") else turbine_of(fuel)
        assert found == meaning, spelling


def test_solar_and_batteries_have_no_rotor():
    units = "name,bus,p_nom,carrier\na,hill,300,gas\nb,hill,50,PV rooftop\nc,hill,50,Battery\n"
    inertia = load_grid(folder({"generators": units})).grid.generators.inertia
    assert inertia.tolist() == pytest.approx([2 * 5 * 300 / (2 * math.pi * 60), 0, 0])


@pytest.mark.parametrize(
    "labels",
    [
        ("6/20/2032 0:00", "6/20/2032 13:00"),
        ("20/06/2032 00:00", "20/06/2032 13:00"),
        ("20.06.32 00:00:00", "20.06.32 13:00:00"),
        ("6/20/32 12:00 AM", "6/20/32 1:00 PM"),
        ("48385", "48385.54167"),
        ("2032/6/20", "2032/6/20 13:00"),
        ("20-Jun-32 0:00", "20-Jun-32 13:00"),
    ],
)
def test_dates_as_a_spreadsheet_saves_them(labels):
    case = load_grid(folder({"snapshots": ",snapshot\n0,{}\n1,{}\n".format(*labels)}))
    expected = [datetime(2032, 6, 20, hour, tzinfo=UTC).timestamp() for hour in (0, 13)]
    assert case.series.load[0].actual.start.tolist() == expected


@pytest.mark.parametrize("labels", [("3/4/2032", "3/5/2032"), ("4/3/2032", "5/3/2032")])
def test_the_weighting_tells_the_day_from_the_month(labels):
    snapshots = ",snapshot\n0,{} 23:00\n1,{} 0:00\n".format(*labels)
    assert sim.check(folder({"snapshots": snapshots})).start == "2032-03-04T23:00:00+00:00"


@pytest.mark.parametrize(
    "changes",
    [
        {"lines": None, "lines.CSV": FILES["lines"], "buses": None, "Buses.csv": FILES["buses"]},
        {"loads": "Our loads, in MW\n\n" + FILES["loads"]},
        {"loads": "name,bus,,\ncity,port,,\n", "Loads-P_set.csv": "city\n200\n200\n200\n"},
        {"loads": "name,bus\ncity,port\n", "loads-p_set": "city,snapshot\n200,0\n200,1\n200,2\n"},
    ],
)
def test_a_folder_that_was_saved_again_gives_the_same_grid(changes):
    found, expected = load_grid(folder(changes, "a")), load_grid(folder({}, "b"))
    assert contents(found.grid) == contents(expected.grid)


def test_names_are_read_in_the_stated_encoding():
    path = folder({"generators": FILES["generators"].replace("dear", "Łódź")}, encoding="cp1250")
    assert load_grid(path, encoding="cp1250").grid.generators.ids == ("cheap", "Łódź")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads-p_set": ",city\n0,\n1,\n2,\n"}, "loads city: p_set is blank throughout"),
        ({"generators-p_max_pu": ",dear\n0,\n1,\n2,\n"}, "dear: p_max_pu is blank throughout"),
        ({"generators-marginal_cost": ",dear\n0,5\n1,\n2,5\n"}, "marginal_cost is blank at .*07"),
        ({"loads-p_set": ",city\n0,1\n1,n/a\n2,1\n"}, "'n/a' in row 2"),
        ({"loads": "name;bus;p_set\ncity;port;1.200\n"}, "'1.200' could have thousands"),
        ({"loads": "name\tbus\tp_set\ncity\tport\t1,200\n"}, "'1,200' could have thousands"),
        ({"loads-p_set": ",city,city\n0,1,2\n1,1,2\n2,1,2\n"}, "2 called 'city'"),
        ({"loads": "name,bus,p_set,P set\ncity,port,1,2\n"}, "2 called 'p_set'"),
        ({"snapshots": ",snapshot\n0,3/4/2032 0:00\n1,3/4/2032 1:00\n"}, "day or its month first"),
        ({"snapshots": ",snapshot,stores\n0,0,1\n1,1,0\n"}, "'1': the weighting stores is 0"),
        ({"lines-s_max_pu": ",tie\n0,1\n1,0\n2,1\n"}, "tie: s_max_pu is 0 at 2032-06-20 07:00"),
        (
            {"generators-marginal_cost-pw": "name,dear,dear\n,p_pu,marginal_cost\n0,0,0\n1,1,\n"},
            "marginal_cost is not whole for 'dear'",
        ),
    ],
)
def test_what_is_blank_or_in_doubt_is_refused(changes, message):
    with pytest.raises(GridError, match=message):
        load_grid(folder(changes))


def test_a_blank_cell_takes_pypsas_default_and_says_so():
    changes = {
        "generators": FILES["generators"] + "new,port,,5\n",
        "loads": "name,bus\ncity,port\n",
    }
    assumed = load_grid(folder(changes)).grid.assumed
    assert says(assumed, "blank p_nom", "is 0", "new")
    assert says(assumed, "no p_set", "city")


def test_a_row_of_totals_and_a_blank_voltage_among_the_buses_are_named():
    assumed = load_grid(folder({"buses": "name,v_nom\nhill,\nport,380\nTotal,380\n"})).grid.assumed
    assert says(assumed, "nothing attached: Total.")
    assert says(assumed, "blank v_nom", "hill")


@pytest.mark.parametrize("name", ["line.csv", "transformers.xlsx", "generators-p_nom.csv"])
def test_a_table_that_is_not_read_is_named_first(name):
    assert name.removesuffix(".csv") in sim.check(folder({name: ",x\n0,1\n"})).ignored[0]


def test_the_first_sentence_names_all_that_is_not_followed_and_nothing_is_averaged():
    changes = {
        "generators": "name,bus,p_nom,e_sum_max,owner\ncheap,hill,300,90,us\n",
        "generators-marginal_cost_quadratic": ",cheap\n0,0\n1,30\n2,0\n",
        "storage_units": "name,bus,p_nom,spill_cost\nlake,port,10,4\n",
    }
    grid = load_grid(folder(changes)).grid
    assert says(grid.ignored[:1], "e_sum_max", "marginal_cost_quadratic", "spill_cost")
    assert says(grid.ignored[4:], "does not define", "owner")
    assert grid.generators.costs[0](1) == 30
