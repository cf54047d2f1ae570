"""Whether times are starts or ends, and which day an undated table is."""

from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from profiles.diagnostics import Doubt
from profiles.errors import ProfileError
from profiles.reading.series import read_profile
from tests.profiles.samples import epoch, evenly, loads


def doubts(profile):
    return [note for note in profile.notes if isinstance(note, Doubt)]


def hours(first, count=24):
    return [datetime.fromisoformat(first) + timedelta(hours=hour) for hour in range(count)]


def test_unsaid_starts_are_a_doubt_with_its_size(write):
    rows = ["2024-07-01 00:00,100", "2024-07-01 00:15,140", "2024-07-01 00:30,130"]
    (doubt,) = doubts(read_profile(write("time,load", *rows)))
    assert all(part in doubt for part in ("15 minutes earlier", "40 MW", "load.stamp"))
    assert not doubts(read_profile(write("time,load", *rows), stamp="start"))
    assert not doubts(read_profile(write("start,load", *rows)))
    assert not doubts(read_profile(pd.Series(1.0, hours("2024-07-01"))))


@pytest.mark.parametrize("lag", [0, 1])
def test_hours_numbered_beside_the_clock_tell_ends_from_starts(write, lag):
    rows = (
        f"{local + timedelta(hours=5)},{number},{local},7"
        for number, local in enumerate(hours(f"2024-07-01T0{lag}:00"), 1)
    )
    assert read_profile(write("UTC time,Hour,Clock,Load", *rows)).first == epoch("2024-07-01T05:00")


def test_spp_in_long_form_gives_ends(write):
    rows = (f"{time:%m/%d/%Y %H:%M:%S},Z,7" for time in hours("2026-07-01T06:00"))
    path = write("Market Hour,Control Zone Name,Load MW", *rows)
    assert read_profile(path).first == epoch("2026-07-01T05:00")


def test_iso_ne_pads_the_spring_day(write):
    rows = (f"2019-03-10,{hour:02},1,{hour}" for hour in range(1, 25))
    profile = read_profile(write("Date,Hr_End,DA_Demand,RT_Demand", *rows))
    assert profile.start.tolist() == evenly("2019-03-10T05:00", 23)
    assert loads(profile) == [1, *range(3, 25)]


@pytest.mark.parametrize(
    ("day", "clock", "first"),
    [("2024-03-10", (1, 2, 4, 5), "T05:00"), ("2024-11-03", (1, 2, 2, 3), "T04:00")],
)
def test_a_clock_change_that_fits_only_ends(write, day, clock, first):
    rows = [f"{day} {hour}:00,{load}" for load, hour in enumerate(clock, 1)]
    path = write("time,load", *rows)
    profile = read_profile(path, timezone="America/New_York")
    assert profile.start.tolist() == evenly(day + first, 4)
    with pytest.raises(ProfileError, match=r"only as ends.*load\.stamp"):
        read_profile(path, timezone="America/New_York", stamp="start")


class TestDate:
    rows = ("time,load", "23:00,1", "00:00,2", "01:00,3")

    def test_the_day_of_reporting_is_a_doubt(self, write):
        profile = read_profile(write("Date of Reporting:,14-Jul-2024", *self.rows), stamp="start")
        (doubt,) = doubts(profile)
        assert "day before" in doubt
        assert "load.date" in doubt

    def test_the_day_of_the_data_comes_before_it(self, write):
        path = write("Report date: 14-Jul-2024", "Demand on 13-Jul-2024", *self.rows)
        assert read_profile(path).first == epoch("2024-07-13T23:00")

    @pytest.mark.parametrize("title", ["", "Date of Reporting:,14-Jul-2024"])
    @pytest.mark.parametrize("given", ["2024-07-13", date(2024, 7, 13)])
    def test_it_settles_the_day(self, write, title, given):
        profile = read_profile(write(title, *self.rows), date=given, stamp="start")
        assert profile.start.tolist() == evenly("2024-07-13T23:00", 3)
        assert not doubts(profile)

    @pytest.mark.parametrize("days", [("1999-01-31", "1999-02-01"), ("03/04/1999",) * 2])
    def test_it_replaces_wrong_dates(self, write, days):
        path = write("time,load", f"{days[0]} 01:00,1", f"{days[1]} 02:00,2")
        profile = read_profile(path, date="2024-07-13")
        second = "2024-07-13T02:00" if days[0] == days[1] else "2024-07-14T02:00"
        assert profile.start.tolist() == [epoch("2024-07-13T01:00"), epoch(second)]

    @pytest.mark.parametrize("given", [None, "03/04/2024", "2024-02-30"])
    def test_it_is_asked_for(self, write, given):
        with pytest.raises(ProfileError, match=r"load\.date"):
            read_profile(write(*self.rows), date=given)
