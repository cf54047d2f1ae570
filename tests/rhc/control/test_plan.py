import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhc.balance import spread
from rhc.control.plan import assess, plan
from rhc.control.proportional import Proportional
from rhc.control.safest import Safest
from rhc.control.schedule import Schedule
from tests.grids import horizon_of, make_grid


def star(load, **columns):
    """Three generators of 10, 20 and 30 MW round one load."""
    lines = [(bus, 3, 200) for bus in range(3)]
    return make_grid(lines, [0, 0, 0, load], [(0, 10), (1, 20), (2, 30)], **columns)


def decide(grid, controller=None, previous=None, **changes):
    previous = None if previous is None else np.array(previous, float)
    changes = {key: np.array(v) if isinstance(v, list) else v for key, v in changes.items()}
    horizon = horizon_of(grid, **changes)
    return plan(horizon, controller or Proportional(), previous=previous, tolerance=1e-6)


@given(st.integers(0, 10_000), st.floats(0, 1))
def test_the_projection_meets_its_optimality_conditions(seed, share):
    random = np.random.default_rng(seed)
    point, lower = random.normal(0, 10, (2, 7))
    upper = lower + random.choice([0, 1, 30], 7)
    total = lower.sum() + share * (upper - lower).sum()
    nearest = spread(point, np.ones(7), lower, upper, total)
    assert nearest.sum() == pytest.approx(total, abs=1e-9)
    assert ((lower <= nearest) & (nearest <= upper)).all()
    # No transfer from one generator to another gets closer.
    push = nearest - point
    can_fall, can_rise = nearest > lower + 1e-9, nearest < upper - 1e-9
    assert push[can_fall].max(initial=-np.inf) <= push[can_rise].min(initial=np.inf) + 1e-9


def test_proportional_runs_every_unit_at_one_share():
    assert_allclose(decide(star(30)).dispatch, [5, 10, 15])


def test_a_schedules_gap_is_shared_by_room():
    assert_allclose(
        decide(star(40), Schedule(), schedule=[10.0, 10, 10]).dispatch, [10, 40 / 3, 50 / 3]
    )
    assert_allclose(decide(star(15), Schedule(), schedule=[10.0, 20, np.nan]).dispatch, [5, 10, 0])


@pytest.mark.parametrize(
    ("load", "changes", "status", "gap", "cause"),
    [
        (70, {}, "shortfall", 10, "capacity"),
        (40, {"ramp_up": [1.0, 1, 1]}, "shortfall", 7, "ramp"),
        (20, {"ramp_down": [1.0, 1, 1]}, "surplus", -7, "ramp"),
        (10, {"minimum": [5.0, 5, 5], "committed": True}, "surplus", -5, "minimum output"),
        (25, {"must_take": [False, False, True]}, "surplus", -5, "minimum output"),
        (35, {"lines_in_service": [True, True, False]}, "shortfall", 5, "island"),
        (35, {"lines_in_service": [False, False, False]}, "shortfall", 35, "island"),
    ],
)
def test_unmet_demand_is_recorded_with_its_cause(load, changes, status, gap, cause):
    result = decide(star(load), Safest(), [5, 10, 15], **changes)
    assert (result.status, result.causes) == (status, (cause,))
    assert result.shortfall == pytest.approx(gap)
    assert result.dispatch.sum() == pytest.approx(load - gap)


def test_minimum_outputs_are_relaxed_only_below_their_sum():
    held = decide(star(16, minimum=[8, 4, 4]), Safest())
    assert not held.relaxed
    assert_allclose(held.dispatch, [8, 4, 4])
    relaxed = decide(star(12, minimum=[8, 4, 4]), Safest())
    assert (relaxed.status, relaxed.relaxed) == ("ok", True)
    assert "Minimum outputs are relaxed" in relaxed.notes[0]
    assert_allclose(relaxed.dispatch, [6, 3, 3])


def test_a_unit_with_no_last_setpoint_is_exempt_from_the_ramp():
    result = decide(star(45), previous=[5, 10, np.nan], ramp_up=[1.0, 1, 1])
    assert result.status == "ok"
    assert_allclose(result.dispatch, [6, 11, 28])


def test_unused_wind_is_curtailment():
    result = decide(star(25, fuels=("wind", "", "")), available=[4.0, 16, 30])
    assert result.curtailment == pytest.approx(2)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda problem: 1 / 0, "ZeroDivisionError"),
        (lambda problem: [30.0], r"shape (1,)"),
        (lambda problem: [5, np.nan, 15], "G1 is at nan MW"),
        (lambda problem: [15, 0, 15], "G0 is at 15 MW, outside its bounds of 0 to 10"),
        (lambda problem: [5, 10, 10], "sums to 25 MW, not 30"),
        (lambda problem: problem.upper.fill(99), "read-only"),
    ],
)
def test_a_bad_answer_falls_back_and_is_never_ok(answer, message):
    controller = type("Mine", (), {"decide": staticmethod(answer)})()
    result = decide(star(30), controller, previous=[10, 10, 10])
    assert result.status == "failed"
    assert message in result.notes[0]
    assert_allclose(result.dispatch, [10, 10, 10])


@pytest.mark.parametrize(
    ("dispatch", "status"),
    [([5, 10, 15], "ok"), ([5, 10, 10], "shortfall"), ([15, 0, 15], "out_of_bounds")],
)
def test_a_given_dispatch_is_assessed_and_judged(dispatch, status):
    result = assess(horizon_of(star(30)), np.array(dispatch, float))
    assert result.status == status
    # Equal damping: each of the four buses takes a quarter of any gap.
    assert_allclose(result.flow, np.array(dispatch) + (30 - sum(dispatch)) / 4)


def test_a_schedulers_corridor_holds_until_demand_needs_more():
    corridor = {"floor": [np.nan, 12.0, -np.inf], "ceiling": [2.0, np.inf, 10.0]}
    assert_allclose(decide(star(20), **corridor).dispatch, [2, 12, 6])
    wider = decide(star(46), **corridor)
    assert wider.status == "ok"
    assert_allclose(wider.dispatch, [6, 20, 20])
    assert_allclose(decide(star(8), **corridor).dispatch, [0, 8, 0])


def test_a_fixed_output_outranks_bounds_and_ramps():
    fixed = {"fixed": [-5.0, np.nan, np.nan], "ramp_down": [1.0, 50.0, 50.0]}
    result = decide(star(20), previous=[5, 6, 9], **fixed)
    assert (result.status, result.relaxed) == ("ok", False)
    assert_allclose(result.dispatch, [-5, 10, 15])
