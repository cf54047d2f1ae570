"""The short names that files give to time zones."""

from typing import NamedTuple


class Abbreviation(NamedTuple):
    hours: float
    """East of Greenwich."""
    zone: str
    """A zone that uses it."""


_ZONES = {  # standard offset; names in winter, in summer, and for whichever is in force
    "America/New_York": (-5, "est", "edt", "ept et eastern"),
    "America/Chicago": (-6, "cst", "cdt", "cpt ct central"),
    "America/Denver": (-7, "mst", "mdt", "mpt mt mountain"),
    "America/Los_Angeles": (-8, "pst", "pdt", "ppt pt pacific"),
    "America/Anchorage": (-9, "akst", "akdt", ""),
    "America/Halifax": (-4, "ast", "adt", "atlantic"),
    "Pacific/Honolulu": (-10, "hst", "", ""),
    "Europe/London": (0, "gmt", "bst", ""),
    "Europe/Lisbon": (0, "wet", "west", "wet"),
    "Europe/Brussels": (1, "cet mez", "cest mesz", "cet mez"),
    "Europe/Helsinki": (2, "eet", "eest", "eet"),
    "Europe/Moscow": (3, "msk", "", ""),
    "Africa/Johannesburg": (2, "sast", "", ""),
    "Asia/Kolkata": (5.5, "ist", "", ""),
    "Asia/Singapore": (8, "sgt", "", ""),
    "Asia/Tokyo": (9, "jst", "", ""),
    "Asia/Seoul": (9, "kst", "", ""),
    "Australia/Perth": (8, "awst", "", ""),
    "Australia/Adelaide": (9.5, "acst", "acdt", ""),
    "Australia/Sydney": (10, "aest", "aedt", ""),
    "Pacific/Auckland": (12, "nzst", "nzdt", "nzt"),
    "UTC": (0, "utc z", "", ""),
}

ABBREVIATIONS = {
    name: Abbreviation(hours + shift, zone)
    for zone, (hours, *seasons, _) in _ZONES.items()
    for shift, names in enumerate(seasons)
    for name in names.split()
}
"""Names for one offset."""

PREVAILING = {name: zone for zone, (*_, names) in _ZONES.items() for name in names.split()}
"""Names that, over a whole column, mean a clock that changes with the seasons."""
