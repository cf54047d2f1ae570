"""Snapshots of runs and solves, against PYPOWER."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sim
from tests.reports import radial
from tests.rhc.grid.peer_flow import parsed, power_flow
from tests.sim.support import write

MORNING = {"time.start": "2024-01-01T08:00:00", "time.hours": 0.25}


@pytest.fixture
def case30(data):
    return data / "cases/matpower/case30.m"


def solved_afresh(path):
    """From a flat start, so that the file's own voltages give PYPOWER nothing."""
    case = parsed(Path(path).read_text("utf-8"))
    written, bus = case["gen"][:, 1].copy(), case["bus"]
    bus[:, 7], bus[:, 8] = 1.0, bus[bus[:, 1] == 3, 8][0]
    result = power_flow(case, PF_TOL=1e-11)
    assert_allclose(result["gen"][:, 1], written, atol=1e-4)
    return result


def broken_limits(result):
    bus, gen, branch = result["bus"], result["gen"], result["branch"]
    bus, gen = bus[bus[:, 1] != 4], gen[gen[:, 7] > 0]
    mva = np.maximum(np.hypot(*branch[:, 13:15].T), np.hypot(*branch[:, 15:17].T))
    excess = {
        "voltage": np.maximum(bus[:, 7] - bus[:, 11], bus[:, 12] - bus[:, 7]) / 1e-6,
        "mvar": np.maximum(gen[:, 2] - gen[:, 3], gen[:, 4] - gen[:, 2]) / 1e-3,
        "rating": np.where(branch[:, 5] > 0, mva - branch[:, 5], 0) / 1e-3,
    }
    return {name for name, each in excess.items() if each.max() > 1}


@pytest.mark.parametrize(
    ("settings", "open_lines", "dead"),
    [
        ({"control.method": "economic"}, 0, 0),
        ({"operation.voltage_control": "case", "control.method": "proportional"}, 0, 0),
        ({"event": [{"at": "08:02", "trip_line": "2-6"}]}, 1, 0),
        ({"event": [{"at": "08:02", "trip_line": "25-26"}]}, 1, 1),
        ({"event": [{"at": "08:02", "trip_generator": "G13"}]}, 0, 0),
        ({"grid.voltage_band": [0.995, 1.005]}, 0, 0),
        ({"load.scale": 2.4}, 0, 0),
    ],
)
def test_pypower_finds_our_voltages_and_our_broken_limits(case30, settings, open_lines, dead):
    run = sim.run(case30, MORNING | settings)
    assert sim.export(run.folder, snapshot="08:14:59", to="last.m") == (Path("last.m"),)
    result, ours = solved_afresh("last.m"), run.buses["voltage_predicted"].tail(30).to_numpy()
    live, horizon = result["bus"][:, 1] != 4, run.horizons.iloc[-1]
    assert ((result["branch"][:, 10] == 0).sum(), (~live).sum()) == (open_lines, dead)
    assert_allclose(np.where(live, result["bus"][:, 7], np.nan), ours, rtol=0, atol=1e-8)
    broken = broken_limits(result)
    assert ("voltage" in broken) == ("The voltage at" in horizon["note"])
    assert not broken or horizon["status"] != "ok" or horizon["utilisation"] > 1
    assert not (run.folder / "horizons.csv").exists()


def test_a_solve_writes_its_power_flow(data, rhc):
    case = data / "cases/pglib/pglib_opf_case118_ieee.m"
    assert "Snapshot: opf.m" in rhc("solve", case, "--to", "opf.m").out
    solution = sim.solve(case, {"control.method": "economic"}, to="opf.m")
    result = solved_afresh("opf.m")
    assert_allclose(result["bus"][:, 7], solution.voltages, rtol=0, atol=1e-8)
    assert (solution.status, broken_limits(result)) == ("ok", set())


def test_it_has_the_limits_that_were_in_force():
    grid = radial.grid()
    del grid["generator"][0]["max_mvar"]
    derated = {"at": "00:10", "derate_line": {"line": "c0", "factor": 0.9}, "planned": True}
    run = sim.run(grid, radial.HALF_HOUR | {"event": [derated]})
    for time, rating in (("00:09:59", 150), ("2024-01-01T00:10:00", 135)):
        case = parsed(sim.export(run.folder, snapshot=time, to="é.m")[0].read_text("utf-8"))
        assert case["branch"][0, 5] == pytest.approx(rating)
    assert case["bus"][0, 11:13].tolist() == [1.1, 0.9]
    assert case["gen"][0, 3] == pytest.approx(900 * np.tan(np.arccos(0.9)))


def test_what_cannot_be_written_is_refused(rhc):
    step = {"at": "00:20", "load_step": {"bus": radial.BUS, "mw": 500}, "planned": True}
    run = sim.run(radial.grid(), radial.HALF_HOUR | {"event": [step]}).folder
    lossless = sim.run(radial.grid(), radial.HALF_HOUR | {"plant.model": "machines"}).folder
    write("mine.m", "% mine")
    sim.export(run, snapshot="00:00", to="ours.m")
    reread, before = sim.run("ours.m", {"time.hours": 0.1}).folder, Path("ours.m").read_text()
    for arguments, message in (
        (("export", lossless, "--snapshot", "00:00", "--to", "a.m"), 'plant.model is "machines"'),
        (("export", run, "--snapshot", "00:30", "--to", "a.m"), "outside the run"),
        (("export", run, "--snapshot", "noon", "--to", "a.m"), "not a usable time"),
        (("export", run, "--snapshot", "00:25", "--to", "a.m"), "no solution"),
        (("export", run, "--snapshot", "00:00"), "--snapshot and --to go together"),
        (("export", run, "--to", "a.m"), "--snapshot and --to go together"),
        (("export", run, "--snapshot", "00:00", "--to", "a.csv"), "name a MATPOWER file"),
        (("export", run, "--snapshot", "00:00", "--to", "no/a.m"), "no folder"),
        (("export", run, "--snapshot", "00:00", "--to", "mine.m"), "in the way"),
        (("export", reread, "--snapshot", "00:00", "--to", "ours.m"), "own inputs"),
        (("solve", "ours.m", "--to", "ours.m"), "own inputs"),
        (("solve", "ours.m", "--dispatch", "50", "--to", "a.m"), "no solved case"),
        (("solve", "two-rings", "--to", "a.m"), 'plant.model is "swing"'),
    ):
        outcome = rhc(*arguments)
        assert outcome.status, arguments
        assert message in outcome.err
    assert sorted(path.name for path in Path().glob("*.m")) == ["mine.m", "ours.m"]
    assert (Path("mine.m").read_text(), Path("ours.m").read_text()) == ("% mine", before)
