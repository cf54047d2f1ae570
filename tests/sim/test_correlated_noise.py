"""Wind, solar and load that move together: what is wanted, what is predicted and what happens."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import rhc
import sim
from sim.cases.grids import load_grid
from sim.inputs.farms import AREA_KM, MOST_FACTORS, kilometres
from sim.inputs.preparing import prepare_solve
from sim.plant.common_noise import CommonNoise
from sim.plant.normals import noise_keys
from sim.scenario.scenario import Scenario
from sim.scenario.settings import NoiseSettings
from sim.store.database import Store
from tests.ac import five_buses, run, two_buses
from tests.rhc.risk.oracle import covariance_of
from tests.sim.support import assert_same_numbers, by_time, write

KM = NoiseSettings().correlation_km
KM_A_DEGREE = 111.195
STEADY = {"forecast.error": "none", "control.r": 3.0, "operation.margins": "none"}


def star(places, fuels="wind", mw=10.0):
    """A farm at each of these buses, behind one feeder from a unit and a load."""
    count = len(places)
    sizes, fuels = np.broadcast_to(mw, count).tolist(), np.broadcast_to(fuels, count).tolist()
    return {
        "bus": [{"id": n} | place for n, place in enumerate(places)]
        + [{"id": "hub"}, {"id": "town", "load": 2 * sum(sizes)}],
        "line": [{"from": n, "to": "hub", "weight": 100 * sizes[n]} for n in range(count)]
        + [{"id": "feeder", "from": "hub", "to": "town", "weight": 20 * sum(sizes)}],
        "generator": [{"id": "G", "bus": "town", "max": 4 * sum(sizes), "cost": 20}]
        + [{"id": f"F{n}", "bus": n, "max": sizes[n], "fuel": fuels[n]} for n in range(count)],
    }


def north(*km):
    return [{"latitude": 40 + each / KM_A_DEGREE, "longitude": 5.0} for each in km]


def inputs_of(case, settings=None):
    return prepare_solve(Scenario.load({"grid": {"case": case}}, settings), decides=False)


def covariance(case, settings=None):
    """By bus, in MW² for each unit of the noise's share, with every farm at its maximum."""
    inputs = inputs_of(case, settings)
    grid, units = inputs.grid, inputs.grid.generators
    noise = inputs.noise.at(grid, grid.buses.load, units.maximum * units.weather_driven)
    return covariance_of(noise) / (inputs.noise.share or 1.0) ** 2


def test_the_defaults_are_those_of_rts_gmlcs_wind_farms(data):
    """Under either rule, the six pairs' correlations have the sum that five-minute changes have."""
    folder = data / "rts-gmlc-months"
    table = pd.read_csv(folder / "timeseries_data_files/WIND/REAL_TIME_wind.csv")
    changes, grid = table.filter(like="WIND").groupby(table["Month"]).diff(), load_grid(folder).grid
    buses = grid.generators.bus[[grid.generators.ids.index(farm) for farm in changes]]
    pairs, areas = np.triu_indices(4, 1), np.array(grid.buses.areas)[buses]
    measured, km = changes.corr().to_numpy()[pairs].sum(), kilometres(grid.buses, buses, buses)
    assert sorted(km[pairs]) == pytest.approx([54, 91, 121, 269, 292, 309], rel=0.02)
    fitted = scipy.optimize.brentq(lambda x: np.exp(-km[pairs] / x).sum() - measured, 1, 1000)
    assert round(fitted) == KM
    within = measured / (areas[:, None] == areas)[pairs].sum()
    assert round(-KM * np.log(within)) == AREA_KM


def test_farms_of_one_fuel_are_correlated_by_distance():
    km, fuels = np.array([0, 10, 50, 300, 0, 25]), np.array(["wind"] * 4 + ["solar"] * 2)
    found = covariance(star(north(*km), fuels), {"noise.correlation_km": 100})
    wanted = 100 * np.exp(-abs(km[:, None] - km) / 100) * (fuels[:, None] == fuels)
    assert_allclose(found[:6, :6], wanted, atol=1e-3)
    assert_allclose(found[-1], [0] * 7 + [120**2])


@pytest.mark.parametrize("drawn", [False, True])
def test_farms_with_no_latitude_are_correlated_by_area(drawn):
    case = star([{"area": area} for area in "aaabbc"])
    for n, bus in enumerate(case["bus"] if drawn else ()):
        bus |= {"x": n / 100, "y": 40.0}
    areas = np.array(list("aaabbc"))
    wanted = 100 * np.maximum(np.exp(-AREA_KM / KM) * (areas[:, None] == areas), np.eye(6))
    assert_allclose(covariance(case)[:6, :6], wanted)


@pytest.mark.parametrize("places", [north(0, 0, 20), [{}] * 3])
def test_a_farm_that_is_split_in_two_has_the_same_noise(places):
    whole, split = star(places), star(places)
    split["generator"][1]["max"] = 4.0
    split["generator"].append(split["generator"][1] | {"id": "twin", "max": 6.0})
    assert_allclose(covariance(split), covariance(whole))
    apart = covariance(split, {"noise.correlation_km": 0})
    assert_allclose(apart[:3, :3], np.diag([4**2 + 6**2, 100, 100]))


@pytest.mark.parametrize("km", [KM, 500.0, 1e9])
@pytest.mark.parametrize("mapped", [True, False])
def test_many_farms_keep_their_variances_and_their_totals_with_few_factors(mapped, km):
    random = np.random.default_rng(0)
    along, mw, area = random.uniform(0, 2000, 300), random.uniform(5, 50, 300), np.arange(300) % 40
    case = star(north(*along) if mapped else [{"area": str(each)} for each in area], mw=mw)
    settings = {"noise.correlation_km": km}
    assert len(inputs_of(case, settings).noise.factors) <= MOST_FACTORS
    apart = (
        abs(along[:, None] - along) if mapped else np.where(area[:, None] == area, AREA_KM, np.inf)
    )
    wanted = np.outer(mw, mw) * np.maximum(np.exp(-apart / km), np.eye(300))
    found = covariance(case, settings)[:300, :300]
    assert_allclose(found.diagonal(), mw**2)
    assert found.sum() ** 0.5 == pytest.approx(wanted.sum() ** 0.5, rel=0.01)


def test_loads_have_their_correlation_and_their_mvar_follow():
    added = {"id": "DC", "bus": 2, "mw": 30, "noise_percent": 5, "power_factor": 1.0}
    inputs = inputs_of(five_buses(), {"noise.load_correlation": 0.3, "edit": [{"add_load": added}]})
    grid, own = inputs.grid, inputs.added.own_noise(np.array([30.0]), 5)
    noise = inputs.noise.at(grid, grid.buses.load, np.zeros(4), 2.0, own, grid.buses.load_mvar)
    mw, mvar = 0.04 * np.array([[0, 120, 30, 90, 25], [0, 40, 5, 30, 10]])
    wanted = np.maximum(np.eye(5), 0.3)
    assert_allclose(covariance_of(noise), np.outer(mw, mw) * wanted + np.diag([0, 9, 0, 0, 0]))
    common = noise.mvar_loadings
    assert_allclose(np.diag(noise.mvar**2) + common @ common.T, np.outer(mvar, mvar) * wanted)
    assert_allclose(noise.loadings @ common.T, 0.3 * np.outer(mw, mvar))


def test_stated_noise_is_correlated_only_between_buses_with_load():
    case = star(north(0, 1))
    for bus, load in zip(case["bus"], (0, 0, 5, 40), strict=True):
        bus |= {"inertia": 5, "damping": 2, "noise": 2.0, "load": load}
    settings = {"noise.load_correlation": 0.5, "noise.correlation_km": 50}
    assert_allclose(
        covariance(case, settings), [[4, 0, 0, 0], [0, 4, 0, 0], [0, 0, 4, 2], [0, 0, 2, 4]]
    )
    assert "noise.correlation_km has no effect" in " ".join(assumed(run(case, settings)))


def assumed(finished):
    with Store(finished.folder) as store:
        return store.inputs.provenance.assumed


def test_a_run_says_that_solars_correlation_is_assumed():
    notes = assumed(run(star([{}] * 4, ["wind", "wind", "solar", "solar"])))
    [solar] = (note for note in notes if "noise of solar farms" in note)
    assert "0.09 within an area" in solar
    assert "assumed" in solar


def test_25_loads_that_move_as_one_are_one_load():
    def feeder(count, settings):
        loads = [{"id": f"L{n}", "load": 100 / count} for n in range(count)]
        case = {
            "bus": [{"id": 1}, {"id": 2}, *loads],
            "line": [{"id": "feeder", "from": 1, "to": 2, "weight": 2000, "rating": 103}]
            + [{"from": 2, "to": bus["id"], "weight": 20000 / count} for bus in loads],
            "generator": [{"id": "G", "bus": 1, "max": 400, "cost": 20}],
        }
        finished = run(case, {"time.hours": 1} | settings)
        line = finished.lines.query("line == 'feeder'")
        return finished.horizons["utilisation"].max(), *(
            2000 * line[["sigma_predicted", "sigma"]].mean()
        )

    (utilisation, predicted, _), apart = feeder(1, {}), feeder(25, {})
    together = feeder(25, {"noise.load_correlation": 1})
    assert together[0] == pytest.approx(utilisation, rel=1e-3)
    assert together[0] > 1 > apart[0]
    assert together[1] == pytest.approx(predicted, rel=0.01)
    assert together[2] == pytest.approx(1.84, rel=0.1)
    assert apart[1] == pytest.approx(predicted / 5, rel=0.01)


def windy():
    """Five buses with three wind farms and two of solar."""
    case = five_buses()
    for bus, place in zip(case["bus"], north(0, 30, 60, 40, 45), strict=True):
        bus |= place
    for bus, fuel in ((5, "wind"), (2, "wind"), (2, "solar"), (5, "solar")):
        case["generator"].append({"id": f"{fuel}{bus}", "bus": bus, "max": 25.0, "fuel": fuel})
    return case


TOGETHER = STEADY | {"noise.correlation_km": 100, "noise.load_correlation": 0.7}


@pytest.mark.parametrize(
    ("plant", "model"),
    [("swing", "ou"), ("swing", "white"), ("machines", "ou"), ("machines", "white"), ("ac", "ou")],
)
def test_the_plant_has_the_predicted_sigma(plant, model):
    settings = {"plant.model": plant, "noise.model": model, "noise.seconds": 2.0}
    settings |= {"control.method": "proportional", "noise.percent": 0.5, "time.hours": 3}
    if plant != "swing":
        settings |= {"plant.agc_seconds": 0}
    elif model == "ou":
        settings |= {"plant.step_seconds": 0.004}  # short enough to need no artificial damping
    apart = run(windy(), settings | STEADY | {"noise.correlation_km": 0, "time.hours": 0.1})
    apart = by_time(apart.lines, "line", "sigma_predicted").mean()
    finished = run(windy(), settings | TOGETHER)
    tables = [(finished.lines, "line", "sigma")]
    tables += [(finished.buses, "bus", "voltage_sigma")] if plant == "ac" else []
    for table, key, name in tables:
        measured, predicted = (
            (by_time(table, key, each) ** 2).mean() ** 0.5 for each in (name, f"{name}_predicted")
        )
        assert_allclose(measured, predicted, rtol=0.05)
    assert (by_time(finished.lines, "line", "sigma_predicted").mean() / apart).max() > 1.1


@pytest.mark.parametrize("plant", ["machines", "ac"])
def test_a_resumed_run_has_the_same_numbers(plant):
    events = [{"at": "00:06", "trip_line": "4-5"}, {"at": "00:08", "scale_noise": 2.0}]
    settings = TOGETHER | {"plant.model": plant, "time.hours": 0.25, "event": events}
    settings, scenario = settings | {"load.profile": "flat"}, {"grid": {"case": windy()}}
    with sim.Simulation(scenario, settings, out="parts") as simulation:
        simulation.apply(simulation.decide(simulation.forecast()))
    resumed = sim.run(scenario, settings, out="parts", resume=True)
    assert_same_numbers(resumed, sim.run(scenario, settings, out="whole"))


@pytest.mark.parametrize("places", [north(0, 20, 10), north(0, 10), [{}] * 3])
def test_an_added_farm_leaves_the_others_their_noise(places):
    """A farm's own line carries that farm's noise and little else."""
    case = star(places)
    last = case["generator"].pop()
    sooner = {"id": "sun", "bus": "hub", "max": 0.01, "fuel": "solar"}
    settings = STEADY | {"control.method": "proportional", "time.hours": 1}
    lines = []
    for added in ([], [sooner, last]):
        edits = [{"add_generator": each} for each in added]
        finished = run(case, settings | {"edit": edits, "noise.correlation_km": 100})
        lines.append(by_time(finished.lines, "line", "sigma")["0-hub"])
    assert lines[0].std() > 0.05 * lines[0].mean()
    assert_allclose(*lines, rtol=0.01)


@pytest.mark.parametrize(
    ("plant", "model"),
    [("swing", "white"), ("machines", "ou"), ("machines", "white"), ("ac", "ou")],
)
def test_a_factor_with_a_buss_stream_is_stepped_as_its_own_noise_is(plant, model, monkeypatch):
    """Also in the short steps after a switching."""
    monkeypatch.setattr(
        "sim.plant.common_noise.noise_keys",
        lambda seed, replica, names: noise_keys(seed, replica, ["2" for _ in names]),
    )
    settings = STEADY | {"plant.model": plant, "noise.model": model, "noise.percent": 0.5}
    settings |= {"event": [{"at": "00:02", "load_step": {"bus": 2, "mw": 5}}]}
    own, shared = (
        run(two_buses(100.0, 30.0, max=300.0), settings | {"noise.load_correlation": each}).lines
        for each in (0, 1)
    )
    assert_allclose(shared[["flow", "sigma"]], own[["flow", "sigma"]], rtol=1e-7)


def test_a_factors_stream_depends_on_its_name_alone():
    one, other, again = (CommonNoise(0, *each) for each in ((0, "ab"), (0, "cba"), (1, "ab")))
    for each in (one, other, again):
        each.start(100)
    assert_array_equal(one.level, other.level[:0:-1])
    assert len({*one.level, *again.level}) == 4


@pytest.mark.parametrize(
    ("place", "words"),
    [({"latitude": 40}, "longitude"), ({"latitude": 400, "longitude": 5}, "x and y for a drawing")],
)
def test_a_bad_place_is_refused(place, words):
    with pytest.raises(rhc.GridError, match=words):
        inputs_of(star([place]))


@pytest.mark.parametrize(("x", "latitudes"), [(7.0, [50, np.nan]), (500_000.0, None)])
def test_pypsas_places_are_degrees_unless_they_cannot_be(x, latitudes):
    write("network/buses.csv", f"name,v_nom,x,y\nA,380,{x},50\nB,380,0,0\n")
    write("network/lines.csv", "name,bus0,bus1,x,s_nom\nAB,A,B,10,100\n")
    write("network/generators.csv", "name,bus,p_nom\nG,A,100\n")
    write("network/loads.csv", "name,bus,p_set\nL,B,10\n")
    assert_array_equal(load_grid(Path("network")).grid.buses.latitude, latitudes)
