"""A few numbers of each model, so that none changes while ``MODELS`` stays as it is."""

import re
from pathlib import Path

import numpy as np
import pytest

import sim
from rhc.control.registry import CONTROLLERS
from sim.store.fingerprint import MODELS
from tests.sim.support import write, write_series

SCENARIO = Path(__file__).parent / "kept/format-3/scenario.toml"
"""Five buses under the scheduler and N-1 security, with a store, a load step and a line's trip."""

UNSCHEDULED = {"generation.commitment": "all", "operation.security": "none"}
SWING, PAPERS_BOUND = {"plant.model": "swing"}, {"control.r": 3.0}
CASES = {
    "economic": {},
    "safest": UNSCHEDULED | SWING,
    "paper": UNSCHEDULED | SWING | PAPERS_BOUND,
    "proportional": UNSCHEDULED | PAPERS_BOUND,
    "schedule": UNSCHEDULED | {"generation.schedule": "plan.csv"},
}
"""Each built-in controller, and between them both lossless plants under both bounds."""

PINNED_MODELS = 14
# The means of the largest bound, the realised σ and the largest angle, in radians; the deepest
# fall of frequency in Hz; and the total cost.
PINNED = {
    "economic": (0.1027269, 0.00497316, 0.1049893, 0.1648429, 5033.183),
    "safest": (0.07947716, 0.004448114, 0.08433009, 0.1608728, 6225.844),
    "paper": (0.07631123, 0.004408082, 0.08381241, 0.1608728, 6210.125),
    "proportional": (0.1013678, 0.005816111, 0.1057497, 0.1648429, 4589.356),
    "schedule": (0.1179131, 0.006968857, 0.1207261, 0.1648429, 3927.94),
}
# Those five, then the mean MW lost and the lowest voltage.
PINNED_AC = {
    "economic": (0.08690553, 0.004335448, 0.08634384, 0.1658552, 5136.512, 1.518716, 1.066493),
    "safest": (0.07335097, 0.004405886, 0.07396904, 0.1814722, 6245.285, 1.219793, 1.025014),
    "proportional": (0.08503817, 0.005055457, 0.08802951, 0.1660442, 4628.036, 1.73034, 1.071702),
    "schedule": (0.1219638, 0.007774181, 0.1211047, 0.167006, 3992.957, 3.023044, 0.9100942),
}


def run_of(method, settings):
    write_series("plan.csv", "2024-06-01T12:00", "20min", coal=[120, 130], gas=[60, 70], oil=10)
    # A tight tolerance, so that no other rounding ends a search at a visibly different point.
    tight = {"control.method": method, "control.tolerance": 1e-6}
    return sim.run(SCENARIO, tight | CASES[method] | settings)


def figures_of(run):
    return (
        run.horizons["objective"].mean(),
        run.lines["sigma"].mean(),
        np.pi / 2 - run.horizons["margin_realised"].mean(),
        60 - run.summary["frequency_low"],
        run.summary["cost_total"],
    )


def assert_pinned(found, pinned):
    assert found == pytest.approx(pinned, rel=1e-4), (
        "The same inputs give other numbers. If that is meant, raise MODELS in "
        f"sim/store/fingerprint.py, and pin ({', '.join(f'{each:.7g}' for each in found)})."
    )


def test_the_numbers_are_pinned_for_todays_models_and_every_controller():
    assert PINNED_MODELS == MODELS
    assert PINNED.keys() == CASES.keys() == CONTROLLERS.keys() == {*PINNED_AC, "paper"}


@pytest.mark.parametrize("method", CASES)
def test_the_same_inputs_give_the_same_numbers(method):
    assert_pinned(figures_of(run_of(method, {})), PINNED[method])


@pytest.mark.parametrize("method", PINNED_AC)
def test_the_same_inputs_give_the_same_numbers_on_the_ac_network(method):
    grid = SCENARIO.with_name("grid.toml").read_text()
    grid = re.sub(r"load = (\d+)", lambda mw: f"load_mvar = {int(mw[1]) / 4}, {mw[0]}", grid)
    grid = grid.replace("rating", "resistance = 0.02, charging = 0.04, rating")
    run = run_of(method, {"grid.case": write("grid.toml", grid).resolve(), "plant.model": "ac"})
    of_ac = run.horizons["losses"].mean(), run.horizons["voltage_low"].min()
    assert_pinned(figures_of(run) + of_ac, PINNED_AC[method])
