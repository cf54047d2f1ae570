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


_EASTERN, _CENTRAL, _PACIFIC = "America/New_York", "America/Chicago", "America/Los_Angeles"
_SMARD = ".*(netzlast|auflosungen|(original|calculated)resolutions).* datum(von)?|(start)?date"

# The first match is taken.
# fmt: off
PUBLISHERS = (
    Publisher("NESO", "settlementdate settlementperiod", "Europe/London", None, "dmy",
              load="nd|tsd"),
    Publisher("AEMO", "settlementdate|intervaldatetime region(id)?|totaldemand|duid",
              "UTC+10:00", "end", "dmy", load="totaldemand|operationaldemand"),
    Publisher("NYISO", "timestamp integratedload|nyiso", _EASTERN, "start", "mdy"),
    Publisher("NYISO", "timestamp ptid|fuelcategory", _EASTERN, "instant", "mdy"),
    Publisher("PJM", "datetimebeginning(utc|ept)", _EASTERN, "start", "mdy", load="mw"),
    Publisher("ERCOT", "hourend(ing)? coast fwest|farwest", _CENTRAL, "end", "mdy"),
    Publisher("ERCOT", "operday hourending", _CENTRAL, "end", "mdy"),
    Publisher("CAISO", "intervalstarttimegmt", None, "start", "mdy", load="mw"),
    Publisher("CAISO", "dayaheadforecast houraheadforecast", _PACIFIC, "end", "mdy"),
    Publisher("CAISO", "hour", _PACIFIC, "end", "mdy", title="hourlybreakdownof"),
    Publisher("BPA", "datetime", _PACIFIC, "instant", "mdy", title="bpa"),
    Publisher("EIA", "utctimeatendofhour|timestamphourending", None, "end", "mdy",
              load="demandmw"),
    Publisher("IESO", "date hour ontariodemand", "UTC-05:00", "end"),
    Publisher("ENTSO-E", "(time|mtu)(utc|[cew]et).* .*totalload.*", None, "start", "dmy"),
    Publisher("SMARD", _SMARD, "Europe/Berlin", "start", "dmy"),
    Publisher("RTE", "perimetre nature heures?", "Europe/Paris", "instant", "dmy",
              pads_skipped_hour=True),
    Publisher("Elia", "dd mm yyyy", "Europe/Brussels", "end", title="elia", pending="load"),
    Publisher("TEPCO", "date time .*5分間隔値万kw", "Asia/Tokyo", "instant", load="当日実績.*"),
    Publisher("TEPCO", "date time .*万kw", "Asia/Tokyo", "start", load="(当日)?実績.*",
              pending="当日実績.*"),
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
