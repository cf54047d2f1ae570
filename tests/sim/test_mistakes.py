"""Every mistake exits 2, names its place and its fix, and writes nothing."""

import shlex
from pathlib import Path

import pytest

from tests.sim.support import TRIANGLE, write, write_series

GRID = '[grid]\ncase = "two-rings"\n'


def event(text):
    return f"{GRID}[[event]]\n{text}"


IN_SCENARIOS = [
    (GRID + "[time]\nhors = 2", 'time.hors is not a setting; did you mean "time.hours"'),
    (GRID + "[tiem]\nhours = 2", 'tiem is not a setting; did you mean "time"'),
    (GRID + "[load]\nhours = 2", 'did you mean "time.hours"'),
    (GRID + "[time]\nhours = 1e9", "time.hours is 1000000000.0; give at most 17568"),
    (GRID + "[time]\nhours = -1", "time.hours is -1; give at least"),
    (GRID + "[time]\nhours = nan", "time.hours is nan; give a finite number"),
    (GRID + '[time]\nhours = "ten"', 'time.hours is "ten"; give a number'),
    (GRID + "[time]\nhorizon_minutes = 0", "time.horizon_minutes is 0; give at least 1"),
    (GRID + "[time]\nhorizon_minutes = 61", "time.horizon_minutes is 61; give at most 60"),
    (GRID + '[time]\nstart = "soon"', 'time.start is "soon"'),
    (GRID + "[control]\nepsilon = 2", "control.epsilon is 2; give at most 0.5"),
    (GRID + "[control]\nepsilon = 0", "control.epsilon is 0; give at least 1e-20"),
    (GRID + "[control]\nepsilon = 0.1\nr = 3", "control.epsilon and control.r"),
    (GRID + '[control]\nmethod = "safe"', 'did you mean "safest"'),
    (GRID + '[control]\nmethod = "economic"', "have no cost"),
    (GRID + '[control]\nmethod = "schedule"', "generation.schedule"),
    (GRID + '[control]\nmethod = "mine:Own"', "there is no mine.py beside the scenario"),
    (GRID + '[control]\nflow = "exakt"', 'control.flow is "exakt"; did you mean "exact"'),
    (GRID + '[forecast]\nmethod = "column"', "name one in load.profile"),
    (GRID + "[noise]\npercent = -1", "noise.percent is -1; give at least 0"),
    (GRID + "[plant]\nseed = 1.5", "plant.seed is 1.5; give a whole number"),
    (GRID + "[plant]\nstep_seconds = 0", "plant.step_seconds is 0; give at least"),
    (GRID + "[load]\nscale = inf", "load.scale is inf; give a finite number"),
    (GRID + '[load]\nprofile = "weekdy"', 'did you mean "weekday"'),
    (GRID + '[load]\nprofile = "empty.csv"', "empty.csv"),
    (GRID + '[load]\nprofile = "load.csv"', "load.column"),
    (GRID + '[load]\nprofile = "load.csv"\ncolumn = "nroth"', "'north'"),
    (GRID + '[load]\nprofile = "load.csv"\ncolumn = "north"', "Change time.start or time.hours"),
    (GRID + '[load]\ntimezone = "Europe/Pariss"', "Europe/Paris"),
    (GRID + '[load]\ncolumn = "north"', "load.column describes a file"),
    (GRID + '[load]\ntimezone = "Europe/Paris"\n[time]\nstart = 2024-03-31T02:30:00', "skip"),
    (GRID + '[generation]\ncommitment = "load.csv"', 'the grid has no generator "north"'),
    (GRID + "[generation]\nramps = 3", "generation.ramps is 3; give true or false"),
    (GRID + 'dynamics = "gone.dyr"', "gone.dyr does not exist"),
    (GRID + "[time\nhours = 2", "not valid TOML"),
    (GRID + "x = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
    (GRID + "x" + ".x" * 100_000 + " = 1", "nested too deeply"),
    (GRID + "limits = " + "{a.a.a.a.a=" * 100 + "1" + "}" * 100, "limit of 32 levels"),
    (GRID + "# " + "x" * 2**22, "above the limit of 4 MB"),
    ("[time]\nhours = 2", "grid.case is missing"),
    ('[grid]\ncase = "gone.m"', "gone.m does not exist"),
    ('[grid]\ncase = "ring:100000000"', "give 3 to 100,000"),
    ("", "the file is empty"),
    (event('at = "18:02"\ntrip_line = "1-66"'), 'no line in service "1-66"; did you mean "1-6"'),
    (event('at = "18:02"\ntrip_generator = "G9"'), "event[1].trip_generator: the grid has no gen"),
    (event('at = "18:02"\nload_step = { bus = 99, mw = 1 }'), 'the grid has no bus "99"'),
    (event('at = "18:02"\nload_step = { bus = 5 }'), "event[1].load_step.mw is missing"),
    (event('at = "18:02"\nderate_line = { line = "1-6", factor = 0.8 }'), "1-6 has no rating"),
    (event('at = "18:02"\ntrip_lin = "1-6"'), 'did you mean "trip_line"'),
    (event('at = "18:02"'), "exactly one of trip_line"),
    (event('at = "25:00"\ntrip_line = "1-6"'), 'event[1].at is "25:00"'),
    (event('at = 2025-01-01T00:00:00\ntrip_line = "1-6"'), "outside the run"),
    (event('at = "18:02"\nuntil = "06:00"\ntrip_line = "1-6"'), "event[1].until"),
    (TRIANGLE.replace("to = 4", "to = 7"), "bus 7"),
    (TRIANGLE.replace("inertia = 8.0", "inertia = nan"), "inertia"),
    (TRIANGLE.replace("damping = 4.0", "damping = -4.0"), "damping"),
    (TRIANGLE.replace("weight = 40.0 }", "wieght = 40.0 }"), "weight"),
    (TRIANGLE.replace("max = 30.0", "max = 30.0, min = 31.0"), "g1"),
]
IN_COMMANDS = [
    ("run two-ring", 'did you mean "two-rings"'),
    ("run gone.toml", '"gone.toml" is not a file'),
    ("run load.csv", "load.csv"),
    ("run two-rings --set load.scal=1", 'did you mean "load.scale"'),
    ("run two-rings --set load.scale", '--set load.scale has no "="'),
    ("run two-rings --resume --force", "choose one"),
    ("run two-rings --out load.csv", "load.csv cannot be used as a folder"),
    ("solve two-rings --start 1,2", "--start has 2 values; give 4"),
    ("solve two-rings --dispatch 1,2,x,4", '--dispatch is "1,2,x,4"'),
    ("solve two-rings --dispatch 1,2,nan,4", "nan for G3"),
    ("study two-rings --replicas 0", "--replicas is 0"),
    ("study two-rings --replicas 10001", "above the limit of 10,000"),
    ("study two-rings --vary load.scale=1,-1", "load.scale is -1"),
    ("study two-rings --vary load.scale=1,,2", "has an empty value"),
    ("profile load.csv", "--column"),
    ("profile load.csv --where north", '--where north has no "="'),
    ("profile gone.csv", "gone.csv"),
    ("export gone", "gone holds no run.sqlite"),
    ("report .", "holds no run.sqlite"),
    ("screen load.csv", "holds no run.sqlite"),
]


@pytest.fixture(autouse=True)
def _files(_in_an_empty_folder):
    write_series("load.csv", north=[5, 6, 7], south=[8, 7, 6])
    write("empty.csv", "")


def assert_refused(outcome, message):
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("error: ")
    assert message in outcome.err
    assert not Path("runs").exists()


@pytest.mark.parametrize(("text", "message"), IN_SCENARIOS, ids=[why for _, why in IN_SCENARIOS])
def test_in_a_scenario(rhc, text, message):
    assert_refused(rhc("run", write("mine.toml", text)), message)


def test_a_toml_file_too_large_even_for_a_grid_is_refused_unread(rhc):
    with Path("mine.toml").open("wb") as file:
        file.truncate(2**27)
    assert_refused(rhc("run", "mine.toml"), "above the limit of 64 MB")


@pytest.mark.parametrize(("command", "message"), IN_COMMANDS)
def test_in_a_command(rhc, command, message):
    assert_refused(rhc(*shlex.split(command)), message)


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ('name = "base"', "has the name of the base case"),
        ('name = "hot"\nset = { "load.scal" = 1.1 }', 'variant "hot": load.scal is not a setting'),
        ('name = "hot"\nevent = [{ at = "01:00", trip_line = "x" }]', 'no line in service "x"'),
    ],
)
@pytest.mark.parametrize("command", ["study", "check"])
def test_in_a_variant(rhc, command, variant, message):
    assert_refused(rhc(command, write("mine.toml", f"{GRID}[[variant]]\n{variant}")), message)
