"""Both plants with governors beside ANDES 2.0.0, through the public interface."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rhc
import sim
from tests.ac import stored

DISTURBANCES = [
    ("kundur", "load", {"load_step": {"bus": 8, "mw": 80}}),
    ("kundur", "headroom", {"load_step": {"bus": 8, "mw": 80}}),
    ("ieee14", "load", {"load_step": {"bus": 4, "mw": 10}}),
    ("ieee14", "gen", {"trip_generator": "G6"}),
    ("wecc", "load", {"load_step": {"bus": 79, "mw": 1200}}),
    ("wecc", "gen", {"trip_generator": "G5"}),
]


def as_in_andes(data, name, *, headroom=False):
    """The case's scenario, and ANDES's results. ANDES has no limit but the governors'."""
    reference = json.loads((data / "andes-reference.json").read_text())["cases"][name]
    raw, dyr = (data / reference["where"] / file for file in reference["files"])
    lossless = reference["load_mw"] / sum(mw for _, mw in reference["outputs_mw"])
    if headroom:
        cut = r"(?m)^(\s*[234]\s+'TGOV1'\s+\S+\s+\S+\s+\S+\s+)\S+"
        text, count = re.subn(cut, r"\g<1>0.79", dyr.read_text())
        assert count == 3
        (dyr := Path("cut.dyr")).write_text(text)
    grid = rhc.read_grid(raw, machines=dyr)
    units = grid.generators
    outputs = {f"G{bus}": [mw * lossless] * 2 for bus, mw in reference["outputs_mw"]}
    if headroom:  # the units keep ANDES's room, and the slack alone gives up the losses
        outputs = {f"G{bus}": [700.0] * 2 for bus in (2, 3, 4)}
        outputs["G1"] = [reference["load_mw"] - 2100] * 2
    highest = dict(zip(units.ids, grid.governors.highest.clip(max=10 * units.maximum), strict=True))
    scenario = {
        "grid": {"case": raw, "dynamics": dyr},
        "dynamics": {"load_inertia_seconds": 0.005, "load_damping": 0.02},
        "time": {"hours": 5 / 60},
        "load": {"profile": "flat"},
        "generation": {
            "schedule": pd.DataFrame(outputs, pd.date_range("2024-01-01", periods=2, freq="h"))
        },
        "control": {"method": "schedule", "r": 3.0},
        "noise": {"percent": 0},
        "plant": {"model": "machines", "agc_seconds": 0, "load_shedding": []},
    }
    if name != "kundur":
        scenario["edit"] = [{"change_generator": {"id": k, "max": v}} for k, v in highest.items()]
    return scenario, reference


def response(data, name, kind, event):
    scenario, reference = as_in_andes(data, name, headroom=kind == "headroom")
    run = sim.run(scenario | {"event": [{"at": "00:01", **event}]})
    hertz = run.traces.set_index("seconds")["frequency"] - 60
    ours = {
        "nadir_hz": hertz.min(),
        "nadir_seconds": hertz.idxmin(),
        "rocof_hz_per_s": hertz[0.5] / 0.5,
        "settled_hz": hertz[55.0:].mean(),
    }
    return run, ours, reference["disturbances"][kind]


@pytest.mark.parametrize(("name", "kind", "event"), DISTURBANCES, ids=lambda v: str(v)[:8])
def test_the_frequency_follows_andes(data, name, kind, event):
    run, ours, theirs = response(data, name, kind, event)
    assert ours["nadir_hz"] == pytest.approx(
        theirs["nadir_hz"], rel=0.17 if kind == "headroom" else 0.1
    )
    assert ours["rocof_hz_per_s"] == pytest.approx(theirs["rocof_hz_per_s"], rel=0.2)
    if kind != "headroom":
        assert ours["nadir_seconds"] == pytest.approx(theirs["nadir_seconds"], abs=0.5)
        assert ours["settled_hz"] == pytest.approx(theirs["settled_hz"], rel=0.12)
    [row], [event] = run.horizons.to_dict("records"), run.events.to_dict("records")
    assert row["frequency_low"] == pytest.approx(event["nadir"]) == 60 + ours["nadir_hz"]
    assert (row["frequency_low_time"] - event["time"]).total_seconds() == pytest.approx(
        event["nadir_seconds"]
    )
    assert row["rocof"] == pytest.approx(event["rocof"], rel=1e-3)


def with_voltages(data, name):
    """The case on the ``ac`` plant, and both of ANDES's results. ANDES has no Mvar limits."""
    scenario, reference = as_in_andes(data, name)
    outputs = {f"G{bus}": [mw] * 2 for bus, mw in reference["outputs_mw"]}
    times = scenario["generation"]["schedule"].index
    scenario["generation"]["schedule"] = pd.DataFrame(outputs, times)
    scenario["plant"]["model"] = "ac"
    free = {"min_mvar": -9999, "max_mvar": 9999}
    freed = [{"change_generator": {"id": unit, **free}} for unit in outputs]
    scenario["edit"] = scenario.get("edit", []) + freed
    voltages = json.loads((data / "andes-voltage.json").read_text())["cases"][name]
    return scenario, reference, voltages


@pytest.mark.parametrize("name", ["kundur", "ieee14", "wecc"])
def test_the_ac_plants_power_flow_and_sigma_follow_andes(data, name):
    scenario, _, theirs = with_voltages(data, name)
    run = sim.run(scenario | {"noise": {"percent": 2}, "forecast": {"error": "none"}})
    buses, angles = stored(run, "by_bus"), np.array(theirs["sigma_rad"])
    assert buses["voltage_predicted"][0] == pytest.approx(theirs["voltage_pu"], abs=1e-4)
    large = angles > angles.max() / 4
    assert run.lines["sigma_predicted"].to_numpy()[large] == pytest.approx(angles[large], rel=0.12)
    for figure in (np.median, np.max):
        ours = figure(buses["voltage_sigma_predicted"])
        assert ours == pytest.approx(figure(theirs["sigma_voltage_pu"]), rel=0.15)


@pytest.mark.parametrize(
    ("name", "kind", "event"),
    [
        *(each for each in DISTURBANCES if each[1] != "headroom"),
        ("kundur", "line", {"trip_line": "7-8"}),
        ("ieee14", "line", {"trip_line": "1-5"}),
        ("wecc", "line", {"trip_line": "138-141"}),
    ],
    ids=lambda v: str(v)[:8],
)
def test_the_ac_plants_frequency_and_voltages_follow_andes(data, name, kind, event):
    scenario, reference, voltages = with_voltages(data, name)
    run = sim.run(scenario | {"event": [{"at": "00:01", **event}]})
    buses = stored(run, "by_bus")
    # The horizon's mean has one minute from before the disturbance, and four from after it.
    settled = (5 * buses["voltage"][0] - buses["voltage_predicted"][0]) / 4
    theirs = voltages["disturbances"][kind]["settled_voltage_pu"]
    assert settled == pytest.approx(theirs, abs=0.01 if kind == "line" else 0.02)
    if kind != "line":  # a line's trip moves the frequency by a hundredth of a Hz at most
        hertz, theirs = (
            run.traces.set_index("seconds")["frequency"] - 60,
            reference["disturbances"][kind],
        )
        assert hertz.min() == pytest.approx(theirs["nadir_hz"], rel=0.06)
        assert hertz[0.5] / 0.5 == pytest.approx(theirs["rocof_hz_per_s"], rel=0.15)
        assert hertz[55.0:].mean() == pytest.approx(theirs["settled_hz"], rel=0.02)
