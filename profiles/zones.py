"""Time zones to and from text."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from profiles.errors import ProfileError
from profiles.names import suggestion
from rhc.text import quote

_OFFSET = re.compile(r"(?:utc|gmt)? *([-+−]) *(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_LARGEST_OFFSET = 14 * 3600


def parse_timezone(text: str) -> tzinfo:
    """The zone named by an IANA name, ``UTC``, or an offset such as ``UTC+10:00``."""
    zone = find_timezone(text)
    if zone is None:
        names = _iana_names()
        cities = [key for name, key in names.items() if name.endswith("/" + _key(text))]
        hint = f" Did you mean {cities[0]!r}?" if cities else suggestion(text, names.values())
        raise ProfileError(
            f"{quote(text)} is not a time zone.{hint} "
            "Give a name such as 'Europe/Paris', 'UTC', or an offset such as 'UTC+10:00'."
        )
    return zone


def find_timezone(text: str) -> tzinfo | None:
    """As `parse_timezone`, but None for text that names no zone."""
    if _key(text) in ("utc", "gmt", "z"):
        return UTC
    offset = parse_offset(text)
    if offset is not None:
        return fixed_zone(offset) if abs(offset) <= _LARGEST_OFFSET else None
    name = _iana_names().get(_key(text))
    return ZoneInfo(name) if name else None


def parse_offset(text: str) -> int | None:
    """Seconds east of Greenwich, from text such as ``+10:00``."""
    match = _OFFSET.fullmatch(text.strip())
    if match is None:
        return None
    sign, hours, minutes = match.groups()
    return (1 if sign == "+" else -1) * (int(hours) * 3600 + int(minutes or 0) * 60)


def fixed_zone(offset: float) -> tzinfo:
    """The zone that is always ``offset`` seconds east of Greenwich."""
    return timezone(timedelta(seconds=offset))


def timezone_name(zone: tzinfo) -> str:
    """The text that `parse_timezone` reads back as ``zone``."""
    if isinstance(zone, ZoneInfo):
        return zone.key
    return str(timezone(zone.utcoffset(None) or timedelta()))


def local_time(instant: float, zone: tzinfo) -> str:
    """Epoch seconds as a person in ``zone`` would write them."""
    try:
        moment = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=instant)).astimezone(zone)
    except OverflowError:
        return "a date beyond the calendar"
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def _key(text: str) -> str:
    return text.strip().casefold().replace(" ", "_")


@cache
def _iana_names() -> dict[str, str]:
    # "localtime" would make a scenario mean something else on each machine.
    return {name.casefold(): name for name in sorted(available_timezones() - {"localtime"})}
