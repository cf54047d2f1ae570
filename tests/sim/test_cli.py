import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from tests.sim.support import COMMAND, EVENING, TRIANGLE, flags, write, write_series


def test_solve_reaches_the_minimum_and_prints_the_agreed_keys(rhc):
    result = json.loads(rhc("solve", "two-rings", "--start", "23,19,24,14", "--json").out)
    assert result["status"] == "ok"
    assert 1.02435 < result["objective"] <= 1.024354
    assert result.keys() >= {"utilisation", "cost", "evaluations", "seconds"}
    assert list(result["dispatch"]) == ["G1", "G2", "G3", "G4"]
    assert list(result["lines"][0]) == ["id", "mean", "sigma", "limit", "flow"]
    assert result["cost"] is None


def test_solve_assesses_a_dispatch(rhc):
    printed = rhc("solve", "two-rings", "--dispatch", "20.2247,17.0309,23.0488,19.6956").out
    assert "Objective: 1.024444 rad" in printed


def test_a_grid_that_cannot_carry_its_load_is_an_answer_and_no_error(rhc):
    outcome = rhc("solve", write("grid.toml", TRIANGLE.replace("40.0", "5.0")), "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["status"], result["objective"]) == (0, "no_equilibrium", None)
    assert "b (" in result["notes"][0]


def test_overriding_r_clears_epsilon_and_the_other_way_round(rhc):
    def objective(*sets):
        words = [word for each in sets for word in ("--set", each)]
        return json.loads(rhc("solve", "two-rings", "--json", *words).out)["objective"]

    by_r, by_epsilon = "control.r=0", "control.epsilon=0.1"
    assert objective(by_epsilon, by_r) == objective(by_r) != objective(by_epsilon)
    assert objective(by_r, by_epsilon) == objective(by_epsilon)


def test_check_counts_and_lists(rhc):
    result = json.loads(rhc("check", "three-towns", "--json").out)
    assert [result[key] for key in ("buses", "lines", "generators", "load")] == [9, 13, 5, 800]
    assert any("Noise is" in sentence for sentence in result["assumed"])
    assert isinstance(result["ignored"], list)


def test_profile_prints_the_sources_rows_in_utc(rhc):
    load = write_series("load.csv", step="1h", north=[5, 6], south=[8, 7])
    outcome = rhc("profile", load, "--column", " SOUTH", "--timezone", "Europe/Paris", "--csv")
    rows = ["time,mw", "2023-12-31T23:00:00+00:00,8.0", "2024-01-01T00:00:00+00:00,7.0"]
    assert outcome.out.splitlines() == rows


def test_many_gaps_are_counted_and_not_all_listed(rhc):
    load = write_series("load.csv", mw=[10, 11, 12, None] * 100 + [10])
    assert "and 50 more" in rhc("profile", load).out
    settings = {"load.profile": load, "time.hours": 20}
    assert "and 10 more" in rhc("check", "two-rings", *flags(settings)).out


def test_a_new_scenario_runs_and_is_never_overwritten(rhc):
    assert rhc("new", "mine").out == "mine.toml\n"
    assert rhc("run", "mine.toml", *flags(EVENING)).out.endswith("runs/mine/report.html\n")
    assert rhc("new", "mine").status == 2


def test_every_commented_line_of_a_new_scenario_is_valid(rhc):
    rhc("new", "mine")
    text = Path("mine.toml").read_text()
    settings, events = text.split("# [[event]]")
    write("mine.toml", settings + "[[event]]" + events.replace("\n# ", "\n"))
    result = json.loads(rhc("check", "mine.toml", "--json").out)
    assert (len(result["events"]), result["variants"]) == (1, ["heat wave"])


def test_paths_start_from_the_scenario_or_else_from_the_working_directory(rhc):
    write("case/grid.toml", TRIANGLE)
    write("case/mine.toml", '[grid]\ncase = "grid.toml"')
    write_series("load.csv", step="1h", mw=range(1, 25))
    assert rhc("check", "case/mine.toml", "--set", "load.profile=load.csv").status == 0


def test_help_imports_nothing_slow():
    code = "import sys, sim.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_scenario_imports_no_reader_that_it_does_not_use():
    readers = {"profiles.reading", "rhc.grid.readers.matlab", "rhc.grid.readers.psse"}
    code = f"import sys, sim; sim.run, sim.check('two-rings'); print({readers} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("command", ["run", "study"])
def test_users_own_modules_do_not_shadow_ours(command):
    for name in ("sim.py", "reports/__init__.py", "profiles/load.csv"):
        write(name, "raise SystemExit(9)")
    program = Path(sys.executable).with_name("rhc")
    subprocess.run([program, command, "two-rings", *flags(EVENING), "--out", "out"], check=True)
    assert Path("out/report.html").exists()


def test_a_terminal_gets_a_progress_bar():
    screen, terminal = pty.openpty()
    command = [*COMMAND, "run", "two-rings", *flags(EVENING)]
    subprocess.run(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}, check=True)
    shown = os.read(screen, 2**16)
    for end in (screen, terminal):
        os.close(end)
    assert b"Horizons" in shown


def test_solve_says_what_it_leaves_out_and_what_is_beyond_its_limit(rhc):
    grid = write("grid.toml", TRIANGLE.replace("25.0", "9.0"))
    outcome = rhc("solve", grid, "--dispatch", "20,0", "--set", "generation.commitment=on.csv")
    assert "without generation.commitment" in outcome.err
    assert "Line b is beyond its limit" in outcome.out


def test_letter_case_does_not_matter_in_a_choice(rhc):
    settings = {"control.method": "Economic", "control.flow": "PAPER", "noise.model": "OU"}
    assert "price of risk" in rhc("solve", "three-towns", *flags(settings)).out
