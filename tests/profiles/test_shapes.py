"""The bundled daily shapes."""

from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from profiles.shapes import SHAPES, shape
from tests.profiles.samples import HOUR, epoch

MIDNIGHT = epoch("2024-07-01")
DAY = 24 * HOUR


def sampled(name, start, zone=UTC):
    """A day, every five minutes."""
    curve = shape(name, start, start + DAY, zone)
    return np.array([curve.at(time)[0] for time in start + np.arange(0, DAY + 1, 300)])


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_peaks_at_one_is_smooth_and_repeats(name):
    day = sampled(name, MIDNIGHT)
    assert day.max() == 1
    assert day.min() > 0.5
    assert abs(np.diff(day)).max() < 0.015
    assert day[0] == pytest.approx(day[-1])
    assert sampled(name, MIDNIGHT + 200 * DAY) == pytest.approx(day)


def test_flat_is_flat():
    assert set(sampled("flat", MIDNIGHT)) == {1}


@pytest.mark.parametrize("name", ["weekday", "weekend"])
def test_the_trough_is_at_night_and_the_peak_in_the_evening(name):
    day = sampled(name, MIDNIGHT)
    assert 1 < day.argmin() / 12 < 6
    assert 17 < day.argmax() / 12 < 20


@pytest.mark.parametrize(
    ("zone", "midnight", "evening"),
    [
        ("Europe/Berlin", "2024-03-31T00:00+01:00", "2024-03-31T17:00+02:00"),
        ("Europe/Berlin", "2024-10-27T00:00+02:00", "2024-10-27T17:00+01:00"),
        ("Asia/Kathmandu", "2024-07-01T00:00+05:45", "2024-07-01T17:00+05:45"),
    ],
)
def test_a_shape_follows_the_local_clock(zone, midnight, evening):
    curve = shape("weekday", epoch(midnight), epoch(midnight) + DAY, ZoneInfo(zone))
    assert curve.at(epoch(evening))[0] == pytest.approx(sampled("weekday", MIDNIGHT)[17 * 12])


def test_the_window_does_not_change_a_shape():
    start, end = MIDNIGHT + 8 * HOUR + 7, MIDNIGHT + 9 * HOUR + 11
    narrow, wide = shape("weekday", start, end, UTC), shape("weekday", start - DAY, end + DAY, UTC)
    assert narrow.mean(start, end) == wide.mean(start, end)
