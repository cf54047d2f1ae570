import numpy as np
import pytest
from scipy.signal import lfilter

from reports.batches import batch_of, share
from reports.run.page import run_page
from tests.reports import pages
from tests.reports.synthetic import one_off, run_tables


def text_when_beyond(shares, **columns):
    """The page's text when line L2 is beyond its bound for these shares of 288 horizons."""

    def beyond(rows, figures):
        figures["over_bound"][:, 2] = np.broadcast_to(shares, 288)[rows]

    return pages.text(run_page(run_tables(horizons=288, by_line=beyond, **columns)))


def test_a_kept_promise_stands_beside_the_three_risks():
    text = text_when_beyond(0.0009)
    assert "The promise was kept" in text
    assert "One line beyond its bound, at one moment: the worst, L2 0.10% 0.090%" in text
    assert "Some line beyond its bound, at one moment none 0.40%" in text
    assert "Some line beyond its bound, at some moment of a horizon none 100%" in text


def test_a_steady_excess_breaks_the_promise():
    text = text_when_beyond(np.random.default_rng(0).exponential(0.003, 288))
    assert "The promise was not kept: line L2" in text


def test_one_burst_is_neither_proof_nor_fine():
    assert "The promise may not have been kept" in text_when_beyond(one_off(288, 9, 0.0, 1.0))


def test_an_unforeseen_horizon_is_set_aside_and_said_to_be():
    text = text_when_beyond(
        one_off(288, 9, 0.0, 1.0),
        foreseen=one_off(288, 9, True, False),
        any_over_bound=one_off(288, 9, 0.004, 1.0),
    )
    assert "The promise was kept" in text
    assert "Left out: 1 horizon in which an event" in text
    assert "Some line was beyond its bound for 100% of that" in text


@pytest.mark.parametrize("columns", [{"foreseen": False}, {"any_over_bound": np.nan}])
def test_with_nothing_to_judge_the_promise_is_not_assessed(columns):
    assert "The promise was not assessed" in text_when_beyond(0.0, **columns)


def test_realised_sigma_includes_the_error_of_the_mean():
    def shift(_, figures):
        figures["mean"] += 0.0075

    figure = pages.figures(run_page(run_tables(by_line=shift)))["sigma"]
    assert pages.trace(figure, "Realised")["y"][0] == pytest.approx(np.degrees(0.0125), abs=1e-6)
    assert pages.trace(figure, "Within")["y"][0] == pytest.approx(np.degrees(0.01), abs=1e-6)


def test_intervals_cover_the_mean_of_a_correlated_series():
    noise = np.random.default_rng(1).normal(0, 0.01, (1000, 288))
    series = 0.5 + lfilter([1], [1, -0.7], noise)
    batch = batch_of(np.full(288, 300.0), 10.0)
    found = [share(np.bincount(batch, each), np.bincount(batch) * 1.0) for each in series]
    assert 0.91 < np.mean([each.low < 0.5 < each.high for each in found]) < 0.97
    naive = abs(series.mean(axis=1) - 0.5) < 1.96 * series.std(axis=1) / np.sqrt(288)
    assert naive.mean() < 0.7


def test_batches_outlast_slow_noise():
    assert batch_of(np.full(288, 300.0), 1000.0).max() == 1


def test_what_never_happened_is_not_ruled_out():
    assert share(np.zeros(16), np.ones(16)).high > 0.1
    assert np.isnan(share(np.zeros(1), np.ones(1)).high)
