"""What operators leave unsaid in their files. Whatever a file does say comes first."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from profiles.names import squash


@dataclass(frozen=True)
class Publisher:
    """Patterns are matched against names in lower case, with only their letters and digits."""

    name: str
    header: str
    """Patterns, parted by spaces, each of which matches a whole column name."""
    timezone: str | None = None
    stamp: str | None = None
    date_order: str | None = None
    load: str | None = None
    """The columns that are the load."""
    title: str = ""
    """A pattern found above the header."""
    pending: str | None = None
    """The columns in which 0 stands for a value that is not known yet."""
    pads_skipped_hour: bool = False
    """Whether the hour that the clocks skip is filled with made-up values."""
    few_decimals: bool = False
    """Whether no value has three decimals, so that 1.234 and 1,234 are both 1234."""
    errors_in_cells: bool = False
    """Whether a missing value may be written as an error message."""


_EASTERN, _CENTRAL, _PACIFIC = "America/New_York", "America/Chicago", "America/Los_Angeles"
_SMARD = (
    ".*(netzlast|gridload|auflosungen|(original|calculated)resolutions).*|biomasse?mwh "
    "datum(von)?|(start)?date"
)

# The first match is taken.
# fmt: off
PUBLISHERS = (
    Publisher("NESO", "settlementdate settlementperiod", "Europe/London", None, "dmy",
              load="nd|tsd", few_decimals=True),
    Publisher("AEMO", "settlementdate|intervaldatetime region(id)?|duid|(total|scheduled)demand.*",
              "UTC+10:00", "end", "dmy", load="totaldemand|operationaldemand"),
    Publisher("NYISO", "timestamp integratedload|nyiso", _EASTERN, "start", "mdy"),
    Publisher("NYISO", "timestamp ptid|fuelcategory", _EASTERN, "instant", "mdy"),
    Publisher("PJM", "(forecast)?(datetime|hour)beginning(utc|ept)", _EASTERN, "start", "mdy",
              load="mw"),
    Publisher("ISO-NE", "h date hourending", _EASTERN, "end", "mdy"),
    Publisher("ISO-NE", "date hrend|hour rtdemand|dademd", _EASTERN, "end", "mdy",
              load="(rt)?demand", pads_skipped_hour=True),
    Publisher("MISO", "marketday hourending .*(mtlf|actualload).*", "UTC-05:00", "end", "mdy"),
    Publisher("SPP", "markethour csws|controlzonename", "UTC", "end", "mdy"),
    Publisher("ERCOT", "hourend(ing)? coast fwest|farwest", _CENTRAL, "end", "mdy"),
    Publisher("ERCOT", "operday hourending", _CENTRAL, "end", "mdy"),
    Publisher("ERCOT", "deliverydate hourending dstflag", _CENTRAL, "end", "mdy"),
    Publisher("CAISO", "intervalstarttimegmt", None, "start", "mdy", load="mw"),
    Publisher("CAISO", "hour", _PACIFIC, "end", "mdy", title="hourlybreakdownof",
              few_decimals=True, errors_in_cells=True),
    *(
        Publisher("CAISO", header, _PACIFIC, "end", "mdy", load="(current)?demand(5minavg)?",
                  few_decimals=True)
        for header in (
            "time houraheadforecast (current|net)?demand(5minavg)?|dayaheadforecast",
            "time largehydro naturalgas imports",
            "time smallhydro biogas geothermal",
        )
    ),
    Publisher("BPA", "datetime", _PACIFIC, "instant", "mdy", title="bpa", few_decimals=True),
    Publisher("EIA", "utctimeatendofhour|timestamphourending", None, "end", "mdy",
              load="demandmw", few_decimals=True),
    Publisher("EIA", "period respondent|subba|fromba", None, "end"),
    Publisher("EIA", "utctime localtime d|localdate", None, "end", "mdy", load="d|demand"),
    Publisher("IESO", "date hour ontariodemand", "UTC-05:00", "end", few_decimals=True),
    Publisher("AESO", "datehe", "America/Edmonton", "end", "mdy"),
    Publisher("ENTSO-E", "(time|mtu)(utc|[cew]et).* .*totalload.*", None, "start", "dmy",
              few_decimals=True),
    Publisher("SMARD", _SMARD, "Europe/Berlin", "start", "dmy", few_decimals=True),
    Publisher("RTE", "perimetre nature heures?", "Europe/Paris", "instant", "dmy",
              pads_skipped_hour=True, few_decimals=True),
    Publisher("Elia", "dd mm yyyy", "Europe/Brussels", "end", title="elia", pending="load"),
    Publisher("TEPCO", "date time .*5分間隔値万kw", "Asia/Tokyo", "instant", load="当日実績.*",
              few_decimals=True),
    Publisher("TEPCO", "date time .*万kw", "Asia/Tokyo", "start", load="(当日)?実績.*",
              pending="当日実績.*", few_decimals=True),
    Publisher("TEPCO", "date time .*エリア需要", "Asia/Tokyo", load=".*エリア需要"),
)
# fmt: on

UNKNOWN = Publisher("", "")


def identify(names: Sequence[str], titles: Sequence[str]) -> Publisher:
    plain, title = [squash(name) for name in names], squash(" ".join(titles))
    for publisher in PUBLISHERS:
        if re.search(publisher.title, title) and all(
            any(re.fullmatch(pattern, name) for name in plain)
            for pattern in publisher.header.split()
        ):
            return publisher
    return UNKNOWN


def named_by(pattern: str | None, name: str) -> bool:
    return pattern is not None and re.fullmatch(pattern, squash(name)) is not None
