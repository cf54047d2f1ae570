"""From rows to a curve: coverage, gaps and energy."""

from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from profiles.errors import ProfileError
from profiles.profile import Profile
from tests.profiles.samples import HOUR, epoch

NAN = np.nan
MIDNIGHT = epoch("2024-07-01T00:00+02:00")


def at(hours):
    return MIDNIGHT + hours * HOUR


def hourly(*columns, instant=False, leave_out=False):
    """With ``leave_out``, rows of NaN are absent instead."""
    values = np.array(columns, float).T
    start = at(np.arange(len(values), dtype=float))
    if leave_out:
        kept = ~np.isnan(values).all(axis=1)
        start, values = start[kept], values[kept]
    names = tuple("abc"[: len(columns)])
    end = start if instant else start + HOUR
    return Profile(Path("load.csv"), names, start, end, values, ZoneInfo("Europe/Paris"))


@pytest.mark.parametrize("instant", [False, True])
def test_data_that_ends_with_the_run_is_enough(instant):
    profile = hourly([NAN, 1, 2, 3, NAN], instant=instant)
    assert (profile.first, profile.last) == (at(1), at(4))
    assert profile.curve(at(1), at(4)).mean(at(3), at(4)) == [3]


@pytest.mark.parametrize(("start", "end"), [(-0.1, 2), (1, 3.1), (3, 3)])
def test_a_run_beyond_the_data_is_refused_in_local_time(start, end):
    message = r"from 2024-07-01 00:00\+02:00 to 2024-07-01 03:00\+02:00.*time\.start or time\.hours"
    with pytest.raises(ProfileError, match=message):
        hourly([1, 2, 3]).curve(at(start), at(end))


def test_samples_are_joined_by_lines():
    assert hourly([0, 4, 2], instant=True).curve(at(0), at(3)).at(at(0.25)) == [1]


@pytest.mark.parametrize("leave_out", [False, True])
@pytest.mark.parametrize("instant", [False, True])
class TestGaps:
    def test_a_short_one_is_filled_and_listed(self, instant, leave_out):
        profile = hourly([1, 2, NAN, NAN, 5, 6, 7], instant=instant, leave_out=leave_out)
        assert profile.curve(at(0), at(7)).mean(at(2), at(4)) == [4 if instant else 3.5]
        (gap,) = profile.gaps(at(0), at(7))
        assert "from 2024-07-01 02:00+02:00 to 2024-07-01 04:00+02:00 (2 hours)" in gap
        assert profile.gaps(at(4), at(7)) == ()

    def test_steps_hold_through_it(self, instant, leave_out):
        profile = hourly([1, 1, NAN, 0, 0], instant=instant, leave_out=leave_out)
        curve = profile.curve(at(0), at(5), steps=True)
        assert [curve.at(at(hours))[0] for hours in (0, 2.9, 3, 4.9)] == [1, 1, 0, 0]

    def test_a_long_one_matters_only_inside_the_run(self, instant, leave_out):
        profile = hourly([1, 2, 2, NAN, NAN, NAN, 7, 7, 8], instant=instant, leave_out=leave_out)
        assert profile.curve(at(0), at(3)).mean(at(2), at(3)) == [2]
        assert profile.curve(at(6), at(9)).mean(at(6), at(7)) == [7]
        for start, end in [(0, 3.1), (5.9, 9), (4, 5), (0, 9)]:
            with pytest.raises(ProfileError, match=r"03:00\+02:00 to .*too long to fill"):
                profile.curve(at(start), at(end))


def test_a_gap_in_one_column_names_it_and_spares_the_others():
    profile = hourly([1, 2, 3, 4, 5], [1, NAN, NAN, NAN, 5])
    with pytest.raises(ProfileError, match="no value for 'b'"):
        profile.curve(at(0), at(5))
    assert profile.select([" A"]).curve(at(0), at(5)).mean(at(0), at(5)) == pytest.approx([3])


def test_a_column_sampled_less_often_than_the_rows_has_no_gaps():
    start = at(np.arange(9) / 4)
    values = np.array([[0, NAN, 2, NAN, 4, NAN, 6, NAN, 8]]).T
    profile = Profile(Path("load.csv"), ("a",), start, start, values, ZoneInfo("Europe/Paris"))
    assert profile.gaps(at(0), at(2)) == ()
    assert profile.curve(at(0), at(2)).at(at(0.75)) == [3]


def test_select():
    profile = hourly([1, 2], [3, 4])
    assert profile.select(["b", "a"]).values.tolist() == [[3, 1], [4, 2]]
    with pytest.raises(ProfileError, match="no column 'c'"):
        profile.select(["c"])


LOADS = st.lists(st.floats(0, 1e5), min_size=4, max_size=30)


@given(LOADS, st.sampled_from([3, 4, 5, 20]))
def test_resampling_keeps_energy(values, minutes):
    profile = hourly(values)
    curve = profile.curve(profile.first, profile.last)
    starts = np.arange(profile.first, profile.last, 60 * minutes)
    means = np.array([curve.mean(start, start + 60 * minutes)[0] for start in starts])
    assert means.reshape(len(values), -1).mean(axis=1) == pytest.approx(values, abs=1e-6)


@given(LOADS, st.booleans(), st.booleans())
def test_the_window_does_not_change_the_curve(values, instant, steps):
    profile = hourly([values[0], NAN, *values], instant=instant)
    narrow = profile.curve(at(1), at(3), steps=steps)
    wide = profile.curve(profile.first, profile.last, steps=steps)
    for hours in np.linspace(1, 3, 9):
        assert narrow.at(at(hours)) == wide.at(at(hours))
