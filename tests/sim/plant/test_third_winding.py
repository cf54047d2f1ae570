"""A three-winding transformer whose star, bus 3, has a negative reactance."""

import pytest

import sim
from tests.sim.plant.test_machines import grid
from tests.sim.support import write_series

FLAT = {"load.profile": "flat", "time.hours": 1}


def third_winding(settings=FLAT, *, load=0, second=0.05, third=0.2, more=()):
    """The run, and its line from the star to bus 5. Further lines may bring a bus 6."""
    lines = [(1, 2, 0.05, 0), (2, 3, -0.02, 0), (3, 4, second, 0), (3, 5, third, 0), *more]
    case = grid([0, 20, 0, 150, load, *[0] * bool(more)], [(1, 400, 10)], lines)
    run = sim.run(case, settings)
    return run, run.lines.query("line == '3-5'")


@pytest.mark.parametrize(
    "more",
    [(), [(5, 6, 0.01, 0)], [(2, 6, -0.02, 0), (6, 4, 0.05, 0), (6, 5, 0.2, 0)]],
    ids=["alone", "with a bus behind it", "shared with a second transformer"],
)
def test_an_unused_one_carries_nothing_and_breaks_no_promise(more):
    run, line = third_winding(more=more)
    assert line["peak"].max() < 1e-12
    assert (line["over_bound"] == 0).all()
    assert run.summary["promise"] == "kept"


@pytest.mark.parametrize("third", [0.05, 0.2, 0.6])
def test_one_with_a_small_load_has_its_predicted_sigma(third):
    _, line = third_winding(load=0.2, third=third)
    assert line["sigma"].mean() == pytest.approx(line["sigma_predicted"].mean(), rel=0.15)


def test_the_step_is_stable_under_a_heavy_flow_between_the_other_two():
    run, _ = third_winding(load=0.2, second=0.3)
    through = run.lines.query("line == '3-4'")
    assert through["mean"].abs().min() > 0.45
    assert through["sigma"].mean() == pytest.approx(through["sigma_predicted"].mean(), rel=0.15)


def test_a_load_that_an_event_puts_there_has_its_noise():
    _, line = third_winding(FLAT | {"event": [{"at": "00:02", "load_step": {"bus": 5, "mw": 40}}]})
    assert line["sigma"][2:].mean() == pytest.approx(0.02 * 40 * 0.2 / 100, rel=0.15)


def test_so_has_a_load_that_only_a_profile_puts_there():
    profile = write_series("load.csv", **{"2": [20] * 14, "4": [150] * 14, "5": [40] * 14})
    _, line = third_winding({"load.profile": profile, "load.basis": "mw", "time.hours": 1})
    assert line["sigma"].mean() == pytest.approx(0.02 * 40 * 0.2 / 100, rel=0.15)


def test_it_is_kept_where_the_other_two_windings_cancel():
    run, _ = third_winding(second=0.02)
    assert (run.horizons["status"] == "ok").all()
