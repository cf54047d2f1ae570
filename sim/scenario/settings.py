"""Every key of a scenario, with its type, its range and its default."""

import datetime
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    field_validator,
    model_validator,
)

MAX_HOURS = 2 * 366 * 24
MAX_EVENTS = 10_000
DEFAULT_EPSILON = 1e-3
FILTERS = ("load.where.", "generation.where.")
ACTIONS = ("trip_line", "trip_generator", "load_step", "derate_line", "scale_noise")


def _written_out(value: object) -> object:
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value


def _in_any_case(value: object) -> object:
    """Our own words, and not the name of a user's class."""
    ours = isinstance(value, str) and ":" not in value and not value.startswith("<")
    return str(value).strip().lower() if ours else value


Number = Annotated[float, Strict()]
Whole = Annotated[int, Strict()]
Moment = Annotated[str, BeforeValidator(_written_out)]
_Words = TypeVar("_Words")
Choice = Annotated[_Words, BeforeValidator(_in_any_case)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


class GridSettings(Section):
    case: str
    dynamics: str | None = None
    limits: Choice[Literal["rating", "angle"]] = "rating"


class DynamicsSettings(Section):
    """The fields of ``rhc.grid.dynamics.Dynamics``, whose default stands in for None."""

    inertia_seconds: Number | None = Field(default=None, ge=1e-3, le=1e3)
    droop: Number | None = Field(default=None, ge=1e-4, le=1)
    load_inertia_seconds: Number | None = Field(default=None, ge=1e-4, le=1e3)
    load_damping: Number | None = Field(default=None, ge=1e-3, le=1e3)
    bare_bus_percent: Number | None = Field(default=None, ge=1e-4, le=100)
    frequency: Number | None = Field(default=None, ge=1, le=1e3)


class TimeSettings(Section):
    start: Moment | None = None
    hours: Number | None = Field(default=None, ge=1 / 60, le=MAX_HOURS)
    horizon_minutes: Number = Field(default=5.0, ge=1, le=60)


class ReadingSettings(Section):
    """Each overrides one of the profile reader's guesses."""

    where: dict[str, Moment] = {}
    timezone: str | None = None
    stamp: str | None = None
    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    @property
    def reading(self) -> dict[str, Any]:
        return self.model_dump(include=set(ReadingSettings.model_fields))


class LoadSettings(ReadingSettings):
    profile: str | None = None
    column: str | None = None
    basis: Choice[Literal["peak", "mw"]] | None = None
    scale: Number = Field(default=1.0, gt=0, le=1e3)
    by: Choice[Literal["total", "area", "bus"]] | None = None


class GenerationSettings(ReadingSettings):
    commitment: str | None = None
    availability: str | None = None
    must_take: str | None = None
    schedule: str | None = None
    links: str | None = None
    ramps: bool = True


class ForecastSettings(Section):
    method: Choice[Literal["persistence", "trend", "column", "noisy", "perfect"]] = "persistence"
    column: str | None = None
    percent: Number = Field(default=1.0, ge=0, le=100)
    correlation_minutes: Number = Field(default=30.0, gt=0, le=1e5)
    error: Choice[Literal["measured", "stated", "none"]] | None = None


class ControlSettings(Section):
    method: str = "safest"
    epsilon: Number | None = Field(default=None, gt=0, le=0.5)
    r: Number | None = Field(default=None, ge=0, le=100)
    flow: Choice[Literal["exact", "paper"]] = "exact"
    tolerance: Number = Field(default=1e-4, ge=1e-9, le=0.1)

    _method_in_any_case = field_validator("method", mode="before")(_in_any_case)

    @model_validator(mode="after")
    def _one_risk_level(self) -> Self:
        if self.epsilon is not None and self.r is not None:
            raise ValueError("control.epsilon and control.r say the same thing; keep one")
        return self

    @property
    def deviations(self) -> float:
        """r, as given or as the one-sided normal quantile of ε."""
        return abs(NormalDist().inv_cdf(self.promise)) if self.r is None else self.r

    @property
    def promise(self) -> float:
        """ε, as given or as r implies it."""
        return (self.epsilon or DEFAULT_EPSILON) if self.r is None else NormalDist().cdf(-self.r)


class NoiseSettings(Section):
    model: Choice[Literal["ou", "white"]] | None = None
    percent: Number | None = Field(default=None, ge=0, le=1e3)
    seconds: Number = Field(default=10.0, ge=1e-2, le=1e5)


class PlantSettings(Section):
    seed: Whole = Field(default=0, ge=0, lt=2**64)
    replica: Whole = Field(default=0, ge=0, lt=2**32)
    step_seconds: Number | None = Field(default=None, ge=1e-4, le=10)


class LoadStep(Section):
    bus: str
    mw: Number = Field(ge=-1e7, le=1e7)


class Derating(Section):
    line: str
    factor: Number = Field(ge=1e-3, le=10)


class EventSettings(Section):
    at: Moment
    until: Moment | None = None
    planned: bool = False
    trip_line: str | None = None
    trip_generator: str | None = None
    load_step: LoadStep | None = None
    derate_line: Derating | None = None
    scale_noise: Number | None = Field(default=None, ge=0, le=1e3)

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if sum(getattr(self, action) is not None for action in ACTIONS) != 1:
            raise ValueError(f"give each event exactly one of {', '.join(ACTIONS)}")
        return self


class VariantSettings(Section):
    name: str = Field(min_length=1, max_length=200)
    set: dict[str, Any] = {}
    event: tuple[EventSettings, ...] = Field(default=(), max_length=MAX_EVENTS)


class Settings(Section):
    grid: GridSettings
    dynamics: DynamicsSettings = DynamicsSettings()
    time: TimeSettings = TimeSettings()
    load: LoadSettings = LoadSettings()
    generation: GenerationSettings = GenerationSettings()
    forecast: ForecastSettings = ForecastSettings()
    control: ControlSettings = ControlSettings()
    noise: NoiseSettings = NoiseSettings()
    plant: PlantSettings = PlantSettings()
    event: tuple[EventSettings, ...] = Field(default=(), max_length=MAX_EVENTS)
    variant: tuple[VariantSettings, ...] = ()

    def by_key(self, *, defaults: bool = True) -> dict[str, Any]:
        """What bears on a run, by the keys that ``--set`` takes."""
        sections = self.model_dump(
            mode="json", exclude={"variant"}, exclude_none=True, exclude_defaults=not defaults
        )
        events = sections.pop("event", [])
        values = {f"{name}.{key}": v for name, keys in sections.items() for key, v in keys.items()}
        return values | {"event": events}


KEYS = {
    f"{name}.{key}": field.annotation
    for name, section in Settings.model_fields.items()
    if isinstance(section.annotation, type) and issubclass(section.annotation, Section)
    for key, field in section.annotation.model_fields.items()
}
"""The type of each ``section.key``."""
