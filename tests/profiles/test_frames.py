"""A pandas object gives what its CSV file gives."""

import numpy as np
import pandas as pd
import pytest

from profiles import ProfileError
from profiles.reading.frames import content_hash
from profiles.reading.series import read_columns, read_profile
from profiles.zones import timezone_name
from tests.profiles.samples import HOUR, evenly, loads


def demand(zone=None, name="demand"):
    index = pd.date_range("2024-10-26 20:00", periods=12, freq="h", tz=zone)
    return pd.Series(np.random.default_rng(1).uniform(1, 1e4, 12), index, name=name)


def assert_same(one, other):
    assert one.names == other.names
    for field in ("start", "end", "values"):
        np.testing.assert_array_equal(getattr(one, field), getattr(other, field))


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Paris", "dateutil/Europe/Paris", "+05:30"])
def test_a_series_keeps_its_floats_its_instants_and_its_zone(zone):
    series = demand(zone)
    profile = read_profile(series)
    assert loads(profile) == series.tolist()
    assert profile.start.tolist() == [time.timestamp() for time in series.index]
    expected = {None: "UTC", "+05:30": "UTC+05:30", "dateutil/Europe/Paris": "Europe/Paris"}
    assert timezone_name(profile.timezone) == expected.get(zone, zone)


@pytest.mark.parametrize("options", [{}, {"stamp": "end", "unit": "kWh", "timezone": "Asia/Tokyo"}])
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_a_frame_gives_the_numbers_of_its_file(tmp_path, zone, options):
    series = demand(zone)
    frame = pd.DataFrame({1: series, "b (kW)": series.astype("float32"), "on": series > 5000})
    frame["count"] = pd.array([*range(5), None, *range(6)], dtype="Int64")
    frame.to_csv(tmp_path / "frame.csv")
    assert_same(read_columns(frame, **options), read_columns(tmp_path / "frame.csv", **options))


def test_a_float_never_has_grouped_thousands():
    series = pd.Series([1.234, 2.345, 990.0], demand().index[:3])
    assert loads(read_profile(series, decimal=",")) == [1.234, 2.345, 990]


def test_periods_and_intervals_state_their_own_lengths():
    periods = pd.period_range("2024-01-01", periods=9, freq="h")[::4]
    intervals = pd.IntervalIndex.from_arrays(periods.start_time, (periods + 1).start_time)
    for index in (periods, intervals):
        profile = read_profile(pd.Series([1.0, 2.0, 3.0], index))
        assert profile.start.tolist() == evenly("2024-01-01", 3, 4 * HOUR)
        assert (profile.end - profile.start == HOUR).all()


def test_a_stacked_frame_is_a_long_table():
    frame = pd.DataFrame({"north": demand(), "south": 2 * demand()})
    assert_same(read_columns(frame.stack()), read_columns(frame))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.Series([1.0, 2.0]), "the Series: its index holds integer values, not times"),
        (demand().reset_index(), "the DataFrame: .* set_index"),
        (demand()[:0], "it is empty"),
        (demand().replace(demand().iloc[2], np.inf), "row 3, column 'demand': 'inf' is not a"),
        ([1.0, 2.0], "not list"),
    ],
)
def test_what_is_no_time_series_is_refused(source, message):
    with pytest.raises(ProfileError, match=message):
        read_profile(source)


def test_the_hash_follows_the_values_the_times_the_zone_and_the_names():
    base = demand("Europe/Paris")
    nudged = base.copy()
    nudged.iloc[7] = np.nextafter(nudged.iloc[7], 0)
    others = [nudged, base.shift(freq="h"), base.tz_convert("Europe/Berlin"), base.rename("kW")]
    assert len({content_hash(each) for each in (base, *others)}) == 5
    assert content_hash(base) == content_hash(base.copy()) == content_hash(base.to_frame())
