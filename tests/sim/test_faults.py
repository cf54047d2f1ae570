"""Fault events and named events, through the public interface."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim
from rhc.security.faults.clearing import critical_clearing
from sim.errors import ScenarioError
from sim.scenario.scenario import Scenario
from tests.ac import five_buses
from tests.faults import INERTIA, MW, equal_area_seconds, infinite_bus, state_of
from tests.sim.plant.test_against_andes import with_voltages
from tests.sim.support import assert_same_numbers, write


def faulted(ms, at="00:02", *, until=None, **fault):
    event = {"name": "f", "at": at, "until": until, "fault": {"bus": 1, "ms": ms, **fault}}
    return infinite_bus() | {"event": [event]}


def test_a_fault_that_is_cleared_in_time_leaves_its_traces_and_its_line_out():
    run = sim.run(faulted(150, until="00:07", trip_line="L0"))
    assert run.events["description"].tolist() == [
        "Bus 1 is faulted for 150 ms",
        "Line L0 trips",
        "Line L0 returns",
    ]
    assert run.horizons["slips"].tolist() == [0, 0]
    assert "faulted for 150 ms, and no machine slips" in run.horizons["note"][0]
    flows = run.lines.set_index("line")["flow"]["L0"].to_numpy()
    assert flows == pytest.approx(np.array([2, 3]) / 5 * MW / 2, rel=0.01)

    trace = run.traces[run.traces["event"] == run.events["event"][0]].set_index("seconds")
    assert trace.index.is_unique
    assert trace.index[-1] == 60
    assert trace["frequency"].notna().all()
    assert trace["voltage"][:0.14].max() < 0.001 < 0.6 < trace["voltage_low"][0.15:].min()
    # In the fault the machine gives nothing, so its angle is a parabola.
    angle, seconds = trace["rotor_angle"][:0.15], trace[:0.15].index.to_numpy()
    parabola = math.tau * 60 * MW / 100 / (4 * INERTIA) * seconds**2
    assert (angle - angle[0.0]).to_numpy() == pytest.approx(parabola, abs=1e-3)

    page = run.report.read_text()
    assert "Loads are impedances" in page
    assert "not validated" not in page
    assert [trace.name for trace in run.figures["fault-angle-1"].data] == ["G", "Grid"]


@pytest.mark.parametrize("at", ["00:00", "00:02", "00:05"])
def test_a_machine_that_slips_is_tripped_and_the_operator_learns_of_it(at):
    run = sim.run(faulted(300, at), {"time.hours": 0.25})
    row, minutes = divmod(int(at[-2:]), 5)
    horizon, own = run.horizons.iloc[row], run.dispatch[run.dispatch["generator"] == "G"]
    assert (run.horizons["slips"].sum(), horizon["slips"], horizon["slip_line"]) == (1, 1, "")
    assert horizon["slip_time"] == run.events["time"][0]
    assert run.events["kind"].tolist() == ["event", "slip"]
    assert "Generator G slips a pole and trips." in horizon["note"]
    assert own["on"].tolist() == [True] * (row + 1) + [False] * (2 - row)
    assert own["mw_actual"].iloc[row] == pytest.approx(MW * minutes / 5, abs=0.1)
    assert run.summary["level"] == "violation"
    assert run.summary["verdict"].startswith(
        f"Generator G slipped a pole and tripped at {at}:00, after bus 1 was faulted for 300 ms"
    )
    assert "slipped past 180°" not in run.report.read_text()


def test_a_search_over_a_faults_length_finds_the_equal_area_time():
    over = "event.f.fault.ms=100:400"
    found = sim.search(faulted(100, trip_line="L0"), over=over, keep="slips<=0", workers=1)
    assert found.holds - 1 < 1000 * equal_area_seconds(1) < found.fails < found.holds + 3


@pytest.mark.parametrize(("name", "bus"), [("kundur", "7"), ("wecc", "79")])
def test_an_event_slips_at_the_critical_clearing_time(data, name, bus):
    scenario, *_ = with_voltages(data, name)
    state = state_of(scenario)
    ms = 1000 * critical_clearing(state, state.plant.grid.buses.ids.index(bus))
    for more in (-2, 3):
        event = {"at": "00:01", "fault": {"bus": bus, "ms": ms + more}}
        run = sim.run(scenario | {"event": [event]}, force=True)
        assert (run.events["kind"] == "slip").any() == (more > 0)


def test_a_fault_starts_from_the_plants_state_and_not_the_dispatchs():
    scenario = faulted(1000 * equal_area_seconds() - 20)
    assert not sim.run(scenario).horizons["slips"].any()
    scenario["event"].append({"at": "00:01", "trip_line": "L1"})
    scenario["event"].append({"at": "00:00:30", "fault": {"bus": 1, "ms": 5}})
    verdict = sim.run(scenario, force=True).summary["verdict"]
    assert "at 00:02:00, after bus 1 was faulted for 23" in verdict


def on_five_buses(*events):
    settings = {"load": {"profile": "flat"}, "time": {"hours": 0.25}}
    return {"grid": {"case": five_buses()}, **settings, "event": list(events)}


def test_a_line_that_cuts_the_faulted_bus_off_leaves_it_dead():
    first = {"at": "00:02", "fault": {"bus": 5, "ms": 80, "trip_line": "4-5"}}
    run = sim.run(on_five_buses(first, first | {"at": "00:07"}), {"load.scale": 0.6})
    trace = run.traces[run.traces["event"] == run.events["event"][0]].set_index("seconds")
    assert trace["voltage"][1.0] == 0
    assert trace["voltage_low"][1.0] > 0.9
    assert "to no effect, since it is dead" in run.horizons["note"][1]
    assert "not validated" in run.report.read_text()


def test_a_resumed_run_has_the_same_bits():
    faults = ("00:02", 3, 60), ("00:04:30", 2, 90), ("00:05", 3, 1500), ("00:10", 4, 50)
    scenario = on_five_buses(*({"at": at, "fault": {"bus": b, "ms": ms}} for at, b, ms in faults))
    scenario["control"] = {"method": "economic"}
    whole = sim.run(scenario, out="whole")
    for _ in range(3):
        with sim.Simulation(scenario, out="bits", resume=Path("bits").exists()) as simulation:
            simulation.apply(simulation.decide(simulation.forecast()))
    assert whole.horizons["slips"][1] > 0
    assert whole.traces.dropna()["event"].nunique() == len(faults)
    assert_same_numbers(whole, "bits")
    pd.testing.assert_frame_equal(whole.traces, sim.open_run("bits").traces, check_exact=True)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"plant.model": "machines"}, r'event\[1\].fault needs voltages.*set plant.model = "ac"'),
        ({"event.f.fault.bus": 9}, r'event\[1\].fault.bus: the grid has no bus "9"'),
        ({"event.f.fault.trip_line": "X"}, r"event\[1\].fault.trip_line: the grid has no line"),
        ({"event.f.planned": True}, "a fault cannot be planned"),
        ({"event.f.until": "00:04"}, "leave out until, or add fault.trip_line"),
        ({"event.f.fault.ms": 0.1}, "ms is 0.1; give at least 1"),
        ({"event.f.fault.mss": 100}, 'did you mean "fault.ms"'),
        ({"event.g.at": "00:03"}, 'no event has the name "g"'),
        ({"event.at": "00:03"}, "give the event a name"),
        ({"event": [{"name": "a.b", "at": "00:01", "scale_noise": 2}]}, "a name goes into keys"),
        ({"event": [{"name": "a", "at": "00:01", "scale_noise": 2}] * 2}, "2 events have the name"),
        ({"event": [{"at": "00:01", "fault": {"bus": 1, "ms": 50}}] * 2}, "at that same time"),
    ],
)
def test_a_mistake_names_its_place_and_its_fix(overrides, message):
    with pytest.raises(ScenarioError, match=message):
        sim.check(faulted(100), overrides)


NAMED = """
grid.case = "three-towns"
time.hours = 0.25
event = [{ name = "step", at = "00:02", until = "00:09", load_step = { bus = 2, mw = 5 } }]
variant = [{ name = "late", set = { event.step.at = "00:06", event.step.load_step.mw = 7 } }]
"""


def test_set_vary_and_variants_reach_into_a_named_event(rhc):
    write("named.toml", NAMED)
    sweeps = "--vary", "event.step.load_step.mw=10:20:10", "--vary", "event.step.at=00:03:30"
    rhc("study", "named.toml", "--set", "event.step.until=", *sweeps, "--out=study", "--workers=1")
    events = (
        sim.open_run(Path("study", folder)).events
        for folder in pd.read_csv("study/results.csv")["folder"]
    )
    assert [(f"{e['time'].item():%M:%S}", e["description"].item().split()[-2]) for e in events] == [
        ("02:00", "+5"),
        ("06:00", "+7"),
        ("03:30", "+10"),
        ("03:30", "+20"),
    ]


def test_an_override_leaves_the_callers_events_as_they_were():
    scenario = faulted(100)
    loaded = Scenario.load(scenario, {"event.f.fault.ms": 200})
    assert (loaded.settings.event[0].fault.ms, scenario["event"][0]["fault"]["ms"]) == (200, 100)
    assert "event.f" not in loaded.changed({"event": []}, Path.cwd(), "a variant").arguments


@pytest.mark.parametrize(("more", "slips"), [(-3, 0), (3, 1)])
def test_a_fault_in_the_second_island_has_that_islands_time(more, slips):
    scenario = faulted(1000 * equal_area_seconds(1) + more, trip_line="L0")
    case = scenario["grid"]["case"]
    case["bus"][:0] = [{"id": "a"}, {"id": "b", "load": 20.0}]
    case["line"].insert(0, {"from": "a", "to": "b", "reactance": 0.1})
    case["generator"].insert(0, {"id": "A", "bus": "a", "max": 50.0, "cost": 5.0, "voltage": 1.0})
    run = sim.run(scenario)
    assert run.horizons["slips"].sum() == slips
    assert ("Generator G slips" in run.horizons["note"][0]) == bool(slips)
