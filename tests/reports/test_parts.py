import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from reports import words
from reports.run.placement import place
from reports.thinning import extreme_rows, spans, steps


@given(arrays(float, st.integers(1, 300), elements=st.floats(-1e6, 1e6) | st.just(np.nan)))
def test_thinning_keeps_the_extremes_and_a_gap(values):
    kept = values[extreme_rows(values, 20)]
    assert len(kept) <= 32
    assert np.isnan(kept).any() == np.isnan(values).any()
    for extreme in (np.fmin, np.fmax):
        np.testing.assert_equal(extreme.reduce(kept), extreme.reduce(values))


def test_a_value_before_a_gap_is_held_to_its_end():
    [trace] = steps(np.array([0.0, 300, 600, 900]), [[1, np.nan, 2]])
    assert (trace["x"], trace["y"]) == ([0, 299, 300, 600, 899], [1, 1, None, 2, 2])


def test_adjacent_rows_make_one_span():
    marked = np.array([True, True, False, True])
    assert spans(np.arange(5.0), marked).tolist() == [[0, 2], [3, 4]]


def test_rounding_never_puts_a_value_on_its_limit():
    assert words.percent(1.0004) == "100.04%"
    assert words.degrees(-1e-4) == "-0.01°"
    assert words.chance(0.9999) == "99.99%"
    assert words.megawatts(np.nan) == words.ABSENT


def test_power_is_rounded_as_in_the_notes_but_a_rating_is_not():
    assert [words.megawatts(mw) for mw in (80.59, 7.06, -0.0)] == ["81 MW", "7.1 MW", "0 MW"]
    assert [words.rating(mw) for mw in (22.5, 1200.0, np.inf)] == ["22.5 MW", "1,200 MW", "–"]


def test_a_ring_is_placed_on_a_circle():
    xy = place(30, np.column_stack((np.arange(30), np.roll(np.arange(30), 1))))
    radius = np.hypot(*(xy - xy.mean(axis=1, keepdims=True)))
    assert radius.std() < 0.02 * radius.mean()


@pytest.mark.parametrize(
    "ends", [[(0, 1)], [(0, 1), (2, 3)], [(0, 1), (0, 1), (3, 4)], [(0, n) for n in range(1, 300)]]
)
def test_no_two_buses_share_a_place(ends):
    xy = place(np.max(ends) + 1, np.array(ends))
    assert np.isfinite(xy).all()
    assert len(np.unique(xy.round(3), axis=1).T) == np.max(ends) + 1
