"""The answer to a step against transfer functions, and its effect against plain sampling."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import signal, stats

from rhc.risk.transient import MOMENTS, overshoot, step_response
from tests.grids import make_grid, risk_of
from tests.rhc.risk.oracle import with_governors


def response(gain, lags, **balancing):
    grid = make_grid([(0, 1, 1e4)], [0.0, 100.0], [(0, 200.0)], inertia=3.0, damping=0.2)
    model = risk_of(with_governors(grid, 10.0, *lags), machines=True)
    gains = np.array([[gain]])
    return step_response(model.machines, replace(model.balancing, **balancing), gains)[0]


@pytest.mark.parametrize("agc_seconds", [0.0, 60.0])
@pytest.mark.parametrize("lags", [(0.5, 2.4, 8.0), (0.0, 0.0, 0.0)])
def test_the_parts_of_a_step_follow_their_transfer_functions(lags, agc_seconds):
    s, (t1, t2, t3) = Polynomial([0, 1]), lags
    inertia, damping, gain = 6.0, 0.4, 10.0
    rate = (1 + damping / gain) / agc_seconds if agc_seconds else 0.0
    lag = s * (1 + t1 * s) * (1 + t3 * s)
    parts = inertia * s * lag, damping * lag, gain * (1 + t2 * s) * (s + rate)
    times = np.linspace(0, 30, 1025)
    steps = [signal.step((p.coef[::-1], sum(parts).coef[::-1]), T=times)[1] for p in parts]
    truth = np.transpose(steps)[(1024 * MOMENTS).astype(int)]
    found = response(gain, lags, seconds=30.0, agc_seconds=agc_seconds)
    assert found == pytest.approx(truth, abs=0.02)


def test_with_no_governor_damping_takes_over_from_inertia():
    by_inertia = np.exp(-300 * MOMENTS * 0.2 / 3.0)
    truth = np.column_stack((by_inertia, 1 - by_inertia, 0 * MOMENTS))
    assert response(0.0, (0.5, 2.4, 8.0), seconds=300.0) == pytest.approx(truth, abs=0.005)


def test_an_unstable_answer_stays_finite():
    assert abs(response(10.0, (3.0, 0.0, 30.0), seconds=3600.0, agc_seconds=1.0)).max() <= 3


@pytest.mark.parametrize("lasting", [0.0, 0.3, 3.0])
def test_a_fading_error_is_passed_as_often_as_a_steady_one_of_the_widened_scale(lasting):
    def size(time):
        return lasting + np.exp(-5 * time)

    fine = size(np.linspace(0, 1, 10_000))
    mean, rest = np.full((1, 1), fine.mean()), np.zeros((2, 1))
    [[added], [other_tail]] = overshoot(mean, size(MOMENTS)[None, :, None], rest, power=4.0)
    bound = np.sqrt(fine.mean() ** 2 + added) * stats.t.isf(1e-3, 4)
    # This far out, the tail still falls a little more slowly than the fourth power.
    assert 0.75e-3 < stats.t.sf(bound / fine, 4).mean() < 1.02e-3
    assert other_tail == 0
    steady = np.full((1, len(MOMENTS), 1), fine.mean())
    assert overshoot(mean, steady, rest, power=4.0) == pytest.approx(0.0, abs=1e-12)
