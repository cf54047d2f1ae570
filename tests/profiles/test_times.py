"""Dates, times of day and what they mark."""

from datetime import datetime, timedelta

import pytest

from profiles.errors import ProfileError
from profiles.reading.series import read_profile
from tests.profiles.samples import HOUR, epoch, evenly, loads

MOMENTS = [datetime(2024, 10, 13, 22) + timedelta(hours=hours) for hours in range(16)]


def read_times(write, *times, header="time", **options):
    rows = (f"{time};{number}" for number, time in enumerate(times, 1))
    return read_profile(write(f"{header};load", *rows), **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%dT%H:%M:%S.000+00:00",
        "%Y-%m-%dT%H",
        "%Y-%m-%d %H",
        "%Y-%m-%d %H:%M UTC",
        "%Y/%m/%d %H:%M",
        "%Y.%m.%d. %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%d%H",
        "%Y%m%d %H%M",
        "%Y%m%dT%H%M%SZ",
        "%Y年%m月%d日 %H時%M分",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y, %H:%M Uhr",
        "%d.%m.%Y %H.%M",
        "%d/%m/%Y %Hh%M",
        "%d/%m/%Y - %H:%M",
        "%d-%m-%y %H:%M",
        "%y-%m-%d %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I%p",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%b %d, %Y %I:%M %p",
        "%A, %d %B %Y %H:%M",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%B %dth, %Y at %I:%M %p",
        "%d. Oktober %Y %H:%M",
        "%d de octubre de %Y %H:%M",
        "%H:%M %d/%m/%Y",
    ],
)
def test_spellings(write, spelling):
    profile = read_times(write, *(moment.strftime(spelling) for moment in MOMENTS))
    assert profile.start.tolist() == evenly("2024-10-13T22:00", 16)
    assert profile.end.tolist() == evenly("2024-10-13T23:00", 16)


@pytest.mark.parametrize(
    "times",
    [
        ("1728856800", "1728860400"),
        ("1728856800000", "1728860400000"),
        ("45578.91667", "45578.95833"),
        ("45578,9166666667", "45578,9583333333"),
        ("2024-10-13 21:59:59.997", "2024-10-13 23:00:00.003"),
    ],
)
def test_times_as_computers_keep_them(write, times):
    assert read_times(write, *times).start.tolist() == evenly("2024-10-13T22:00", 2)


def test_midnight_written_as_a_bare_date(write):
    profile = read_times(write, "2024-10-13 23:00", "2024-10-14", "2024-10-14 01:00")
    assert profile.start.tolist() == evenly("2024-10-13T23:00", 3)


class TestDateOrder:
    def test_is_refused_when_nothing_settles_it(self, write):
        with pytest.raises(ProfileError, match=r"row 2: .*'03/04/2024'.*load\.date_order"):
            read_times(write, "03/04/2024 00:00", "03/04/2024 01:00")

    @pytest.mark.parametrize(("order", "day"), [("dmy", "2024-04-03"), ("MDY", "2024-03-04")])
    def test_can_be_set(self, write, order, day):
        profile = read_times(write, "03/04/2024 00:00", "03/04/2024 01:00", date_order=order)
        assert profile.first == epoch(day)

    @pytest.mark.parametrize(("after", "day"), [("04/04", "2024-04-03"), ("03/05", "2024-03-04")])
    def test_follows_from_the_next_day(self, write, after, day):
        profile = read_times(write, "03/04/2024 23:00", f"{after}/2024 00:00")
        assert profile.first == epoch(f"{day}T23:00")

    def test_dotted_is_day_first(self, write):
        assert read_times(write, "3.4.2024 0:00", "3.4.2024 1:00").first == epoch("2024-04-03")

    def test_a_mixture_is_refused(self, write):
        with pytest.raises(ProfileError, match="is not a date"):
            read_times(write, "13/04/2024 00:00", "04/14/2024 00:00")

    def test_a_setting_that_cannot_be_right_is_refused(self, write):
        with pytest.raises(ProfileError, match=r"load\.date_order"):
            read_times(write, "13/04/2024 00:00", "13/04/2024 01:00", date_order="mdy")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date;Hour", lambda h: f"2024-10-13;{h + 1}"),
        ("Date;Hour", lambda h: f"20241013;{h}"),
        ("Date;Hour", lambda h: f"2024-10-13;{h:02} - {(h + 1) % 24:02}"),
        ("Date;HE", lambda h: f"2024-10-13;HE{h + 1:02}"),
        ("Date;Hour Ending", lambda h: f"2024-10-13;{(h + 1) * 100}"),
        ("Date;Time", lambda h: f"2024-10-13;{h + 1}:00"),
        ("Date;Time", lambda h: f"2024-10-13;{(h + 1) % 24}:00"),
        ("Date;Time", lambda h: f"2024-10-13;{h:02}.00"),
        ("Date;Time", lambda h: f"{'' if h else '2024-10-13'};{h}:00"),
        ("Date;Time", lambda h: f"2024-10-13 00:00:00;{h}:00-{(h + 1) % 24}:00"),
        ("Datum;Anfang;Ende", lambda h: f"13.10.2024;{h}:00;{(h + 1) % 24}:00"),
        ("Date;Time", lambda h: f"45578;{h / 24:.6f}"),
        ("Report date;Delivery date;Hour", lambda h: f"2024-10-15;2024-10-13;{h}"),
        (
            "End date;End time;Start date;Start time",
            lambda h: f"2024-10-{13 + h // 23};{(h + 1) % 24}:00;2024-10-13;{h}:00",
        ),
        ("Time;Date", lambda h: f"{h}:00;2024-10-13"),
        ("Interval", lambda h: f"2024-10-13 {h:02}:00-{h + 1:02}:00"),
        ("Interval", lambda h: f"2024-10-13 {h:02}:00 - {h:02}:59"),
        ("Period ending", lambda h: f"2024-10-13 {h + 1:02}:00"),
        ("Year;Month;Day;Period", lambda h: f"2024;10;13;{h + 1}"),
        ("Year;Month;Day;Hour;Minute", lambda h: f"2024;Oct;13;{h};0"),
        ("Updated;Date;Hour", lambda h: f"2024-11-01 09:{h:02};2024-10-13;{h}"),
        ("Published;Start", lambda h: f"2024-11-01 09:{h:02};2024-10-13 {h}:00"),
    ],
)
def test_ways_to_number_a_day(write, header, row):
    profile = read_times(write, *map(row, range(24)), header=header)
    assert profile.start.tolist() == evenly("2024-10-13", 24)
    assert profile.end.tolist() == evenly("2024-10-13T01:00", 24)
    assert loads(profile) == list(range(1, 25))


@pytest.mark.parametrize("periods", [24, 48, 96, 288])
def test_periods_divide_the_day(write, periods):
    rows = (f"2024-10-13;{period + 1}" for period in range(periods))
    profile = read_times(write, *rows, header="date;period")
    assert profile.start.tolist() == evenly("2024-10-13", periods, 86400 / periods)
    assert profile.last == epoch("2024-10-14")


def test_hours_that_show_no_first_or_last_are_on_the_clock(write):
    profile = read_times(write, "2024-10-13;5", "2024-10-13;6", header="Date;Hour")
    assert profile.first == epoch("2024-10-13T05:00")


@pytest.mark.parametrize(
    ("title", "hour"), [("All values are hour ending", 4), ("Peak at hour ending 18", 5)]
)
def test_a_title_may_say_what_times_mark(write, title, hour):
    profile = read_times(write, "2024-10-13 05:00", "2024-10-13 06:00", header=f"{title}\ntime")
    assert profile.first == epoch("2024-10-13") + hour * HOUR


def test_a_zone_in_the_row_of_units(write):
    path = write("time,load", "CET,MW", "2024-01-13 01:00,5", "2024-01-13 02:00,5")
    assert read_profile(path).first == epoch("2024-01-13")


def test_intervals_within_hours(write):
    rows = (f"2024-10-13;{hour};{part}" for hour in (1, 2) for part in range(1, 13))
    profile = read_times(write, *rows, header="Date;Hour;Interval")
    assert profile.start.tolist() == evenly("2024-10-13", 24, 300)


def test_part_of_a_day_of_periods_is_refused(write):
    with pytest.raises(ProfileError, match="their length is unknown"):
        read_times(
            write, *(f"2024-10-13;{period}" for period in range(1, 31)), header="date;period"
        )


@pytest.mark.parametrize(
    ("stamp", "start", "end"), [(None, 1, 2), ("start", 1, 2), ("end", 0, 1), ("instant", 1, 1)]
)
def test_what_a_time_marks_can_be_set(write, stamp, start, end):
    profile = read_times(write, "2024-10-13 01:00", "2024-10-13 02:00", stamp=stamp)
    midnight = epoch("2024-10-13")
    assert (profile.start[0], profile.end[0]) == (midnight + start * HOUR, midnight + end * HOUR)
    assert any("load.stamp" in note for note in profile.notes)


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_a_change_of_step_is_not_a_gap(write, stamp):
    lengths = [60] * 5 + [15] * 8 + [30] * 5
    edges = [datetime(2024, 10, 13) + timedelta(minutes=sum(lengths[:n])) for n in range(19)]
    profile = read_times(write, *(edges[:-1] if stamp == "start" else edges[1:]), stamp=stamp)
    assert ((profile.end - profile.start) / 60).tolist() == lengths
    assert "Intervals last from 15 minutes to 1 hour." in profile.notes[0]


def test_three_equal_spacings_are_rows_gone_missing(write):
    minutes = [0, 5, 10, 15, 20, 25, 35, 45, 55]
    profile = read_times(write, *(f"2024-10-13 00:{minute:02}" for minute in minutes))
    assert set(profile.end - profile.start) == {300}
    assert len(profile.gaps(profile.first, profile.last)) == 3


def test_irregular_times_last_until_the_next(write):
    times = [f"2024-10-13 {time}" for time in ("00:00", "00:07", "00:19", "00:24", "00:40")]
    profile = read_times(write, *times)
    assert profile.end[:-1].tolist() == profile.start[1:].tolist()


def test_rows_in_any_order_and_copies_of_rows(write):
    rows = [f"2024-10-13 0{hour}:00,{hour}" for hour in (2, 0, 1, 2, 3)]
    profile = read_profile(write("time,load", *rows))
    assert loads(profile) == [0, 1, 2, 3]
    assert any("repeat" in note for note in profile.notes)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("2024-02-30 01:00", "row 3: '2024-02-30' is not a date"),
        ("2024-10-13 25:00", "row 3, column 'time': '2024-10-13 25:00' is not a date or time"),
        ("noon", "row 3 has values but no time"),
        ("no time", "row 3 has values but no time"),
        ("", "row 3 has values but no time"),
        ("01:00", "row 3 has a time of day but no date"),
        ("2024-10-13 00:00", "rows 2 and 3 give different values"),
    ],
)
def test_a_spoilt_time_is_named(write, time, message):
    with pytest.raises(ProfileError, match=f"^load.csv: {message}"):
        read_times(write, "2024-10-13 00:00", time, "2024-10-13 02:00", "2024-10-13 03:00")
