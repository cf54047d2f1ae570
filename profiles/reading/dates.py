"""Calendar dates in their many spellings, and whether the day or the month comes first.

Where several orders fit, dotted dates have the day first. Otherwise the order in which days follow
one another decides, or the publisher's. A two-digit year is last unless that settles otherwise.
"""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from profiles.curve import Floats
from profiles.diagnostics import DATE_ORDER, Diagnostic
from profiles.errors import ProfileError
from profiles.names import words
from rhc.text import quote

DAY = 86400.0
YEARS = range(1900, 2200)

_EPOCH = date(1970, 1, 1)
_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Dutch and Portuguese
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|(mo|di|mi|do|fr|sa|so)\.?,? +")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{1,4})\.?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)", re.ASCII)
_EAST_ASIAN = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]", re.ASCII)
_NAMED = re.compile(r"(?:(\d{1,4}) ?)?([a-z]+) ?(\d{1,4})(?: (\d{2,4}))?", re.ASCII)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Day(NamedTuple):
    """Three numbers as written, and the orders in which they might be meant."""

    fields: tuple[int, int, int]
    orders: tuple[str, ...]
    dotted: bool = False

    def midnight(self, order: str) -> float | None:
        """Seconds from 1970 to this day, or None if it is no date in that order."""
        if len(self.orders) == 1:
            order = self.orders[0]
        year, month, day = (self.fields[order.index(letter)] for letter in "ymd")
        if year < 100:
            year += 2000 if year < 70 else 1900
        if order not in self.orders or year not in YEARS or max(month, day) > 31:
            return None
        try:
            return (date(year, month, day) - _EPOCH).days * DAY
        except ValueError:
            return None


@lru_cache(maxsize=4096)
def parse_day(text: str) -> Day | None:
    """Text in lower case that has the shape of a date."""
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if match := _COMPACT.fullmatch(text) or _EAST_ASIAN.fullmatch(text):
        return Day((int(match[1]), int(match[2]), int(match[3])), ("ymd",))
    if match := _NUMERIC.fullmatch(text):
        fields = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return Day(fields, ("ymd",))
        if len(match[4]) not in (2, 4):
            return None
        short_year = ("ymd",) if len(match[1]) == len(match[4]) == 2 else ()
        return Day(fields, ("dmy", "mdy", *short_year), dotted=match[2] == ".")
    return _parse_named(text)


def month_number(name: str) -> int | None:
    return _MONTHS.get("".join(words(name)))


def _parse_named(text: str) -> Day | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", "", text)
    match = _NAMED.fullmatch(" ".join(words(text)))
    if match is None or match[2] not in _MONTHS or (match[1] is None) == (match[4] is None):
        return None
    day, year = (match[1], match[3]) if match[1] else (match[3], match[4])
    if len(day) == 4:
        day, year = year, day
    return Day((int(year), _MONTHS[match[2]], int(day)), ("ymd",))


def read_days(
    days: Sequence[Day], lines: Sequence[int], given: str | None, customary: str | None
) -> tuple[Floats, list[str]]:
    """Each day's midnight in seconds from 1970, and a note if the order was a judgement."""
    first_lines = dict(zip(reversed(days), reversed(lines), strict=True))
    distinct = sorted(first_lines, key=first_lines.__getitem__)
    readings = {
        order: [day.midnight(order) for day in distinct]
        for order in ([given] if given else _ORDER_NAMES)
    }
    valid = {
        order: [midnight for midnight in midnights if midnight is not None]
        for order, midnights in readings.items()
        if None not in midnights
    }
    if not valid:
        order = min(readings, key=lambda order: readings[order].count(None))
        day = distinct[readings[order].index(None)]
        how = f" with the {_ORDER_NAMES[order]}" if len(day.orders) > 1 else ""
        raise ProfileError(
            f"row {first_lines[day]}: {_spell(day)} is not a date{how} between {YEARS[0]} and "
            f"{YEARS[-1]}. Correct it",
            Diagnostic(", or change ", DATE_ORDER, ".") if given and how else ".",
        )
    order, notes = next(iter(valid)), list[str]()
    doubtful = next((day for day in distinct if len(day.orders) > 1), None)
    if doubtful and not given:
        order, reason = _choose_order(valid, doubtful, first_lines[doubtful], customary)
        notes = [Diagnostic(f"Dates are read {_ORDER_NAMES[order]}, {reason} (", DATE_ORDER, ").")]
    midnights = dict(zip(distinct, valid[order], strict=True))
    return np.array([midnights[day] for day in days]), notes


def _choose_order(
    readings: dict[str, list[float]], example: Day, line: int, customary: str | None
) -> tuple[str, str]:
    if len(readings) == 1:
        return next(iter(readings)), "as no other order fits them all"
    if example.dotted and "dmy" in readings and not _consecutive(readings.get("ymd", [])):
        return "dmy", "as dotted dates are"
    running = [order for order, midnights in readings.items() if _consecutive(midnights)]
    if len(running) == 1:
        return running[0], "as only then do the days follow one another"
    if customary in readings:
        return customary, "as the publisher writes them"
    if "dmy" not in readings or "mdy" not in readings or readings["dmy"] == readings["mdy"]:
        return next(iter(readings)), "with the year last"
    raise ProfileError(
        f"row {line}: the date {_spell(example)} could have the day or the month first, and "
        "nothing in the file settles it. Set ",
        DATE_ORDER,
        " to 'dmy' or 'mdy'.",
    )


def _consecutive(midnights: list[float]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(sorted(set(midnights)))]
    return 2 * steps.count(DAY) >= max(len(steps), 1)


def _spell(day: Day) -> str:
    separator = "." if day.dotted else "/" if len(day.orders) > 1 else "-"
    return quote(separator.join(f"{field:02}" for field in day.fields))
