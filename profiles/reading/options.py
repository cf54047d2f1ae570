"""What the user says about a file, checked once."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from typing import Self

from profiles.diagnostics import TIMEZONE, Option
from profiles.errors import ProfileError
from profiles.names import fold
from profiles.reading.units import UNITS, Unit
from profiles.zones import parse_timezone
from rhc.text import quote, quoted_listing


@dataclass(frozen=True)
class Options:
    """Each setting overrides one guess. None leaves it to the file."""

    where: Mapping[str, str]
    timezone: tzinfo | None
    stamp: str | None
    unit: Unit | None
    date_order: str | None
    decimal: str | None
    sheet: str | None

    @classmethod
    def checked(
        cls,
        where: Mapping[str, str | float] | None,
        timezone: str | None,
        stamp: str | None,
        unit: str | None,
        date_order: str | None,
        decimal: str | None,
        sheet: str | int | None,
    ) -> Self:
        try:
            zone = None if timezone is None else parse_timezone(timezone)
        except ProfileError as error:
            raise ProfileError(TIMEZONE, f": {error}") from None
        unit = _one_of("unit", unit, UNITS)
        return cls(
            where={str(name): str(value) for name, value in (where or {}).items()},
            timezone=zone,
            stamp=_one_of("stamp", stamp, ("start", "end", "instant")),
            unit=None if unit is None else UNITS[unit],
            date_order=_one_of("date_order", date_order, ("dmy", "mdy", "ymd")),
            decimal=_one_of("decimal", decimal, (".", ",")),
            sheet=None if sheet is None else str(sheet),
        )


def _one_of(key: str, value: str | None, choices: Collection[str]) -> str | None:
    if value is None:
        return None
    for choice in choices:
        if fold(choice) == fold(value):
            return choice
    raise ProfileError(
        Option(key), f" is {quote(value)}, but must be one of {quoted_listing(choices)}."
    )
