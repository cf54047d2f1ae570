"""The log of what the operator did, on the run's page."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd

import sim
from reports.run.page import run_page
from sim.results.columns import ACTIONS
from tests.reports import operated, pages, synthetic, triangle
from tests.reports.operated import A, B


def page_with(actions, horizons=48, surplus=0.0):
    """Each action has its horizon's row in place of its time."""
    tables = synthetic.run_tables(horizons=horizons, surplus=surplus)
    log = pd.DataFrame(sorted(actions, key=lambda action: action[0]), columns=ACTIONS)
    log["time"] = tables.horizons["time"][log["time"]].array
    return run_page(replace(tables, actions=log))


def test_consecutive_horizons_are_one_row_with_their_largest_mw():
    shed = [(row, "shed", "grid", mw, "no capacity") for row, mw in ((1, 20), (2, 45), (4, 12))]
    held = [
        (row, "redispatch", line, 300, f"held at its limit, at {price} an hour for each MW")
        for row, line, price in ((1, "L1", "9.50"), (2, "L1", "1,200.00"), (3, "L2", "4.00"))
    ]
    assert pages.rows(page_with(shed + held), "actions") == [
        ["00:05 to 00:15", "shed", "grid", "45", "no capacity"],
        ["00:05 to 00:15", "redispatch", "L1", "300", held[1][4]],
        ["00:15 to 00:20", "redispatch", "L2", "300", held[2][4]],
        ["00:20 to 00:25", "shed", "grid", "12", "no capacity"],
    ]


def test_units_that_act_together_for_one_reason_are_one_row():
    starts = [(2, "start", f"G{n}", 10 + n, "needed") for n in range(5)]
    starts += [(2, "start", "T", 30, "a fast start"), (3, "start", "U", 25, "needed")]
    curtailed = [(row, "curtail", name, 10 * row, "minima") for row in (5, 6) for name in "VW"]
    curtailed.append((7, "curtail", "V", 15, "the limit of L1"))
    assert [row[1:] for row in pages.rows(page_with(starts + curtailed), "actions")] == [
        ["start", "5 units G4, G3 and 3 more", "60", "needed"],
        ["start", "T", "30", "a fast start"],
        ["start", "U", "25", "needed"],
        ["curtail", "V and W", "120", "minima (2 horizons); the limit of L1 (1 horizon)"],
    ]


def test_routine_plans_are_left_to_the_csv():
    routine = [
        (0, "plan", "", math.nan, why) for why in ("the run begins", "every 0.5 h", "a new day")
    ]
    assert "It only followed the load" in pages.text(page_with(routine))
    page = page_with([*routine, (3, "plan", "", math.nan, "line L1 tripped")])
    assert pages.rows(page, "actions") == [["00:15", "plan", "line L1 tripped"]]


def test_a_long_log_keeps_the_gravest_and_some_of_each_action():
    busy = [(row, "start", "G0", 500, "needed") for row in range(200)]
    last = [
        (200, "shed", "grid", 1, "no capacity"),
        (200, "stop", "G1", 1, "taken off for a surplus of 1 MW, though it was not free to stop"),
        (200, "run back", "G0", 1, "a surplus of 1 MW"),
        (200, "curtail", "W", 1, "minima"),
    ]
    page = page_with(busy + last, horizons=201)
    listed = [row[1] for row in pages.rows(page, "actions")]
    assert listed == ["start"] * 56 + ["shed", "take off", "run back", "curtail"]
    assert "144 more left out. actions.csv" in pages.text(page)


def test_ids_stay_text():
    page = page_with([(1, "start", triangle.LINE, 5, triangle.VARIANT), (2, "stop", "007", 5, "")])
    assert [row[2] for row in pages.rows(page, "actions")] == [triangle.LINE, "007"]
    assert "<img" not in pages.content(page)


def test_an_earlier_versions_run_does_not_claim_that_nothing_was_done(tmp_path):
    kept = Path(__file__).parents[1] / "sim" / "kept" / "format-1" / "finished"
    sim.report(folder := shutil.copytree(kept, tmp_path / "old"))
    said = pages.text((folder / "report.html").read_text("utf-8"))
    assert "kept no log" in said
    assert "only followed the load" not in said
    resumed = page_with([(30, "start", "G0", 5, "needed")], surplus=[math.nan] * 24 + [0.0] * 24)
    assert "The log begins at 02:00" in pages.text(resumed)


def test_a_real_log_has_the_trip_and_the_shedding_but_no_routine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trip = {"event": [{"at": "00:30", "trip_generator": "A"}], "generation.commitment": "auto"}
    page = operated.page_of(operated.grid([A, B]), operated.hourly([130] * 6) | trip)
    listed = pages.rows(page, "actions")
    assert ["01:00", "plan", "–", "–", "generator A tripped"] in listed
    assert ["01:00 to 06:00", "shed", "grid", "30"] in [row[:4] for row in listed]
    assert not [row for row in listed if row[0] in ("00:00", "04:00") and "h" in row[4].split()]
    assert page.index('id="events"') < page.index('id="actions"') < page.index('id="not-ok"')
