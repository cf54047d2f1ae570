"""Zones, and the days of 23 and 25 hours."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from profiles.errors import ProfileError
from profiles.reading.series import read_profile
from profiles.zones import parse_timezone, timezone_name
from tests.profiles.samples import HOUR, epoch, evenly, loads

CHANGES = [
    ("Europe/Berlin", "2024-03-31"),
    ("Europe/Berlin", "2024-10-27"),
    ("America/Chicago", "2024-03-10"),
    ("America/Chicago", "2024-11-03"),
    ("Australia/Sydney", "2024-04-07"),
    ("Australia/Sydney", "2024-10-06"),
    ("America/Santiago", "2024-04-06"),
    ("America/Santiago", "2024-09-08"),
]
CLOCK = "%Y-%m-%d %H:%M"


def three_days(zone, day, step):
    """The local start of each interval, from the day before a change to the day after."""
    midnight = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    first, last = (int((midnight + timedelta(days)).timestamp()) for days in (-1, 2))
    return [datetime.fromtimestamp(start, ZoneInfo(zone)) for start in range(first, last, step)]


def after(moment, step):
    return datetime.fromtimestamp(moment.timestamp() + step, moment.tzinfo)


def elapsed_period(moment, step):
    midnight = moment.replace(hour=0, minute=0, fold=0)
    return f"{moment:%Y-%m-%d},{(moment.timestamp() - midnight.timestamp()) // step + 1:.0f}"


def clock_period(moment, step):
    return f"{moment:%Y-%m-%d},{(moment.hour * 3600 + moment.minute * 60) // step + 1}"


STYLES = {
    "starts": ("time", lambda m, _: f"{m:{CLOCK}}"),
    "offsets": ("time", lambda m, _: m.isoformat()),
    "ends by the new clock": ("interval end", lambda m, s: f"{after(m, s):{CLOCK}}"),
    "ends by the old clock": ("interval end", lambda m, s: f"{m + timedelta(seconds=s):{CLOCK}}"),
    "ranges by the new clock": ("from,to", lambda m, s: f"{m:{CLOCK}},{after(m, s):{CLOCK}}"),
    "ranges by the old clock": ("time", lambda m, s: f"{m:{CLOCK}} - {m + timedelta(0, s):%H:%M}"),
    "elapsed periods": ("date,period", elapsed_period),
    "clock periods": ("date,period", clock_period),
}


def check(write, zone, moments, step, header, spell, order=1):
    rows = [f"{spell(moment, step)},{number}" for number, moment in enumerate(moments, 1)]
    profile = read_profile(write(f"{header},load", *rows[::order]), timezone=zone)
    assert profile.start.tolist() == [moment.timestamp() for moment in moments]
    assert set(profile.end - profile.start) == {step}
    assert loads(profile) == list(range(1, len(moments) + 1))


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_time_runs_evenly_through_a_change(write, zone, day, style):
    for step in (900, 3600):
        check(write, zone, three_days(zone, day, step), step, *STYLES[style])


@pytest.mark.parametrize("spell", [elapsed_period, clock_period])
@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_numbered_hours(write, zone, day, spell):
    check(write, zone, three_days(zone, day, 3600), 3600, "date,hour", spell)


@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_newest_row_first(write, zone, day):
    check(write, zone, three_days(zone, day, 900), 900, *STYLES["starts"], order=-1)


def test_rows_sorted_by_the_clock(write):
    times = ["01:30", "02:00", "02:00", "02:30", "02:30", "03:00"]
    rows = (
        f"2024-10-27 {time},{load}" for time, load in zip(times, [1, 2, 4, 3, 5, 6], strict=True)
    )
    assert loads(read_profile(write("time,load", *rows), timezone="CET")) == [1, 2, 3, 4, 5, 6]


def test_a_repeated_hour_with_no_zone_asks_for_one(write):
    rows = (f"2024-10-27 0{hour}:00,{load}" for load, hour in enumerate([1, 2, 2, 3]))
    with pytest.raises(ProfileError, match=r"rows 3 and 4 .*load\.timezone"):
        read_profile(write("time,load", *rows))


def test_a_value_in_the_skipped_hour_is_refused(write):
    rows = (f"2024-03-31 0{hour}:00,5" for hour in range(4))
    with pytest.raises(ProfileError, match="row 4: '2024-03-31 02:00' does not exist"):
        read_profile(write("time,load", *rows), timezone="Europe/Paris")


def test_labels_only_around_the_change(write):
    path = write(
        "MTU (CET/CEST),Area,Actual Total Load (MW)",
        "27/10/2024 01:00 - 27/10/2024 02:00 (CEST),BZN|AT,1",
        "27/10/2024 02:00 (CEST) - 27/10/2024 02:00 (CET),BZN|AT,2",
        "27/10/2024 02:00 (CET) - 27/10/2024 03:00,BZN|AT,3",
        "27/10/2024 03:00 - 27/10/2024 04:00,BZN|AT,4",
    )
    assert read_profile(path).end.tolist() == evenly("2024-10-27T00:00", 4)


@pytest.mark.parametrize(
    ("title", "header", "suffix", "given", "hours", "local"),
    [
        ("", "time", "", None, 0, "UTC"),
        ("", "time", "", "Asia/Tokyo", 9, "Asia/Tokyo"),
        ("", "time", "+05:30", None, 5.5, "UTC+05:30"),
        ("", "time", "Z", "Asia/Tokyo", 0, "Asia/Tokyo"),
        ("", "time", " PDT", None, -7, "America/Los_Angeles"),
        ("", "time", " EST", None, -5, "UTC-05:00"),
        ("", "time", " ET", None, -4, "America/New_York"),
        ("", "time", " CST", "Asia/Shanghai", 8, "Asia/Shanghai"),
        ("", "time", " - 03:00 (CET/CEST)", None, 2, "Europe/Brussels"),
        ("", "time_utc", "", "Asia/Tokyo", 0, "Asia/Tokyo"),
        ("", "Time (UTC+10)", "", None, 10, "UTC+10:00"),
        ("", "Time (CET)", "", None, 2, "Europe/Brussels"),
        ("", "Time (CET)", "", "UTC+01:00", 1, "UTC+01:00"),
        ("", "Time (GMT/BST)", "", None, 1, "Europe/London"),
        ("", "Time (AEST)", "", None, 10, "UTC+10:00"),
        ("", "Time (America/Denver)", "", None, -6, "America/Denver"),
        ("", "Date et heure", "", None, 0, "UTC"),
        ("Time zone,Europe/Oslo", "time", "", None, 2, "Europe/Oslo"),
        ("All times are Central Prevailing Time", "time", "", None, -5, "America/Chicago"),
        ("Created 2024-08-01 09:00 PDT", "time", "", None, 0, "UTC"),
    ],
)
def test_where_the_zone_comes_from(write, title, header, suffix, given, hours, local):
    rows = (f"2024-07-01 0{hour}:00{suffix.replace('03', f'0{hour + 1}')},5" for hour in (0, 1))
    profile = read_profile(write(title, f"{header},load", *rows), timezone=given)
    assert profile.first == epoch("2024-07-01") - hours * HOUR
    assert timezone_name(profile.timezone) == local
    assert any(local in note and "load.timezone" in note for note in profile.notes)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("utc", "UTC"),
        ("+00:00", "UTC"),
        ("+10:00", "UTC+10:00"),
        ("UTC-3:30", "UTC-03:30"),
        (" america/new york ", "America/New_York"),
    ],
)
def test_zone_names_round_trip(text, name):
    assert timezone_name(parse_timezone(text)) == name
    assert parse_timezone(name) == parse_timezone(text)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("Australia/Brisbain", "Did you mean 'Australia/Brisbane'"),
        ("Paris", "Did you mean 'Europe/Paris'"),
        ("UTC+25:00", "not a time zone"),
        ("../zone", "not a time zone"),
        ("", "not a time zone"),
    ],
)
def test_a_wrong_zone_gets_a_hint(text, hint):
    with pytest.raises(ProfileError, match=hint):
        parse_timezone(text)
