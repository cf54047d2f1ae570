"""PyPSA's ramps, series of costs, reservoirs and links, as the loaded case has them."""

import math

import numpy as np

from rhc.grid.dynamics import Dynamics
from sim.cases.grids import load_grid, read_source
from sim.scenario.edits import EditSettings
from tests.rhc.grid.readers.samples import says
from tests.sim.test_pypsa_meaning import folder

PRICED = {"generators-marginal_cost": ",cheap,dear\n0,10,70\n1,90,70\n2,-5,70\n"}
NOTHING_NAMED = ("Capital costs are not used.",)


def columns(pairs):
    return {
        name: column.tolist()
        for pair in pairs
        for name, column in zip(pair.actual.names, pair.actual.values.T, strict=True)
    }


def edited_case(changes, *edits):
    edits = [EditSettings.model_validate(each).edit for each in edits]
    return read_source(folder(changes), None).build(Dynamics(), edits)


def test_each_ramp_holds_its_own_way_and_a_consumers_are_mirrored():
    units = (
        "name,bus,p_nom,sign,ramp_limit_up,ramp_limit_down\n"
        "a,hill,300,1,0.2,\nb,hill,300,1,0.2,0.4\nc,port,120,-1,0.5,\n"
    )
    grid = load_grid(folder({"generators": units})).grid
    assert grid.generators.ramps.tolist() == [[1, 1, math.inf], [math.inf, 2, 1]]
    assert grid.ignored == NOTHING_NAMED


def test_a_series_of_costs_is_per_mwh_of_our_power():
    units = "name,bus,p_nom,sign\ncheap,hill,300,0.5\ndear,port,300,1\n"
    case = load_grid(folder(PRICED | {"generators": units}))
    assert columns(case.series.costs) == {"cheap": [20, 180, -10]}
    assert [cost(1) for cost in case.grid.generators.costs] == [20, 70]
    assert case.grid.ignored == NOTHING_NAMED


def test_a_copy_shares_a_series_of_costs_and_a_stated_cost_replaces_it():
    case = edited_case(
        PRICED,
        {"add_generator": {"id": "twin", "like": "cheap", "max": 30}},
        {"add_generator": {"id": "own", "like": "cheap", "cost": 3}},
        {"change_generator": {"id": "cheap", "cost": 4}},
    )
    assert columns(case.series.costs) == {"twin": [10, 90, -5]}


def test_a_reservoir_has_its_inflow_under_our_id():
    stores = (
        "name,bus,p_nom,sign,inflow,efficiency_store,efficiency_dispatch,marginal_cost,active\n"
        "cheap,port,50,2,4,1,0.5,6,True\nlake,port,50,1,0,1,1,0,True\nold,port,5,1,9,1,1,0,False\n"
    )
    changes = {"storage_units": stores, "storage_units-inflow": ",lake\n0,1\n1,2\n2,3\n"}
    case = load_grid(folder(changes))
    assert columns(case.series.inflow) == {"storage cheap": [8, 8, 8], "lake": [1, 2, 3]}
    assert case.grid.storage.efficiencies.tolist() == [[1, 1], [0.5, 1]]
    np.testing.assert_array_equal(case.grid.storage.cost, [3, np.nan])
    assert not says(case.grid.ignored, "storage_units")
    undated = folder({"storage_units": stores, "snapshots": None}, "undated")
    assert says(load_grid(undated).grid.ignored, "inflow", "no snapshots")


def test_a_removed_store_is_one_that_series_may_still_name():
    changes = {"storage_units": "name,bus,p_nom,inflow\nlake,port,50,4\n"}
    battery = {"add_storage": {"id": "dear", "bus": "port", "mw": 1, "mwh": 1}}
    case = edited_case(changes, {"remove_storage": "lake"}, {"remove_generator": "dear"}, battery)
    assert case.effects.removed == {"lake", "dear"}


def test_a_committable_consumer_is_not_named():
    units = "name,bus,p_nom,p_min_pu,p_max_pu,committable\na,hill,300,0,1,False\n"
    grid = load_grid(folder({"generators": units + "mill,port,40,-1,-0.5,True\n"})).grid
    assert (grid.generators.maximum[1], grid.commitment.must_run[1]) == (-20, False)
    assert grid.ignored == NOTHING_NAMED


def test_a_link_with_no_p_set_has_limits_and_its_loss_is_not_load():
    links = (
        "name,bus0,bus1,p_nom,p_min_pu,p_max_pu,efficiency,marginal_cost,p_set\n"
        "one way,hill,port,100,0,0.8,0.75,2,\nboth,hill,port,60,-0.5,1,1,0,\n"
        "set,hill,port,60,0,1,0.5,3,40\nvast,hill,port,inf,0,1,1,0,\n"
    )
    grid = load_grid(folder({"links": links})).grid
    np.testing.assert_array_equal(grid.links.limits, [[0, -30, np.nan, 0], [80, 60, np.nan, 2000]])
    assert grid.links.loss_share.tolist() == [0.25, 0, 0.5, 0]
    assert grid.links.price.tolist() == [2, 0, 3, 0]
    assert (grid.links.flow.tolist(), grid.buses.load.tolist()) == ([0, 0, 40, 0], [0, 200])
    assert grid.ignored == NOTHING_NAMED
