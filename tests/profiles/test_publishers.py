"""Operators' layouts, with made-up values, in summer and across both clock changes.

Each file is written from known instants by the operator's convention, and read with no settings
but the column.
"""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from profiles.reading.series import read_profile
from tests.profiles.samples import epoch, evenly, loads

EASTERN, CENTRAL, PACIFIC = "America/New_York", "America/Chicago", "America/Los_Angeles"
BERLIN, TOKYO = "Europe/Berlin", "Asia/Tokyo"
DAYS = {"America": ("2024-03-10", "2024-11-03"), "Europe": ("2024-03-31", "2024-10-27")}
US = "%m/%d/%Y %I:%M:%S %p"

# In a row, a and b are the interval's local start and end, and A and B those in UTC.
LAYOUTS = {
    "ISO-NE": (
        EASTERN,
        '"C","Report generated: 12/16/2024 13:07:54 EST"\n"H","Date","Hour Ending","Total Load"\n'
        '"H","Date","HE","MWh"',
        '"D","{a:%m/%d/%Y}","{hour:02}{x}",{mw}',
    ),
    "ISO-NE zones": (
        EASTERN,
        "Date,Hr_End,DA_Demand,RT_Demand",
        '{a:%m/%d/%Y},{hour:02},5,"{mw:,.2f}"',
    ),
    "ERCOT forecast": (
        CENTRAL,
        "DeliveryDate,HourEnding,SystemTotal,DSTFlag",
        "{a:%m/%d/%Y},{hour}:00,{mw},N",
    ),
    "PJM forecast": (
        EASTERN,
        "evaluated_at_utc,forecast_hour_beginning_utc,forecast_load_mw",
        f"{{B:{US}}},{{A:{US}}},{{mw}}",
    ),
    "MISO": (
        "Etc/GMT+5",
        "Market Day,HourEnding,MISO MTLF (MWh),MISO ActualLoad (MWh)",
        "{a:%m/%d/%Y},{hour},5,{mw}",
    ),
    "SPP": (CENTRAL, "MarketHour, CSWS", "{B:%m/%d/%Y %H:%M:%S},{mw}"),
    "SPP forecast": (CENTRAL, "Interval,GMTIntervalEnd,MTLF", f"{{b:{US}}},{{B:{US}}},{{mw}}"),
    "EIA API": (
        PACIFIC,
        "period,respondent,type,value,value-units",
        "{B:%Y-%m-%dT%H},CISO,D,{mw},megawatthours",
    ),
    "EIA workbook": (
        PACIFIC,
        "BA,UTC time,Local time,Time zone,DF,D",
        "CISO,{B:%d%b%Y %H:%M:%S},{b:%d%b%Y %H:%M:%S},Pacific,5,{mw}",
    ),
    "AESO": (
        "America/Edmonton",
        "Date (HE),Price ($),AIL Demand (MW)",
        '"{a:%m/%d/%Y} {hour:02}{star}",5,{mw}',
    ),
    "AEMO dashboard": (
        "Etc/GMT-10",
        "Settlement Date,Spot Price ($/MWh),Scheduled Demand (MW)",
        "{b:%d/%m/%Y %H:%M},5,{mw}",
    ),
    "SMARD in German": (
        BERLIN,
        "Datum;Uhrzeit;Gesamt (Netzlast)[MWh]",
        "{a:%d.%m.%Y;%H:%M};{dotted}",
    ),
    "SMARD in English": (
        BERLIN,
        "Date;Time of day;Total (grid load)[MWh]",
        "{a:%b %d, %Y;%I:%M %p};{mw:,}",
    ),
    "SMARD generation": (BERLIN, "Datum;Uhrzeit;Biomasse[MWh]", "{a:%d.%m.%Y;%H:%M};{mw}"),
    "ENTSO-E with grouped thousands": (
        BERLIN,
        "MTU (CET/CEST)\tActual Total Load (MW)",
        "{a:%d/%m/%Y %H:%M} - {b:%d/%m/%Y %H:%M}\t{dotted}",
    ),
    "TEPCO area": (TOKYO, "単位[MW平均],,\nDATE,TIME,エリア需要", "{a:%Y/%m/%d,%H:%M},{mw}"),
    "lettered hours": (BERLIN, "Zeit von [CET/CEST];MW", "{a:%d.%m.%Y} {lettered}:00:00;{mw}"),
    "a zone for each end": (
        BERLIN,
        "Datum;von;Zeitzone von;bis;Zeitzone bis;MW",
        "{a:%d.%m.%Y;%H:%M;%Z};{b:%H:%M;%Z};{mw}",
    ),
    "ranges of hours": (
        BERLIN,
        ";Hours (CET);NO",
        "{a:%d-%m-%Y};{a:%H}\u00a0-\u00a0{hour:02};{mw}",
    ),
}


def spell(row, start, zone, mw):
    a, b = (datetime.fromtimestamp(time, zone) for time in (start, start + 3600))
    twice = a.replace(fold=0).utcoffset() != a.replace(fold=1).utcoffset()
    return row.format(
        a=a,
        b=b,
        A=a.astimezone(UTC),
        B=b.astimezone(UTC),
        hour=a.hour + 1,
        x="X" * a.fold,
        star="*" * a.fold,
        lettered=f"{a.hour}{'AB'[a.fold]}" if twice else f"{a:%H}",
        mw=mw,
        dotted=f"{mw:,}".replace(",", "."),
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_read_by_its_convention(write, layout):
    name, header, row = LAYOUTS[layout]
    zone = ZoneInfo(name)
    for day in ("2024-07-03", *DAYS.get(name.partition("/")[0], ())):
        midnight = datetime.fromisoformat(day).replace(tzinfo=zone)
        first, last = (int((midnight + timedelta(days)).timestamp()) for days in (-1, 2))
        truth = {start: 1001 + index for index, start in enumerate(range(first, last, 3600))}
        profile = read_profile(write(header, *(spell(row, t, zone, truth[t]) for t in truth)))
        assert profile.start.tolist() == list(truth), day
        assert loads(profile) == list(truth.values()), day


@pytest.mark.parametrize(
    ("day", "first", "hours"), [(date(2024, 3, 10), "08:00", 23), (date(2024, 7, 3), "07:00", 24)]
)
@pytest.mark.parametrize(
    "names",
    [
        ("Demand", "Hour ahead forecast", "Demand response"),
        ("Imports", "Natural gas", "Large hydro"),
        ("Geothermal", "Biogas", "Small hydro"),
    ],
)
def test_caiso_outlook(write, names, day, first, hours):
    minutes = range(0, 1441, 5)
    clocks = [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in minutes]
    cells = ["" if hours == 23 and clock.startswith("02") else "7" for clock in clocks]
    path = write(
        ",".join([f"{day:%m/%d/%Y}", *clocks]), *(",".join([name, *cells]) for name in names)
    )
    profile = read_profile(path, column=names[0])
    assert profile.end.tolist() == evenly(f"{day}T{first}", 12 * hours + 1, 300)
    assert set(loads(profile)) == {7}


def test_caiso_writes_an_error_message_in_the_skipped_hour(write):
    error = '"The supplied DateTime represents an invalid time.\nParameter name: dateTime"'
    cells = [error if hour == 3 else hour for hour in range(1, 25)]
    path = write(
        "03/10/24\t\t\tHourly Breakdown of Renewable Resources (MW)",
        "\tHour\t\tGEOTHERMAL\tWIND TOTAL",
        *(f"\t{hour}\t\t{cell}\t\t{cell}" for hour, cell in enumerate(cells, 1)),
    )
    profile = read_profile(path, column="wind total")
    assert profile.start.tolist() == evenly("2024-03-10T08:00", 23)
    assert loads(profile) == [1, 2, *range(4, 25)]


def test_rte_leaves_out_the_repeated_hour_and_every_other_value(write):
    rows = (
        f"France\tDéfinitives\t2024-10-27\t{n // 4:02}:{n % 4 * 15:02}\t{'' if n % 2 else 50000}"
        for n in range(96)
    )
    profile = read_profile(write("Périmètre\tNature\tDate\tHeures\tConsommation", *rows))
    assert profile.first == epoch("2024-10-26T22:00")
    assert len(profile.gaps(profile.first, profile.last)) == 1
    assert profile.curve(profile.first, profile.last).at(epoch("2024-10-27T01:30")) == [50000]
