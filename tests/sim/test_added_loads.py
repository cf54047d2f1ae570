"""Added loads that follow a file, with a power factor and noise of their own."""

import hashlib
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sim
from profiles.errors import ProfileError
from rhc.errors import GridError
from sim.errors import ScenarioError
from sim.forecast.forecaster import Forecaster
from sim.inputs.files import Files
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario
from sim.scenario.values import parse_assignment
from sim.store.schema import inputs_document, inputs_from
from sim.studies.variants import each_variant
from tests import ac

MW = [10.0, 10.0, 40.0, 40.0, 20.0, 20.0, 50.0, 50.0]
RADIAL = ac.two_buses(100.0, 50.0)
DC = {"id": "DC", "bus": 2, "profile": "dc.csv"}


def write(path="dc.csv", mw=MW, minutes=60, heading="time,mw", start="2024-01-01"):
    times = pd.date_range(start, periods=len(mw), freq=f"{minutes}min")
    rows = (f"{time},{value}" for time, value in zip(times, mw, strict=True))
    (path := Path(path)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join((heading, *rows)) + "\n", encoding="utf-8")
    return path


def scenario(load, grid=RADIAL, *more):
    edits = [{"add_load": load}, *more]
    return {"grid": {"case": grid}, "load.profile": "flat", "time.hours": 6, "edit": edits}


def hourly(source, overrides=None):
    """The MW beyond the case's own 100."""
    inputs = prepare(Scenario.load(source, overrides))
    starts = inputs.clock.start + 3600 * np.arange(6)
    return np.array([inputs.load.mean(start, start + 3600)[1] for start in starts]) - 100


def test_a_file_gives_its_own_mw_or_a_shape_that_peaks_at_mw():
    write()
    assert_allclose(hourly(scenario(DC)), MW[:6])
    assert_allclose(hourly(scenario(DC | {"mw": 25})), np.divide(MW[:6], 2))
    assert_allclose(hourly(scenario(DC), {"load.scale": 2}), 100 + np.multiply(MW[:6], 2))
    assert_allclose(hourly(scenario(DC | {"mw": 5}), {"edit.DC.mw": ""}), MW[:6])
    assert_allclose(hourly(scenario(DC | {"mw": 5}), {"edit.DC.profile": "Flat"}), 5)
    change = {"change_load": {"id": "DC", "profile": "dc.csv"}}
    flat = DC | {"profile": "flat", "mw": 5}
    assert_allclose(hourly(scenario(flat, RADIAL, change)), np.divide(MW[:6], 10))
    assert sim.check(scenario(DC)).load == 150
    assert sim.solve(scenario(DC)).dispatch.sum() == pytest.approx(150)


def test_a_series_in_memory_serves_as_a_file():
    series = pd.Series(MW, pd.date_range("2024-01-01", periods=len(MW), freq="h"))
    assert_allclose(hourly(scenario(DC | {"profile": series})), MW[:6])
    assert_allclose(hourly(scenario(DC), {"edit.DC.profile": 2 * series}), 2 * series[:6])


def test_a_file_is_in_the_runs_zone_unless_it_says_otherwise():
    write()
    paris = {"load.timezone": "Europe/Paris", "time.start": "2024-01-01 01:00"}
    assert_allclose(hourly(scenario(DC), paris), MW[1:7])
    assert_allclose(hourly(scenario(DC | {"timezone": "UTC"}), paris), MW[:6])
    write(heading="time (UTC),mw")
    assert_allclose(hourly(scenario(DC), paris), MW[:6])


def test_the_reading_keys_choose_the_series_from_the_command_line_too():
    rows = [
        f"2024-01-01 {hour:02}:00,{site},{1000 * size * mw},7"
        for hour, mw in enumerate(MW)
        for site, size in (("A", 1), ("B", 2))
    ]
    Path("dc.csv").write_text("\n".join(["time,site,1.50,cooling", *rows]), encoding="utf-8")
    sets = ["edit.DC.column=1.50", "edit.DC.unit=kW"]
    for where, size in (("site=B", 2), ('{site = ["A", "B"]}', 3)):
        overrides = dict(map(parse_assignment, [*sets, f"edit.DC.where={where}"]))
        assert_allclose(hourly(scenario(DC), overrides), np.multiply(size, MW[:6]))


@pytest.mark.parametrize(
    ("keys", "file", "message"),
    [
        ({"profile": "weekdy", "mw": 1}, {}, r'edit\.DC\.profile: .* did you mean "weekday"'),
        ({"profile": "flat"}, {}, r"edit\[1\]\.add_load: mw is missing"),
        ({"profile": 3}, {}, r"edit\.DC\.profile: .* does not exist"),
        ({"profile": None, "mw": 1, "column": "a"}, {}, "column describes a file"),
        ({"column": {"a": 1}}, {}, r"edit\[1\]\.add_load\.column cannot be used"),
        ({"stamp": "middle"}, {}, r"edit\.DC\.stamp is"),
        ({"id": None, "unit": "hp"}, {}, r"edit\[1\]\.add_load\.unit is"),
        ({}, {"heading": "time,a,b", "mw": ["1,2"] * 8}, r"edit\.DC\.column"),
        ({}, {"mw": MW[:3]}, r"edit\.DC\.profile: dc\.csv has data from .* time\.hours"),
        ({}, {"start": "2025-03-01"}, r"edit\.DC\.profile: dc\.csv has data from .* time\.start"),
        ({"mw": 5}, {"mw": [0] * 8}, "never rises above 0 MW"),
        ({"mw": 5}, {"mw": [*MW * 6, 7000, *MW]}, r"spike of 7,000 MW .* leave out edit\.DC\.mw"),
        ({"noise_percent": -1}, {}, "noise_percent is -1"),
    ],
)
def test_a_mistake_is_named_by_the_loads_own_key(keys, file, message):
    write(**file)
    with pytest.raises((ScenarioError, GridError, ProfileError), match=message):
        hourly(scenario(DC | keys))


@pytest.mark.parametrize("keys", [{"profile": "dc.csv"}, {"noise_percent": 1}, {"column": "a"}])
def test_the_cases_own_load_takes_no_file_and_no_noise(keys):
    with pytest.raises(GridError, match="remove it, and use add_load"):
        sim.check({"grid": {"case": RADIAL}, "edit": [{"change_load": {"id": 2} | keys}]})


STUDY = """
grid.case = "three-towns"
time.hours = 0.1
edit = [{ add_load = { id = "DC", bus = 7, profile = "dc.csv" } }]
[[variant]]
name = "more"
edit = [{ add_load = { bus = 5, profile = "more/b.csv" } }]
[[variant]]
name = "other"
set = { "edit.DC.profile" = "more/b.csv" }
"""


@pytest.mark.parametrize("overrides", [{}, {"edit.DC.profile": "here.csv"}])
@pytest.mark.parametrize(
    ("source", "home"),
    [
        ("home/work/s.toml", "home"),
        ("~/work/s.toml", "home"),
        ("{}/home/work/s.toml", "home"),
        ("{}/home/work/s.toml", "elsewhere"),
    ],
)
def test_each_variants_command_finds_its_files_again(
    tmp_path, monkeypatch, source, overrides, home
):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / home))
    source = source.format(tmp_path)
    for size, name in enumerate(["home/work/dc.csv", "home/work/more/b.csv", "here.csv"], start=1):
        write(name, np.multiply(size, MW))
    Path("home/work/s.toml").write_text(STUDY, encoding="utf-8")
    loaded, files = Scenario.load(source, overrides), Files()
    base = prepare(loaded, files)
    variants = [each.inputs for each in each_variant(loaded, base, {}, 1, files)]
    own = 150 if overrides else 50
    for inputs, peaks in zip([base, *variants], ([own], [own, 100], [100]), strict=True):
        assert inputs.added.mw.tolist() == peaks
        command = inputs.provenance.shown(inputs.provenance.command)
        assert str(tmp_path / home) not in command
        _, _, again, *sets = shlex.split(command)
        repeated = prepare(Scenario.load(again, dict(map(parse_assignment, sets[1::2]))))
        assert repeated.provenance.files == inputs.provenance.files


def test_a_run_hashes_the_file_shows_no_home_and_will_not_resume_on_another(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    path = write("work/dc.csv")
    Path("work/s.toml").write_text(STUDY, encoding="utf-8")
    run = sim.run("work/s.toml", out="out")
    page = run.report.read_text(encoding="utf-8")
    assert str(tmp_path) not in page
    assert "edit.DC.profile" in page
    assert hashlib.sha256(path.read_bytes()).hexdigest()[:8] in page
    write("work/dc.csv", MW[::-1])
    Path("work").rename("moved")
    with pytest.raises(sim.StoreError, match=r"because dc\.csv \(edit\.DC\.profile\) has other"):
        sim.run("moved/s.toml", out="out", resume=True)


def test_a_step_in_the_file_is_not_foreseen():
    write()
    inputs = prepare(Scenario.load(scenario(DC)))
    issue = Forecaster(inputs).issue
    for horizon, mw in ((23, 10), (24, 10), (25, 40)):
        forecast = issue(inputs.clock.interval(horizon))
        assert (forecast.load[0, 1] - 100, *forecast.added) == pytest.approx((mw, mw))
    assert_allclose(issue(inputs.clock.interval(23)).load[:, 1], 110)


@pytest.mark.parametrize("profile", ["flat", "dc.csv"])
@pytest.mark.parametrize(("factor", "ratio"), [(1.0, 0.0), (-0.8, -0.75)])
def test_a_power_factor_holds_whatever_the_buses_own_load_does(profile, factor, ratio):
    """At night the bus's own load is near half its peak, so the bus's power factor has moved."""
    write(mw=[10, 10, 10, 10, 60, 60], minutes=5)
    load = DC | {"mw": 60, "profile": profile, "power_factor": factor}
    keys = {"load.profile": "weekday", "noise.percent": 0, "time.hours": 0.25}
    run = sim.run(scenario(load), keys | {"operation.margins": "none"})
    mw, voltage = (run.buses[name].to_numpy().reshape(-1, 2)[-1] for name in ("load", "voltage"))
    added = 60 if profile == "flat" else 10
    mvar = 0.5 * (mw[1] - added) + ratio * added
    # The curve is for a source at 1 per unit, and scales with the source's voltage.
    expected = voltage[0] * ac.pv_curve(mw[1], mvar, 0.2 / voltage[0] ** 2)
    assert voltage[1] == pytest.approx(expected, abs=1e-4)
    assert run.buses["voltage_predicted"].iloc[-1] == pytest.approx(expected, abs=1e-3)


def stiff(**bus):
    """A load behind one line from a source so large that the line carries all its noise."""
    grid = ac.two_buses(100.0, 0.0, reactance=0.02, max=50_000.0)
    if bus:
        source = {"inertia": 1e4, "damping": 1e4, "noise": 0.0}
        grid["bus"] = [grid["bus"][0] | source, grid["bus"][1] | bus]
    return grid


@pytest.mark.parametrize(
    ("model", "bus", "percent", "sigma"),
    [
        ("machines", {}, None, 0.02 * 140),
        ("machines", {}, 0, 2),
        ("machines", {}, 10, np.hypot(2, 4)),
        ("ac", {}, 10, np.hypot(2, 4)),
        ("swing", {"inertia": 1.0, "damping": 20.0, "noise": 3.0}, None, 3),
        ("swing", {"inertia": 1.0, "damping": 20.0, "noise": 3.0}, 10, 5),
    ],
)
def test_variances_add_on_a_radial_line(model, bus, percent, sigma):
    write(mw=[40, 40, 40, 80, 80])
    load = DC | {"noise_percent": percent, "power_factor": 1}
    keys = {"plant.model": model, "noise.model": "ou", "noise.seconds": 2, "time.hours": 1}
    keys |= {"forecast.error": "none", "operation.margins": "none", "plant.seed": 1}
    run = sim.run(scenario(load, stiff(**bus)), keys)
    mw_per_radian = 5000 * (run.buses["voltage"][:2].prod() if model == "ac" else 1)
    assert_allclose(mw_per_radian * run.lines["sigma_predicted"], sigma, rtol=0.02)
    measured = np.sqrt((run.lines["sigma"] ** 2).mean())
    assert mw_per_radian * measured == pytest.approx(sigma, rel=0.07)


def test_white_noise_of_a_load_adds_to_the_grids_own():
    """Against a fixed bus, m θ″ + d θ′ + k θ = K ξ has the variance K² / (2 d k)."""
    load = DC | {"profile": "flat", "mw": 40, "noise_percent": 5}
    grid = stiff(inertia=10.0, damping=20.0, noise=3.0)
    run = sim.run(scenario(load, grid), {"noise.seconds": 2, "time.hours": 0.25})
    sigma = np.sqrt((3**2 + 2 * 2 * 2**2) / (2 * 20 * 5000))
    assert_allclose(run.lines["sigma_predicted"], sigma, rtol=0.01)
    assert run.lines["sigma"].mean() == pytest.approx(sigma, rel=0.07)


def test_the_variances_of_the_mvar_add_too():
    """Across a small reactance x, the voltage moves by x times the Mvar."""
    grid = ac.two_buses(100.0, 50.0, reactance=0.02, max=5e5, min_mvar=-9e3, max_mvar=9e3)
    load = DC | {"profile": "flat", "mw": 20, "noise_percent": 10, "power_factor": 0.8}
    keys = {"noise.seconds": 2, "time.hours": 1, "operation.margins": "none"}
    buses = sim.run(scenario(load, grid), keys | {"forecast.error": "none"}).buses
    far = buses[buses["bus"] == "2"]
    sigma = 0.02 * np.hypot(0.02 * 50, 0.1 * 15) / 100 / far["voltage"].mean()
    assert_allclose(far["voltage_sigma_predicted"], sigma, rtol=0.06)
    assert far["voltage_sigma"].mean() == pytest.approx(sigma, rel=0.08)


def test_inputs_stored_without_their_added_loads_keep_one_power_factor_a_bus():
    load = DC | {"profile": "flat", "mw": 100, "power_factor": 1}
    document = inputs_document(prepare(Scenario.load(scenario(load))))
    night = np.array([0.0, 150.0])
    assert inputs_from(document).load_mvar(night, np.array([100.0]))[1] == pytest.approx(25)
    del document["added"]
    assert inputs_from(document).load_mvar(night, np.empty(0))[1] == pytest.approx(37.5)
