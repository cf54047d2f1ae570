"""The hour of the demo's trip. The whole day is ``make demo``."""

import sim
from tests.reports import pages


def test_the_demo_warns_of_nothing_and_assesses_everything(rhc, tmp_path):
    hour = "--set", "time.start=2024-04-17T17:00:00", "--set", "time.hours=1"
    outcome = rhc("run", "estuary", *hour, "--out", str(tmp_path))
    run = sim.open_run(tmp_path)
    page = run.report.read_text("utf-8")
    assert {line.partition(":")[0] for line in outcome.err.splitlines()} == {"note"}
    assert "after generator Docks CC tripped at 17:32" in run.verdict
    assert "not assessed" not in pages.text(page).lower()
    assert {"switching", "units", "charge", "reserve", "margins"} < set(pages.figures(page))
    assert "On the case’s own coordinates" in pages.text(page)
