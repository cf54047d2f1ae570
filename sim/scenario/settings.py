"""Every key of a scenario, with its type, its range and its default."""

from collections import Counter
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from rhc.security.criteria import KEPT, REPORTED, Kept, Reported
from rhc.text import quote, suggest
from sim.scenario.edits import MAX_EDITS, EditSettings
from sim.scenario.section import (
    Choice,
    Encoding,
    Moment,
    Number,
    ReadingSettings,
    Section,
    Whole,
    in_any_case,
)

MAX_HOURS = 2 * 366 * 24
MAX_EVENTS = 10_000
DEFAULT_EPSILON = 1e-3
_FASTEST_AGC_SECONDS = 8
FILTERS = ("load.where.", "generation.where.", "load.map.")
ACTIONS = (
    "trip_line",
    "trip_generator",
    "trip_link",
    "load_step",
    "derate_line",
    "scale_noise",
    "fault",
)
COMMITMENTS = ("auto", "all")
"""What ``generation.commitment`` takes besides a file."""


_Megawatts = Annotated[Number, Field(ge=0, le=1e7)]
_PerUnit = Annotated[Number, Field(gt=0, lt=2)]
_Security = Literal[Kept, "all", "none"]
_Margin = Literal[Reported, "all", "none"]


class GridSettings(Section):
    case: str
    dynamics: str | None = None
    limits: Choice[Literal["rating", "angle"]] = "rating"
    encoding: Encoding | None = None
    voltage_band: tuple[_PerUnit, _PerUnit] | None = None

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.voltage_band is not None and self.voltage_band[0] >= self.voltage_band[1]:
            raise ValueError(
                "voltage_band has to rise; give the lowest voltage first, as [0.95, 1.05]"
            )
        return self


class DynamicsSettings(Section):
    """The fields of ``rhc.grid.dynamics.Dynamics``, whose default stands in for None."""

    inertia_seconds: Number | None = Field(default=None, ge=1e-3, le=1e3)
    droop: Number | None = Field(default=None, ge=1e-4, le=1)
    load_inertia_seconds: Number | None = Field(default=None, ge=1e-4, le=1e3)
    load_damping: Number | None = Field(default=None, ge=1e-3, le=1e3)
    bare_bus_percent: Number | None = Field(default=None, ge=1e-4, le=100)
    frequency: Number | None = Field(default=None, ge=1, le=1e3)
    inertia_scale: Number | None = Field(default=None, ge=1e-3, le=1e3)


class TimeSettings(Section):
    start: Moment | None = None
    hours: Number | None = Field(default=None, ge=1 / 60, le=MAX_HOURS)
    horizon_minutes: Number = Field(default=5.0, ge=1, le=60)


class LoadSettings(ReadingSettings):
    profile: str | None = None
    column: str | tuple[str, ...] | None = None
    map: dict[str, str | tuple[str, ...]] = {}
    date: Moment | None = None
    basis: Choice[Literal["peak", "mw"]] | None = None
    scale: Number = Field(default=1.0, gt=0, le=1e3)
    by: Choice[Literal["total", "area", "bus"]] | None = None


class GenerationSettings(ReadingSettings):
    commitment: str | None = None
    availability: str | None = None
    must_take: str | None = None
    schedule: str | None = None
    links: str | None = None
    costs: str | None = None
    inflow: str | None = None
    ramps: bool = True

    def file(self, role: str) -> str | None:
        """The series that is named for a role, if any."""
        named: str | None = getattr(self, role)
        return None if role == "commitment" and named in COMMITMENTS else named


class OperationSettings(Section):
    """A default of None depends on ``generation.commitment``."""

    look_ahead_minutes: Number | None = Field(default=None, ge=0, le=24 * 60)
    storage: bool | None = None
    fast_starts: bool | None = None
    reserve: Choice[Literal["grid", "largest_unit"]] | _Megawatts | None = None
    reserve_down: Choice[Literal["grid"]] | _Megawatts | None = None
    replan_hours: Number = Field(default=4.0, ge=0, le=MAX_HOURS)
    security: _Security | tuple[_Security, ...] = "none"
    margins: _Margin | tuple[_Margin, ...] = "all"
    frequency_limit: Number | None = Field(default=None, ge=0.01, le=30)
    rocof_limit: Number = Field(default=1.0, ge=0.01, le=1e3)
    voltage_margin: Number = Field(default=0.05, ge=0, le=1)
    clearing_ms: Number = Field(default=100.0, ge=10, le=1e3)
    lost_load_cost: Number = Field(default=10_000.0, gt=0, le=1e7)
    voltage_control: Choice[Literal["optimal", "case"]] | None = None

    @field_validator("security", "margins", mode="before")
    @classmethod
    def _known_words(cls, value: object, info: ValidationInfo) -> object:
        known = [*(KEPT if info.field_name == "security" else REPORTED), "all", "none"]
        words = [in_any_case(w) for w in (value if isinstance(value, list | tuple) else [value])]
        for word in words:
            if word not in known:
                raise ValueError(f"{quote(str(word))} is unknown; {suggest(str(word), known)}")
        if "none" in words and len(set(words)) > 1:
            raise ValueError('"none" stands alone; leave it out of the list')
        return tuple(words) if len(words) > 1 else next(iter(words), "none")


class ForecastSettings(Section):
    method: Choice[Literal["persistence", "trend", "column", "noisy", "perfect"]] = "persistence"
    column: str | None = None
    percent: Number = Field(default=1.0, ge=0, le=100)
    correlation_minutes: Number = Field(default=30.0, gt=0, le=1e5)
    error: Choice[Literal["measured", "stated", "none"]] | None = None


class ControlSettings(Section):
    method: str = "safest"
    epsilon: Number | None = Field(default=None, ge=1e-20, le=0.5)
    r: Number | None = Field(default=None, ge=0, le=100)
    flow: Choice[Literal["exact", "paper"]] = "exact"
    tolerance: Number = Field(default=1e-4, ge=1e-9, le=0.1)

    _method_in_any_case = field_validator("method", mode="before")(in_any_case)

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
    correlation_km: Number = Field(default=32.0, ge=0)
    load_correlation: Number = Field(default=0.0, ge=0, le=1)


class SheddingStage(Section):
    below_hz: Number = Field(gt=0, le=30)
    percent: Number = Field(gt=0, le=100)


class LineProtection(Section):
    loading: Number = Field(ge=0.1, le=100)
    seconds: Number = Field(ge=0, le=86_400)


class PlantSettings(Section):
    model: Choice[Literal["ac", "machines", "swing"]] | None = None
    agc_seconds: Number | None = Field(default=None, ge=0, le=1e5)
    load_shedding: tuple[SheddingStage, ...] | None = Field(default=None, max_length=20)
    line_protection: LineProtection | None = None
    seed: Whole = Field(default=0, ge=0, lt=2**64)
    replica: Whole = Field(default=0, ge=0, lt=2**32)
    step_seconds: Number | None = Field(default=None, ge=1e-4, le=10)

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if sum(stage.percent for stage in self.load_shedding or ()) > 100 + 1e-9:
            raise ValueError("the stages of load_shedding add up to over 100%; give each its own")
        if self.agc_seconds and self.agc_seconds < _FASTEST_AGC_SECONDS:
            raise ValueError(
                f"agc_seconds is {self.agc_seconds:g}, but AGC acts only every 4 s; "
                f"give at least {_FASTEST_AGC_SECONDS}, or 0 for none"
            )
        return self


class LoadStep(Section):
    bus: str
    mw: Number = Field(ge=-1e7, le=1e7)


class Derating(Section):
    line: str
    factor: Number = Field(ge=1e-3, le=10)


class Fault(Section):
    bus: str
    ms: Number = Field(ge=1, le=2000)
    trip_line: str | None = None


class EventSettings(Section):
    name: str | None = Field(default=None, min_length=1, max_length=200)
    at: Moment
    until: Moment | None = None
    minutes: Number | None = Field(default=None, ge=1 / 60, le=60 * MAX_HOURS)
    planned: bool = False
    trip_line: str | None = None
    trip_generator: str | None = None
    trip_link: str | None = None
    load_step: LoadStep | None = None
    derate_line: Derating | None = None
    scale_noise: Number | None = Field(default=None, ge=0, le=1e3)
    fault: Fault | None = None

    @field_validator("name")
    @classmethod
    def _fits_in_a_key(cls, name: str | None) -> str | None:
        if name and (set(name) & set(".=") or name != name.strip()):
            raise ValueError('a name goes into keys, so leave out ".", "=" and spaces at its ends')
        return name

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if sum(getattr(self, action) is not None for action in ACTIONS) != 1:
            raise ValueError(f"give each event exactly one of {', '.join(ACTIONS)}")
        if self.fault and self.planned:
            raise ValueError("a fault cannot be planned; leave out planned")
        ends = [key for key in ("until", "minutes") if getattr(self, key) is not None]
        if len(ends) > 1:
            raise ValueError("until and minutes both say when the event ends; keep one")
        if self.fault and ends and self.fault.trip_line is None:
            raise ValueError(
                f"a fault lasts for its ms, and {ends[0]} says when its trip_line returns; "
                f"leave out {ends[0]}, or add fault.trip_line"
            )
        return self


class VariantSettings(Section):
    name: str = Field(min_length=1, max_length=200)
    set: dict[str, Any] = {}
    event: tuple[EventSettings, ...] = Field(default=(), max_length=MAX_EVENTS)
    edit: tuple[EditSettings, ...] = Field(default=(), max_length=MAX_EDITS)


class Settings(Section):
    grid: GridSettings
    dynamics: DynamicsSettings = DynamicsSettings()
    time: TimeSettings = TimeSettings()
    load: LoadSettings = LoadSettings()
    generation: GenerationSettings = GenerationSettings()
    operation: OperationSettings = OperationSettings()
    forecast: ForecastSettings = ForecastSettings()
    control: ControlSettings = ControlSettings()
    noise: NoiseSettings = NoiseSettings()
    plant: PlantSettings = PlantSettings()
    event: tuple[EventSettings, ...] = Field(default=(), max_length=MAX_EVENTS)
    edit: tuple[EditSettings, ...] = Field(default=(), max_length=MAX_EDITS)
    variant: tuple[VariantSettings, ...] = ()

    @field_validator("event")
    @classmethod
    def _distinct_names(cls, events: tuple[EventSettings, ...]) -> tuple[EventSettings, ...]:
        for name, count in Counter(event.name for event in events if event.name).most_common(1):
            if count > 1:
                raise ValueError(f'{count} events have the name "{name}"; give each its own')
        return events

    def by_key(self, *, defaults: bool = True) -> dict[str, Any]:
        """What bears on a run, by the keys that ``--set`` takes."""
        sections = self.model_dump(
            mode="json", exclude={"variant"}, exclude_none=True, exclude_defaults=not defaults
        )
        events, edits = sections.pop("event", []), sections.pop("edit", [])
        values = {f"{name}.{key}": v for name, keys in sections.items() for key, v in keys.items()}
        return values | {"event": events} | ({"edit": edits} if edits else {})


KEYS = {
    f"{name}.{key}": field.annotation
    for name, section in Settings.model_fields.items()
    if isinstance(section.annotation, type) and issubclass(section.annotation, Section)
    for key, field in section.annotation.model_fields.items()
}
"""The type of each ``section.key``."""
