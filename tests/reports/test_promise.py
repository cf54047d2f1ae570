import numpy as np
import pytest
from scipy.signal import lfilter

from reports.batches import batch_of, share
from reports.run.page import run_page
from reports.run.promise import judge_promise
from reports.run.survey import Survey
from reports.timeline import Timeline
from tests.reports import pages
from tests.reports.synthetic import one_off, run_tables


def tables_when_beyond(shares, *, line=2, buses=6, risk=0.001, **columns):
    """This line, or these, are beyond their bounds for these shares of 288 horizons."""

    def beyond(rows, figures):
        figures["over_bound"].T[line] = np.broadcast_to(shares, 288)[rows]
        figures["risk"][:] = risk

    return run_tables(buses, horizons=288, by_line=beyond, **columns)


def text_when_beyond(shares, **options):
    return pages.text(run_page(tables_when_beyond(shares, **options)))


def judged(tables):
    timeline = Timeline(tables.horizons)
    return judge_promise(tables, timeline, Survey(tables, timeline))


def with_band(inside):
    """The realised margin is within the band in this share of the horizons."""
    low = np.where(np.random.default_rng(0).permutation(288) < inside * 288, 0.9, 1.05)
    band = {"margin_low": low, "margin_high": 1.1, "margin_expected": 1.07}
    return tables_when_beyond(0.001, margin_realised=1.0, chance_beyond_90=0.0, **band)


def test_a_kept_promise_stands_beside_the_three_risks():
    text = text_when_beyond(0.0009)
    assert "The promise was kept" in text
    assert "against 0.10% promised. Of 9 lines, none was beyond its bound for longer" in text
    assert "One line beyond its bound, at one moment: the worst, L2 0.10% 0.090%" in text
    assert "Some line beyond its bound, at one moment none 0.40%" in text
    assert "Some line beyond its bound, at some moment of a horizon none 100%" in text


def test_a_steady_excess_on_one_line_breaks_the_promise():
    promise = judged(tables_when_beyond(np.random.default_rng(0).exponential(0.004, 288)))
    assert "Of 9 lines, 1 was clearly beyond its bound for longer" in promise.sentence
    assert "the worst is L2" in promise.sentence
    assert "not kept, as line L2 was beyond its bound 4." in promise.finding.clause
    assert promise.summary["promise"] == "broken"
    assert promise.summary["calibration"]["lines_over"] == ["L2"]


def test_a_small_excess_on_every_line_breaks_it_unless_that_was_the_risk_promised():
    shares = np.random.default_rng(0).exponential(0.0019, 288)
    promise = judged(tables_when_beyond(shares, line=slice(None)))
    assert "not kept, as the average line" in promise.finding.clause
    figures = promise.summary["calibration"]
    assert figures["observed"] == pytest.approx(shares.mean())
    half_width = 2.13 * shares.std() / np.sqrt(288)
    assert figures["observed_high"] - shares.mean() == pytest.approx(half_width, rel=0.4)
    assert judged(tables_when_beyond(shares, line=slice(None), risk=0.0019)).outcome == "kept"


def test_one_burst_is_no_proof_and_among_hundreds_of_lines_no_doubt():
    burst = one_off(288, 9, 0.0, 1.0)
    few, many = (judged(tables_when_beyond(burst, buses=buses)) for buses in (6, 200))
    assert (few.outcome, few.finding) == ("doubtful", None)
    assert (many.outcome, many.finding) == ("kept", None)
    assert "could be chance" in many.sentence


def test_luck_alone_does_not_break_the_promise():
    random = np.random.default_rng(2)

    def bursts(rows, figures):
        shape = figures["risk"].shape
        figures["over_bound"][:] = (random.random(shape) < 0.02) * random.exponential(0.05, shape)
        figures["risk"][:] = 0.001

    assert not any(judged(run_tables(200, 288, by_line=bursts)).finding for _ in range(10))


def test_the_band_is_judged_and_drawn():
    assert "within its 90% band in 90% of 288 horizons." in judged(with_band(0.9)).sentence
    assert judged(with_band(0.9)).finding is None
    assert "band in only 50% of the horizons" in judged(with_band(0.5)).finding.clause
    figure = pages.figures(run_page(with_band(0.9)))["margin"]
    assert pages.trace(figure, "90% band")["y"][0] == pytest.approx(np.degrees(1.1), abs=1e-3)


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
