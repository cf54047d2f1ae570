"""What a run prints."""

import pytest

import sim

SHORT = "--set", "time.hours=0.1"


@pytest.mark.parametrize("command", ["run", "study"])
def test_only_a_note_that_may_change_the_answer_is_printed_unless_all_are_asked_for(rhc, command):
    assumed = sim.check("three-towns", {"time.hours": 0.1}).assumed
    brief = rhc(command, "three-towns", *SHORT).err
    load, machines = (note for note in assumed if note in brief)
    assert ("invented" in load, "assumed machine data" in machines) == (True, True)
    assert f"{len(assumed)} things were assumed" in brief
    assert "rhc check" in brief
    whole = rhc(command, "three-towns", *SHORT, "--verbose").err
    assert all(note in whole for note in assumed)


@pytest.mark.parametrize(
    ("setting", "note"),
    [
        ("plant.step_seconds=5", "step is too long"),
        ("operation.security=voltage", "cannot keep"),
        ("grid.voltage_band=[0.95,1.05]", "has no effect"),
    ],
)
def test_what_was_asked_for_and_is_not_done_is_always_printed(rhc, setting, note):
    assert note in rhc("run", "three-towns", *SHORT, "--set", setting).err


def test_security_that_a_variant_cannot_keep_or_keeps_in_part_is_not_priced_in_silence(rhc):
    asked = "--set", "control.method=economic", "--vary", "operation.security=voltage,units"
    outcome = rhc("study", "three-towns", *SHORT, "--set", "load.scale=2", *asked, "--workers=1")
    assert 'In "operation.security=voltage": The machines plant cannot keep' in outcome.err
    assert "“operation.security=units” is only part of the price of security" in outcome.out


def test_a_run_prints_its_verdict_its_trouble_its_margins_its_cost_and_its_report(rhc):
    outcome = rhc("run", "three-towns", *SHORT, "--set", "load.scale=4", "--out", "out")
    verdict, *rows, report = outcome.out.splitlines()
    run = sim.open_run("out")
    assert (verdict, report) == (run.verdict, f"Report: {run.report}")
    by_topic = {row.strip().partition("  ")[0]: row for row in rows}
    assert f"{run.horizons['unserved'].max():,.0f} MW" in by_topic["Supply"]
    assert f"{run.summary['outage_loading']:.1%}" in by_topic["Flows after an outage"]
    assert f"{run.summary['cost_total']:,.0f}" in by_topic["Cost"]


def test_a_study_with_nothing_to_compare_and_no_angle_has_one_whole_sentence(tmp_path):
    (grid := tmp_path / "alone.toml").write_text(
        "[[bus]]\nid = 1\nload = 50\n[[generator]]\nbus = 1\nmax = 100\n"
    )
    headline = sim.study(grid, {"time.hours": 0.1}, workers=1).headline
    assert headline[0] != "."
    assert "angle stability was not assessed" in headline
