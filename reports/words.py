"""Numbers as a reader sees them. A figure that does not exist is a dash."""

import math
import re
from collections.abc import Sequence

from rhc import text

ABSENT = "–"

_MOST_DECIMALS = 9
_PAST = (
    (r" slips a pole and trips$", " slipped a pole and tripped"),
    (r" trips( on overload)?$", r" tripped\1"),
    (r" returns$", " returned"),
    (r" waits to synchronise ", " waited to synchronise "),
    (r" closes( \(|$)", r" closed\1"),
    (r" and stays open ", " and stayed open "),
    (r"^The end of: Load at (.*) steps by (\S+ MW)$", r"The step of \2 at \1 ended"),
    (r" steps by ", " stepped by "),
    (r" is (derated|scaled|faulted) ", r" was \1 "),
)


def fixed(value: float, decimals: int, unit: str = "", *, limit: float | None = None) -> str:
    """A value to some decimals, or more where rounding would put it on a limit it is not on."""
    if not math.isfinite(value):
        return ABSENT
    while value != limit and round(value, decimals) == limit and decimals < _MOST_DECIMALS:
        decimals += 1
    return f"{value:z,.{decimals}f}{unit}"


def amount(value: float, unit: str = "", digits: int = 3) -> str:
    """A value to some significant digits, but with every digit before the point."""
    if not math.isfinite(value) or value == 0:
        return fixed(value, 0, unit)
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return fixed(value, min(max(digits - 1 - magnitude, 0), _MOST_DECIMALS), unit)


def degrees(radians: float) -> str:
    return fixed(math.degrees(radians), 1, "°", limit=0)


def percent(share: float) -> str:
    return fixed(100 * share, 1, "%", limit=100)


def chance(share: float) -> str:
    """A probability, which may be far below one per cent or just short of certain."""
    if 0.995 <= share < 1:
        return percent(share)
    return amount(100 * share, "%", digits=2)


def megawatts(value: float) -> str:
    """Power, rounded as in the horizons' notes, beside which it is read."""
    return text.megawatts(value or 0.0) if math.isfinite(value) else ABSENT


def megavars(value: float) -> str:
    return amount(value, " Mvar", digits=2)


def rating(value: float, unit: str = "MW") -> str:
    """A rating or a capacity, which is the user's own figure and so keeps its decimals."""
    return f"{round(value, 2):,.10g} {unit}" if math.isfinite(value) else ABSENT


def megawatt_hours(value: float) -> str:
    return amount(value, " MWh")


def hertz(value: float) -> str:
    return fixed(value, 3, " Hz")


def duration(seconds: float) -> str:
    if seconds >= 7200:
        return f"{round(seconds / 3600, 2):,g} hours"
    if seconds >= 120:
        return f"{round(seconds / 60, 1):g} minutes"
    return amount(seconds, " s") if seconds >= 1 else amount(1000 * seconds, " ms")


def setting(value: float | str) -> str:
    """The value of a key, as it would be typed."""
    return value if isinstance(value, str) else f"{value:.12g}"


def count(number: float, noun: str, plural: str | None = None) -> str:
    return f"{int(number):,} {noun if number == 1 else plural or noun + 's'}"


def series(items: Sequence[str], most: int = 5) -> str:
    """As in "a, b and c", or "a, b and 7 more"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."


def past(description: str) -> str:
    """An event's description as a clause in the past tense."""
    for pattern, replacement in _PAST:
        description = re.sub(pattern, replacement, description)
    return description[:1].lower() + description[1:]
