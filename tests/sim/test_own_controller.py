import json
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import sim
from tests.sim.support import EVENING, by_time, write

EVEN = """
from shares import equal

class Even:
    def decide(self, problem):
        return problem.nearest(equal(problem))
"""
SHARES = "def equal(problem):\n    return [problem.demand / 4] * 4\n"


def scenario(module, code):
    write(f"case/{module}.py", code)
    write("case/shares.py", SHARES)
    text = f'[grid]\ncase = "two-rings"\n[control]\nmethod = "{module}:Even"'
    return write("case/mine.toml", text)


@pytest.mark.parametrize("module", ["mine", "sim", "reports"])
def test_it_is_found_beside_the_scenario_whatever_its_name(module):
    run = sim.run(scenario(module, EVEN), EVENING)
    assert set(run.horizons["status"]) == {"ok"}
    assert_allclose(
        by_time(run.dispatch, "generator", "mw")["G2"], run.horizons["demand_forecast"] / 4
    )


def test_it_reaches_the_workers():
    study = sim.study(scenario("mine", EVEN), EVENING, replicas=2, workers=2)
    assert study.results["not_ok"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("answer", "note"),
    [
        ("[1.0] * 4", "sums to 4 MW"),
        ("[float('nan')] * 4", "G1 is at nan"),
        ("1 / 0", "ZeroDiv"),
        ("__import__('sys').exit(0)", "SystemExit"),
        ("setattr(problem, 'demand', 9.0) or problem.nearest(problem.lower)", "sums to 9 MW"),
    ],
)
def test_a_bad_answer_is_marked_and_the_day_goes_on(answer, note):
    code = EVEN.replace("problem.nearest(equal(problem))", answer)
    horizons = sim.run(scenario("mine", code), EVENING).horizons
    assert horizons["status"].tolist() == ["failed"] * 6
    assert note in horizons["note"][0]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = 1\nraise KeyError('oops')", "KeyError at line 2 of mine.py"),
        ("class Evan: ...", 'did you mean "Evan"'),
        ("class Even: ...", "no method decide"),
    ],
)
def test_a_broken_module_is_refused_before_the_run(code, message):
    with pytest.raises(sim.ScenarioError, match=message):
        sim.run(scenario("mine", code))
    assert not Path("runs").exists()


def test_a_run_does_not_resume_under_changed_code():
    sim.run(scenario("mine", EVEN), EVENING, out="out")
    write("case/shares.py", SHARES.replace("/ 4", "/ 5"))
    with pytest.raises(sim.StoreError, match=r"shares.py \(control.method\) has other contents"):
        sim.run("case/mine.toml", EVENING, out="out", resume=True)


def test_what_it_prints_stays_out_of_the_results(rhc):
    code = EVEN.replace("return problem", "print('thinking')\n        return problem")
    outcome = rhc("solve", scenario("mine", code), "--json")
    assert (json.loads(outcome.out)["status"], outcome.err) == ("ok", "thinking\n")


def test_its_memory_is_handed_on():
    code = """
import rhc

class Even:
    def decide(self, problem):
        problem.memory["count"] = problem.memory.get("count", 0) + 1
        return rhc.Decision(problem.start, note=int(problem.memory["count"]))
"""
    assert sim.run(scenario("mine", code), EVENING).horizons["note"].tolist() == list("123456")


@pytest.mark.parametrize("edited", ["far_away", "far_shares"])
def test_an_edit_to_a_module_on_the_path_is_never_missed(edited, monkeypatch):
    write("library/far_away.py", EVEN.replace("shares", "far_shares"))
    write("library/far_shares.py", SHARES)
    monkeypatch.syspath_prepend("library")
    for name in ("far_away", "far_shares"):
        monkeypatch.setitem(sys.modules, name, None)  # so that they are forgotten afterwards
        del sys.modules[name]
    settings = EVENING | {"control.method": "far_away:Even"}

    def utilisations():
        study = sim.study("two-rings", settings, out="study", workers=1)
        return study.results["utilisation"][0], sim.run("two-rings", settings).summary[
            "utilisation"
        ]

    before, path = utilisations(), Path(f"library/{edited}.py")
    text = path.read_text().replace("equal(problem))", "[30, 0, 0, 30])")
    path.write_text(text.replace("[problem.demand / 4] * 4", "[30, 0, 0, 30]"))
    after = utilisations()
    assert before[0] == before[1] != after[0] == after[1]


def test_one_that_reads_standard_input_does_not_hang_a_study():
    code = EVEN.replace("return problem", "input()\n        return problem")
    study = sim.study(scenario("mine", code), EVENING, workers=1)
    assert study.results["not_ok"].tolist() == [6]


def test_it_can_say_what_it_needs():
    code = EVEN.replace("class Even:", "class Even:\n    needs = ('costs',)")
    with pytest.raises(sim.ScenarioError, match="have no cost"):
        sim.run(scenario("mine", code))
