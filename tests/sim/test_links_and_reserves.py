"""HVDC links that are dispatched, reserve downward and by area, and their prices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from tests.sim.small_days import LINE, A, B, column, day, logged, rules_broken
from tests.sim.support import by_time, write, write_series

LINK = {"id": "DC", "from": 1, "to": 2, "mw": 50}


@pytest.mark.parametrize("ends", [(1, 2), (2, 1)])
@pytest.mark.parametrize(("loss", "cost"), [(0, 2000), (10, 500 + 35 * 50)])
def test_a_link_carries_cheap_power_between_islands(ends, loss, cost):
    link = LINK | {"from": ends[0], "to": ends[1], "loss_percent": loss}
    run = day([A, B], [80], line=[], link=[link])
    sim.export(run.folder)
    assert pd.read_csv(run.folder / "links.csv")["flow"].item() == pytest.approx(
        50 * np.diff(ends).item()
    )
    assert run.summary["cost_total"] == pytest.approx(cost)
    assert_allclose(run.horizons[["frequency_low", "frequency_high"]], 60, atol=1e-6)
    assert not rules_broken(run, times=False)


@pytest.mark.parametrize("method", ["economic", "safest"])
def test_a_link_takes_what_a_line_beside_it_cannot(method):
    settings = {"control.method": method, "control.r": 0}
    run = day([A, B], [30, 80], 60, settings, line=[LINE | {"rating": 40}], link=[LINK])
    assert_allclose(run.links["flow"], [0, 40], atol=0.1)
    assert run.summary["loading"] <= 1 + 1e-6


def test_an_island_that_a_link_could_serve_keeps_a_unit_on():
    units = [unit | {"min": 10, "min_up": 1} for unit in (A, B)]
    run = day(units, [80, 45, 45, 80], line=[], link=[LINK])
    assert_allclose(column(run)["B"], [30, 10, 10, 30], atol=1e-6)
    assert run.summary["statuses"] == {"ok": 4}


def test_a_unit_whose_link_has_lost_its_far_end_does_not_run_away():
    trip = {"event": [{"trip_generator": "B", "at": "01:00", "planned": True}]}
    run = day([A | {"min": 10, "min_up": 9}, B], [80] * 3, 60, trip, line=[], link=[LINK])
    assert run.summary["frequency_high"] < 60.1
    assert logged(run, "shed")[0] == ("01:00", "island of bus 2", "it has no source")


def test_a_link_follows_the_users_schedule():
    flows = write_series("flows.csv", step="60min", DC=[10, 20, 20])
    run = day([A, B], [80, 80], settings={"generation.links": flows}, line=[], link=[LINK])
    assert run.links["flow"].tolist() == [10, 20]


def test_a_link_never_burns_a_surplus_by_sending_both_ways():
    paid = A | {"cost": -10}
    run = day([paid, B], [30], line=[], link=[LINK | {"loss_percent": 25}])
    assert_allclose(column(run).iloc[0], [40, 0], atol=1e-6)


def test_a_link_is_counted_before_a_unit_is_started_and_its_trip_starts_one():
    turbine = B | {"id": "T", "min": 10, "min_up": 1, "start_minutes": 10, "cost": 90}
    units, trip = [A, B | {"max": 40}, turbine], {"event": [{"trip_link": "DC", "at": "00:58"}]}
    run = day(units, [80] * 18, 5, trip, line=[], link=[LINK])
    assert [each[:2] for each in logged(run, "start")] == [("01:10", "T")]


def test_a_link_carries_no_more_than_its_island_can_make_up_for():
    run = day(
        [A, B | {"max": 90}, B | {"id": "C", "max": 10}],
        [70],
        60,
        {"operation.security": "units"},
        line=[],
        link=[LINK | {"mw": 90}],
    )
    spare = 100 - column(run)[["B", "C"]].iloc[0].sum()
    assert 0 < run.links["flow"].item() <= spare + 1e-6


def test_the_price_is_lost_loads_where_load_is_shed():
    assert day([A], [120]).prices["price"].tolist() == [10_000, 10_000]
    run = day([A, B], [160], settings={"operation.lost_load_cost": 900}, line=[], link=[LINK])
    assert run.prices["price"].tolist() == pytest.approx([10, 900])


def test_a_link_with_room_brings_its_price_with_its_losses():
    run = day([A, B], [40], line=[], link=[LINK | {"mw": 60, "loss_percent": 20}])
    assert run.prices["price"].tolist() == pytest.approx([10, 12.5], abs=0.01)


@pytest.mark.parametrize(("reserve", "price"), [(15, 0), (30, 40)])
def test_reserve_is_worth_what_it_costs_to_hold_a_unit_back(reserve, price):
    run = day([A, B | {"ramp": 1}], [90], settings={"operation.reserve": reserve})
    assert run.horizons["reserve_price"].item() == pytest.approx(price)
    assert run.horizons["reserve"].item() == pytest.approx(max(reserve, 20))


def test_a_turbine_is_started_for_reserve_that_spare_capacity_is_too_slow_to_give():
    turbine = B | {"min": 5, "start_minutes": 10}
    given = write_series("on.csv", step="60min", A=[1, 1], B=[0, 0])
    settings = {"generation.commitment": given, "operation.fast_starts": True}
    run = day(
        [A | {"max": 300, "ramp": 1}, turbine], [90] * 6, 5, settings | {"operation.reserve": 30}
    )
    assert_allclose(run.horizons["reserve_missed"], [20, 20, 0, 0, 0, 0])


@pytest.mark.parametrize("method", ["economic", "safest", "proportional"])
def test_downward_reserve_keeps_a_dear_unit_up(method):
    settings = {"operation.reserve_down": 35, "control.method": method}
    run = day([A | {"ramp_down": 1}, B | {"bus": 1}], [90, 20], settings=settings)
    assert column(run)["B"].iloc[0] >= 25 - 1e-6
    assert method != "economic" or column(run)["B"].iloc[0] == pytest.approx(25)
    assert run.horizons["reserve_down"].iloc[0] >= 35 - 1e-6
    assert run.horizons["reserve_down_missed"].iloc[0] == 0
    assert run.horizons["reserve_down_missed"].iloc[1] >= 15 - 1e-6


@pytest.mark.parametrize(("regions", "cheap", "price"), [("1", 70, 40), ('"(1,2)"', 100, 0)])
def test_an_areas_reserve_is_held_in_that_area(regions, cheap, price):
    heat = "GEN UID,Bus ID,Fuel,PMax MW,Fuel Price $/MMBTU,VOM"
    write("case/bus.csv", "Bus ID,MW Load,Area\n1,0,1\n2,120,2\n")
    write("case/branch.csv", "UID,From Bus,To Bus,X\nL,1,2,0.02\n")
    write("case/gen.csv", f"{heat}\nA,1,Coal,100,0,10\nB,2,NG,100,0,50\n")
    columns = "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,Direction"
    write("case/reserves.csv", f"{columns}\nSpin,600,30,{regions},Up\nDown,300,5,2,Down\n")
    settings = {"operation.reserve": "grid", "operation.reserve_down": "grid", "time.hours": 0.1}
    run = sim.run("case", settings | {"control.method": "economic", "load.profile": "flat"})
    assert_allclose(by_time(run.dispatch, "generator", "mw")["A"], cheap)
    assert_allclose(run.horizons["reserve_price"], price, atol=1e-6)
    assert not np.any(run.horizons[["reserve_missed", "reserve_down_missed"]])
