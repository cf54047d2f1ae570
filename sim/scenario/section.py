"""What every table of a scenario has in common."""

import datetime
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Strict

from rhc.text import codec_name


def _written_out(value: object) -> object:
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value


def in_any_case(value: object) -> object:
    """Our own words, and not the name of a user's class."""
    ours = isinstance(value, str) and ":" not in value and not value.startswith("<")
    return str(value).strip().lower() if ours else value


Number = Annotated[float, Strict()]
Whole = Annotated[int, Strict()]
Moment = Annotated[str, BeforeValidator(_written_out)]
Encoding = Annotated[str, AfterValidator(codec_name)]
Where = dict[str, Moment | tuple[Moment, ...]]
_Words = TypeVar("_Words")
Choice = Annotated[_Words, BeforeValidator(in_any_case)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


class ReadingSettings(Section):
    """Each overrides one of the profile reader's guesses."""

    where: Where = {}
    timezone: str | None = None
    stamp: str | None = None
    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: Encoding | None = None

    @property
    def reading(self) -> dict[str, Any]:
        return self.model_dump(include=set(ReadingSettings.model_fields))
