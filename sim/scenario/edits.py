"""The keys of ``[[edit]]``. Their ranges are checked with the grid, as a file's are."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, create_model, field_validator, model_validator

from profiles.shapes import SHAPES
from rhc.grid.edits import Edit
from sim.scenario.section import Moment, Number, ReadingSettings, Section, Where

MAX_EDITS = 10_000
_LEAST_POWER_FACTOR = 0.01
_READING = ("column", "date", *ReadingSettings.model_fields)

if TYPE_CHECKING:
    _Ends = Section
else:  # "from" cannot be written as the name of a field
    _Ends = create_model("Ends", __base__=Section, **{"from": (str | None, None)})


class _Change(Section):
    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.model_dump(exclude_none=True).keys() <= {"id"}:
            keys = ", ".join(key for key in type(self).model_fields if key != "id")
            raise ValueError(f"this changes nothing; give one or more of {keys}")
        return self


class _Line(_Ends):
    to: str | None = None
    weight: Number | None = None
    resistance: Number | None = None
    reactance: Number | None = None
    charging: Number | None = None
    tap: Number | None = Field(default=None, gt=0)
    rating: Number | None = None
    emergency_rating: Number | None = None
    shift: Number | None = None


class AddLine(_Line):
    id: str | None = None
    like: str | None = None


class ChangeLine(_Line, _Change):
    id: str
    in_service: bool | None = None


class StartCost(Section):
    after_hours: Number
    cost: Number


class _Generator(Section):
    bus: str | None = None
    max: Number | None = None
    min: Number | None = None
    ramp: Number | None = None
    ramp_up: Number | None = None
    ramp_down: Number | None = None
    cost: Number | None = None
    fuel: str | None = None
    inertia_seconds: Number | None = None
    droop: Number | None = Field(default=None, gt=0, lt=1)
    min_up: Number | None = None
    min_down: Number | None = None
    start_cost: Number | None = None
    start_costs: tuple[StartCost, ...] | None = None
    start_minutes: Number | None = None
    initial_hours: Number | None = None
    must_run: bool | None = None
    min_mvar: Number | None = None
    max_mvar: Number | None = None
    voltage: Number | None = Field(default=None, gt=0)

    @field_validator("start_costs", mode="before")
    @classmethod
    def _is_a_list(cls, value: object) -> object:
        if not isinstance(value, list | tuple | None):
            raise ValueError(
                "give a list, as [{ after_hours = 8, cost = 900 }], or give one cost as start_cost"
            )
        return value


class AddGenerator(_Generator):
    id: str | None = None
    like: str | None = None


class ChangeGenerator(_Generator, _Change):
    id: str
    in_service: bool | None = None


class _Storage(Section):
    efficiency: Number | None = None
    efficiency_in: Number | None = None
    efficiency_out: Number | None = None
    standing_loss: Number | None = None
    initial_mwh: Number | None = None
    droop: Number | None = None
    cost: Number | None = Field(default=None, ge=0)


class AddStorage(_Storage):
    id: str | None = None
    bus: str
    mw: Number
    mwh: Number


class ChangeStorage(_Storage, _Change):
    id: str
    bus: str | None = None
    mw: Number | None = None
    mwh: Number | None = None


class _Load(ReadingSettings):
    where: Where | None = None  # type: ignore[assignment]  # an edit states only what it changes
    column: str | tuple[str, ...] | None = None
    date: Moment | None = None
    profile: str | None = Field(default=None, min_length=1)
    """The name of a shape, or a file."""
    mw: Number | None = Field(default=None, ge=-1e7, le=1e7)
    power_factor: Number | None = None
    noise_percent: Number | None = Field(default=None, ge=0, le=1e3)

    @field_validator("power_factor")
    @classmethod
    def _is_a_power_factor(cls, value: float | None) -> float | None:
        if value is not None and not _LEAST_POWER_FACTOR <= abs(value) <= 1:
            raise ValueError(
                f"give {_LEAST_POWER_FACTOR:g} to 1, as 0.95 for a lagging load or -0.95 for a "
                "leading one"
            )
        return value


class AddLoad(_Load):
    id: str | None = None
    bus: str


class ChangeLoad(_Load, _Change):
    id: str
    """The id of an added load, or else a bus."""


class AddShunt(Section):
    id: str | None = None
    bus: str
    mvar: Number = Field(ge=-1e7, le=1e7)


class ChangeShunt(_Change):
    id: str
    """The id of an added shunt, or else a bus."""
    bus: str | None = None
    mvar: Number | None = Field(default=None, ge=-1e7, le=1e7)


class EditSettings(Section):
    add_line: AddLine | None = None
    change_line: ChangeLine | None = None
    remove_line: str | None = None
    add_generator: AddGenerator | None = None
    change_generator: ChangeGenerator | None = None
    remove_generator: str | None = None
    add_storage: AddStorage | None = None
    change_storage: ChangeStorage | None = None
    remove_storage: str | None = None
    add_load: AddLoad | None = None
    change_load: ChangeLoad | None = None
    remove_load: str | None = None
    add_shunt: AddShunt | None = None
    change_shunt: ChangeShunt | None = None
    remove_shunt: str | None = None

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError(f"give each edit exactly one of {', '.join(type(self).model_fields)}")
        return self

    @property
    def edit(self) -> Edit:
        [(action, keys)] = self.model_dump(exclude_none=True).items()
        if not isinstance(keys, dict):
            return Edit(action, (("id", keys),))
        if "start_costs" in keys:
            steps = ((step["after_hours"], step["cost"]) for step in keys["start_costs"])
            keys["start_costs"] = tuple(sorted(steps))
        if profile := keys.pop("profile", None):
            keys["shape" if profile in SHAPES else "file"] = profile
        if "where" in keys:
            keys["where"] = tuple(keys["where"].items())
        if reading := tuple((key, keys.pop(key)) for key in _READING if key in keys):
            keys["reading"] = reading
        return Edit(action, tuple(keys.items()))


def with_profiles(edits: Any, change: Callable[[Any], object]) -> Any:
    """A copy of a list of edits, validated or not, with each load's ``profile`` changed."""

    def changed(action: str, keys: Any) -> Any:
        has_one = (
            action.endswith("_load") and isinstance(keys, dict) and keys.get("profile") is not None
        )
        return keys | {"profile": change(keys["profile"])} if has_one else keys

    if not isinstance(edits, list | tuple):
        return edits
    return [
        {action: changed(action, keys) for action, keys in edit.items()}
        if isinstance(edit, dict)
        else edit
        for edit in edits
    ]


EDIT_TABLES: dict[str, type[Section]] = {
    "edit": EditSettings,
    "add_line": AddLine,
    "change_line": ChangeLine,
    "add_generator": AddGenerator,
    "change_generator": ChangeGenerator,
    "start_costs": StartCost,
    "add_storage": AddStorage,
    "change_storage": ChangeStorage,
    "add_load": AddLoad,
    "change_load": ChangeLoad,
    "add_shunt": AddShunt,
    "change_shunt": ChangeShunt,
}
"""The keys that each table of an edit takes, by the table's name."""
