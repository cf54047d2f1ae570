"""A three-winding transformer whose star has a negative reactance."""

import pytest

import sim
from tests.sim.plant.test_machines import grid

FLAT = {"load.profile": "flat", "time.hours": 1}


def third_winding(load, **settings):
    """The line from the star, which is bus 3, to bus 5."""
    lines = [(1, 2, 0.05, 0), (2, 3, -0.02, 0), (3, 4, 0.05, 0), (3, 5, 0.2, 0)]
    run = sim.run(grid([0, 20, 0, 150, load], [(1, 400, 10)], lines), FLAT | settings)
    return run, run.lines.query("line == '3-5'")


def test_an_idle_one_carries_nothing_and_breaks_no_promise():
    run, line = third_winding(0)
    assert line["peak"].max() < 1e-12
    assert (line["over_bound"] == 0).all()
    assert run.summary["promise"] == "kept"


def test_one_with_a_small_load_has_its_predicted_sigma_at_a_short_step():
    _, line = third_winding(0.2, **{"plant.step_seconds": 0.005})
    assert line["sigma"].mean() == pytest.approx(line["sigma_predicted"].mean(), rel=0.15)
