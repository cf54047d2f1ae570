"""Forecasts: what each may know, and the errors that it states."""

import numpy as np
import pytest

from profiles.curve import Curve
from profiles.forecast import horizon_means, noisy, persistence, recent_errors, trend

ACTUAL = np.random.default_rng(0).uniform(50, 150, (40, 3))
FIRST = np.array([90.0, 100.0, 110.0])


def seeded_noisy(actual, first=None, seed=1, deviation=0.02, correlation=0.8):
    random = np.random.default_rng(seed)
    return noisy(actual, deviation=deviation, correlation=correlation, random=random)


def test_horizon_means_of_a_ramp_are_its_midpoints():
    means = horizon_means(Curve.from_samples([0, 100], [0, 200]), np.array([0, 10, 50, 100.0]))
    assert means[:, 0] == pytest.approx([10, 60, 150])


@pytest.mark.parametrize("method", [persistence, trend])
def test_the_future_is_never_seen(method):
    for horizon in range(len(ACTUAL)):
        unknown = ACTUAL.copy()
        unknown[horizon:] = np.nan
        assert np.array_equal(
            method(unknown, FIRST)[: horizon + 1], method(ACTUAL, FIRST)[: horizon + 1]
        )


@pytest.mark.parametrize("method", [persistence, trend, seeded_noisy])
@pytest.mark.parametrize("horizons", [1, 2, 5, 39])
def test_a_longer_run_repeats_a_shorter_one(method, horizons):
    assert np.array_equal(method(ACTUAL[:horizons], FIRST), method(ACTUAL, FIRST)[:horizons])


def test_persistence_is_a_horizon_late():
    assert persistence(np.array([[1.0], [2], [4]]), np.array([7.0])).tolist() == [[7], [1], [2]]


def test_trend_follows_a_ramp_once_it_has_seen_two_horizons():
    ramp = 100 + np.outer(np.arange(12.0), [3, -2])
    forecast = trend(ramp, np.array([98.5, 101]))
    assert forecast[:2].tolist() == [[98.5, 101], [100, 100]]
    assert forecast[2:] == pytest.approx(ramp[2:])


def test_trend_stops_at_zero_unless_the_series_is_negative():
    falling = np.array([[20.0, -20], [10, -30], [0, -40], [0, -50]])
    assert trend(falling, falling[0])[3].tolist() == [0, -50]


@pytest.mark.parametrize("correlation", [0.0, 0.8])
def test_noisy_has_the_stated_deviation_and_correlation(correlation):
    # 20,000 columns are as many independent draws; each bound is about four standard errors.
    errors = seeded_noisy(np.full((12, 20_000), 500.0), correlation=correlation) / 500 - 1
    assert errors.mean(axis=1) == pytest.approx(0, abs=6e-4)
    assert errors.std(axis=1) == pytest.approx(0.02, rel=0.02)
    lags = abs(np.subtract.outer(range(12), range(12)))
    assert np.corrcoef(errors) == pytest.approx(correlation**lags, abs=0.03)


def test_noisy_keeps_the_sign_and_follows_the_seed():
    assert seeded_noisy(ACTUAL, deviation=2).min() == 0
    assert np.array_equal(seeded_noisy(ACTUAL, deviation=0), ACTUAL)
    assert not np.array_equal(seeded_noisy(ACTUAL, seed=1), seeded_noisy(ACTUAL, seed=2))


@pytest.mark.parametrize(("horizon", "oldest"), [(1, 0), (10, 0), (30, 6)])
def test_recent_errors_give_the_mean_square_of_the_past(horizon, oldest):
    factor = recent_errors(ACTUAL, np.full_like(ACTUAL, 80), horizon)
    squares = [np.outer(row - 80, row - 80) for row in ACTUAL[oldest:horizon]]
    assert factor @ factor.T == pytest.approx(np.mean(squares, axis=0))


def test_the_first_horizon_has_no_errors_to_go_by():
    factor = recent_errors(ACTUAL, ACTUAL + 1, 0)
    assert np.array_equal(factor @ factor.T, np.zeros((3, 3)))
