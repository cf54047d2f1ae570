"""What ``safest`` costs above ``economic``, against a closed form and against a real run."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import sim
from rhc.control.economic import Economic
from sim.inputs.preparing import prepare
from sim.operator import premium
from sim.scenario.scenario import Scenario
from tests.reports import pages
from tests.sim.small_days import LINE, A, B, day, scenario
from tests.sim.support import assert_same_numbers

SAFEST = {"control.method": "safest"}
LOAD = [80] * 12
SAMPLED = ["economic_sampled", "economic_cost", "economic_objective"]


def safest(units=(A, B), settings=None, load=LOAD, **tables):
    """An hour in which B, at the load, serves all of it and leaves the line empty."""
    return day(list(units), load, 5, SAFEST | (settings or {}), **tables)


def has_none(run):
    return run.summary["premium"] is None and "Premium" not in pages.text(run.report.read_text())


@pytest.mark.parametrize("settings", [{}, {"operation.look_ahead_minutes": 15}])
@pytest.mark.parametrize(("rating", "cheapest"), [(200, 80 * 10), (60, 60 * 10 + 20 * 50)])
def test_two_units_have_the_premium_of_the_closed_form_however_slow_they_are(
    rating, cheapest, settings
):
    slow = [unit | {"ramp": 0.1} for unit in (A, B)]
    run = safest(slow, settings | {"control.r": 0}, line=[LINE | {"rating": rating}])
    cost = run.summary["cost_total"]
    # A look-ahead holds slow units near the even dispatch that they start from.
    assert cost > 1.5 * cheapest if settings else cost == pytest.approx(80 * 50, rel=1e-3)
    assert json.loads((run.folder / "summary.json").read_text())["premium"] == pytest.approx(
        {
            "amount": cost - cheapest,
            "share": cost / cheapest - 1,
            "samples": 4,
            "economic_margin": math.acos(min(rating, 80) / LINE["weight"]),
        },
        rel=2e-3,
    )


def test_the_cheapest_dispatch_keeps_the_reserve():
    """B can add only 10 MW in ten minutes, so A has to leave 30 of its 100 unused."""
    units = [A | {"ramp": 10}, B | {"ramp": 1}]
    run = safest(units, {"operation.reserve": 40})
    assert 12 * run.horizons["economic_cost"].mean() == pytest.approx(70 * 10 + 10 * 50, rel=1e-3)


def test_the_cheapest_dispatch_keeps_the_security():
    lines = [LINE | {"id": name, "rating": 50} for name in "LM"]
    run = safest(settings={"operation.security": "n-1", "control.r": 0}, line=lines)
    assert 12 * run.horizons["economic_cost"].mean() == pytest.approx(50 * 10 + 30 * 50, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("three-towns", {"time.hours": 3}),
        ("estuary", {"time.hours": 1, "event": []}),
        ("estuary", {"time.hours": 1, "plant.model": "machines", "event": []}),
    ],
)
def test_the_estimate_is_near_a_real_economic_run(name, settings):
    settings = settings | {"operation.margins": "none"}
    run, economic = (
        sim.run(name, settings | {"control.method": method}) for method in ("safest", "economic")
    )
    cost, least = run.summary["cost_total"], economic.summary["cost_total"]
    assert run.summary["premium"]["amount"] == pytest.approx(cost - least, rel=0.1)
    assert run.summary["premium"]["share"] == pytest.approx(cost / least - 1, rel=0.1)
    assert has_none(economic)
    assert economic.horizons[SAMPLED].isna().all(axis=None)


def test_the_page_says_how_much_from_what_and_how_to_save_it():
    assert (
        "Premium About 3,200 (400%) more than the cheapest dispatch under the same limits and "
        "risk, whose angle margin would be 89°. This is an estimate from 4 of 12 horizons. "
        "For that dispatch, use --set control.method=economic"
    ) in pages.text(safest().report.read_text())


def test_there_is_none_where_economic_would_use_up_the_angle_margin():
    run = safest(settings={"control.r": 0}, line=[LINE | {"weight": 100}])
    assert run.summary["margin_realised"] > math.radians(89)
    assert run.horizons["economic_objective"].max() == pytest.approx(math.asin(0.8), rel=1e-3)
    assert has_none(run)


def test_there_is_none_unless_every_unit_has_a_cost():
    run = safest([A, {key: value for key, value in B.items() if key != "cost"}])
    assert run.horizons[SAMPLED].isna().all(axis=None)
    assert has_none(run)


def test_there_is_none_after_a_shortfall():
    assert has_none(safest(load=[*LOAD, 80, 250]))


def test_a_sample_that_fails_leaves_none_and_the_run_as_it_was(monkeypatch):
    monkeypatch.setattr(Economic, "decide", lambda *_: 1 / 0)
    run = safest()
    assert run.summary["statuses"] == {"ok": 12}
    assert run.horizons["economic_sampled"].sum() == 4
    assert has_none(run)


def test_there_is_none_if_a_dispatch_was_given():
    with sim.Simulation(*scenario([A, B], LOAD, 5, SAFEST)) as simulation:
        simulation.apply({"A": 10, "B": 70})
        while not simulation.done:
            simulation.apply(simulation.decide(simulation.forecast()))
        assert has_none(simulation.result())


def test_a_resumed_run_has_the_same_premium_and_an_unfinished_one_none():
    asked = scenario([A, B], list(range(60, 84, 2)), 5, SAFEST)
    with sim.Simulation(*asked, out="broken") as simulation:
        for _ in range(5):
            simulation.apply(simulation.decide(simulation.forecast()))
        assert has_none(simulation.result())
    resumed, whole = sim.run(*asked, out="broken", resume=True), sim.run(*asked)
    assert_same_numbers(resumed, whole)
    assert resumed.summary["premium"] == whole.summary["premium"] is not None


def test_sampling_changes_no_other_number(monkeypatch):
    settings = SAFEST | {"time.hours": 0.5, "event": [], "operation.margins": "none"}
    sampled = sim.run("estuary", settings)
    monkeypatch.setattr(premium, "sampled_horizons", lambda _: frozenset())
    plain = sim.run("estuary", settings)
    assert (sampled.horizons["economic_cost"].count(), has_none(plain)) == (2, True)
    assert_same_numbers(
        *(replace(run, horizons=run.horizons.drop(columns=SAMPLED)) for run in (sampled, plain))
    )


def test_samples_are_few_and_at_every_time_of_day():
    def sampled(hours, **tables):
        asked = scenario([A, B], [80] * 12 * hours, 5, SAFEST, **tables)
        return np.array(sorted(premium.sampled_horizons(prepare(Scenario.load(*asked)))))

    assert len(one_day := sampled(24)) == 13
    assert set(np.diff(one_day, append=one_day[0] + 288)) == {22, 23}
    assert len(set(sampled(13 * 24) % 288)) == 13
    buses = [{"id": bus, "load": 1} for bus in range(1, 1002)]
    lines = [{"from": 1, "to": bus, "weight": 100} for bus in range(2, 1002)]
    assert [len(sampled(hours, bus=buses, line=lines)) for hours in (1, 24)] == [0, 5]
