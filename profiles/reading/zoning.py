"""Which zone a file's times are in, and which is local time."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from profiles.curve import Floats
from profiles.diagnostics import TIMEZONE, WHERE, Diagnostic
from profiles.errors import ProfileError
from profiles.names import words
from profiles.reading.abbreviations import ABBREVIATIONS, PREVAILING
from profiles.reading.block import Block
from profiles.reading.instants import agrees
from profiles.reading.publishers import Publisher
from profiles.reading.readings import Readings
from profiles.reading.time_columns import TimeColumns
from profiles.zones import find_timezone, fixed_zone, parse_offset, parse_timezone, timezone_name
from rhc.text import quote

_OFFSET = re.compile(r"(?:utc|gmt) ?[-+−] ?\d\d?(?::?\d\d)?", re.IGNORECASE)
_IANA = re.compile(r"[A-Za-z]+(?:/[A-Za-z_-]+){1,2}")
_AMERICAN = re.compile(
    r"(?<!australian )(eastern|central|mountain|pacific) (?:(standard|daylight)|prevailing)? ?time"
)
_DECLARATION = re.compile(r"(?:time ?zone|zeitzone|(?:times?|stamps|hours)(?: are)? in)\b(.{1,40})")


class Zoning(NamedTuple):
    local: tzinfo
    """Local time, and the clock of the rows that state no offset."""
    offsets: Floats
    """Seconds east of Greenwich, or NaN, for each row."""
    note: str


def choose_zone(
    block: Block,
    columns: TimeColumns,
    readings: Readings,
    publisher: Publisher,
    given: tzinfo | None,
) -> Zoning:
    header = " ".join(f"{block.names[i]} {block.units[i]}".strip() for i in columns.used)
    offsets = stated_offsets(readings, block.lines, given)
    stated = zone_in(header)
    if stated is not None and (stated == UTC or _OFFSET.search(header)):
        offsets[np.isnan(offsets)] = (stated.utcoffset(None) or timedelta()).total_seconds()
    stated = _zone_of_rows(readings.zones) or stated or _zone_in_titles(block.titles)
    customary = parse_timezone(publisher.timezone) if publisher.timezone else None

    if not np.isnan(offsets).any():
        shown = _zone_of_offsets(readings, offsets, stated)
        local = given or customary or shown or fixed_zone(offsets[readings.wall.argmin()])
        doubt = "" if given or customary or shown else ", though the offset changes"
        note = f"Times state their own offset. Local time is {timezone_name(local)}{doubt}"
        return Zoning(local, offsets, Diagnostic(f"{note} (", TIMEZONE, ")."))

    implied = stated or customary
    if implied is None and not np.isnan(offsets).all():
        implied = _zone_of_offsets(readings, offsets, None)
        if implied is None and given is None:
            raise ProfileError("only some times state their offset. Set ", TIMEZONE, ".")
    source = f"{publisher.name} has them" if customary and not stated else "the file states"
    if given is not None:
        differs = implied is not None and implied != given
        reason = (
            f", as set, not {timezone_name(implied)} as {source}" if implied and differs else ""
        )
    elif implied is not None:
        reason = f", as {source}"
    else:
        reason = ", since the file states no zone"
    local = given or implied or UTC
    return Zoning(
        local,
        offsets,
        Diagnostic(f"Times are read in {timezone_name(local)}{reason} (", TIMEZONE, ")."),
    )


def stated_offsets(readings: Readings, lines: Sequence[int], given: tzinfo | None) -> Floats:
    """The offset that each row states, or NaN."""
    # CST is Chicago's unless the user's zone, such as Shanghai, calls itself that.
    year = (datetime(1970, 1, 1) + timedelta(seconds=readings.wall[0])).year
    seasons = [datetime(year, month, 15, tzinfo=given or UTC) for month in (1, 7)]
    own = {str(moment.tzname()).casefold(): moment.utcoffset() for moment in seasons}
    offsets = {}
    for label in dict.fromkeys(readings.zones):
        if (offset := own.get(label)) is not None:
            offsets[label] = offset.total_seconds()
        elif label in ABBREVIATIONS:
            offsets[label] = ABBREVIATIONS[label].hours * 3600
        elif (seconds := parse_offset(label)) is not None and find_timezone(label):
            offsets[label] = seconds
        elif not label or label in PREVAILING or find_timezone(label):
            offsets[label] = np.nan
        else:
            raise ProfileError(
                f"row {lines[readings.zones.index(label)]}: {quote(label)} is not a time zone. "
                "Write an offset such as +10:00, or remove it and set ",
                TIMEZONE,
                ".",
            )
    return np.array([offsets[label] for label in readings.zones], np.float64)


def zone_in(text: str) -> tzinfo | None:
    """The zone that a header names, as in ``Time (CET/CEST)`` or ``datetime_utc``."""
    for match in (*_OFFSET.finditer(text), *_IANA.finditer(text)):
        if zone := find_timezone(match[0]):
            return zone
    parts = words(text)
    if american := _AMERICAN.search(" ".join(parts)):
        parts = [f"{american[1][0]}{american[2][0]}t" if american[2] else american[1]]
    # Short names are also ordinary words, as in "date et heure", except at the end.
    names = [part for part in parts if len(part) in (3, 4) or part == parts[-1]]
    seasonal = {ABBREVIATIONS[name] for name in names if name in ABBREVIATIONS}
    prevailing = [PREVAILING[name] for name in names if name in PREVAILING]
    if prevailing or (len(seasonal) == 2 and len({each.zone for each in seasonal}) == 1):
        return parse_timezone(prevailing[0] if prevailing else seasonal.pop().zone)
    return fixed_zone(seasonal.pop().hours * 3600) if len(seasonal) == 1 else None


def _zone_in_titles(titles: Sequence[str]) -> tzinfo | None:
    """A title's zone counts only if it is said of the data, not of when the file was made."""
    for title in map(str.casefold, titles):
        declared = _DECLARATION.search(title) or _AMERICAN.search(title)
        if declared and (zone := zone_in(declared[0])):
            return zone
    return None


def _zone_of_rows(labels: Sequence[str]) -> tzinfo | None:
    named = {PREVAILING.get(label, label) for label in set(labels) - ABBREVIATIONS.keys()}
    zones = {find_timezone(name) for name in named if name and parse_offset(name) is None}
    if len(zones) > 1:
        raise ProfileError("the rows name more than one time zone. Choose one with ", WHERE, ".")
    return zones.pop() if zones else None


def _zone_of_offsets(readings: Readings, offsets: Floats, stated: tzinfo | None) -> tzinfo | None:
    """A zone that has the offsets which the rows state."""
    labels = sorted(set(readings.zones) & ABBREVIATIONS.keys() - {"gmt"})
    distinct = np.unique(offsets[~np.isnan(offsets)])
    candidates = [stated, *(find_timezone(ABBREVIATIONS[label].zone) for label in labels)]
    if len(distinct) == 1:
        candidates.append(fixed_zone(distinct[0]))
    else:
        alike = (each.zone for each in ABBREVIATIONS.values() if each.hours * 3600 == distinct[0])
        candidates += map(find_timezone, alike)
    return next(
        (zone for zone in candidates if zone and agrees(zone, readings.wall, offsets)), None
    )
