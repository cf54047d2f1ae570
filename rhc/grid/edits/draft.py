"""A grid's records by id while edits are made to them, and what those mean for its series."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from rhc.errors import GridError
from rhc.grid.readers.ids import Record, by_id
from rhc.grid.readers.impedances import mvar_at_power_factor
from rhc.grid.readers.records import RAMP_KEYS, GridRecords
from rhc.grid.readers.wording import keyword, note
from rhc.text import encoding_hint, suggest

Keys: TypeAlias = Mapping[str, Any]
"""What an edit states, by the keys of a scenario."""

_POWER_FACTOR = 0.95
_UNITS = {
    **dict.fromkeys(("weight", "rating", "emergency_rating", "max", "min", "mw"), " MW"),
    **dict.fromkeys(("mwh", "initial_mwh"), " MWh"),
    **dict.fromkeys(("min_up", "min_down", "initial_hours"), " h"),
    **dict.fromkeys(("min_mvar", "max_mvar"), " Mvar"),
    "voltage": " per unit",
    **dict.fromkeys(RAMP_KEYS, " MW/min"),
    "standing_loss": " an hour",
    "cost": " per MWh",
    "shift": " rad",
}


class Edit(NamedTuple):
    action: str
    """Such as ``add_line``."""
    keys: tuple[tuple[str, Any], ...]
    """Its keys and values. A removal has only ``id``."""


class AddedLoad(NamedTuple):
    bus: str
    key: str
    """What messages call its table, as ``edit.DC``."""
    mw: float | None = None
    """Its peak. None is that of its file, until ``size_load`` says what that is."""
    shape: str | None = None
    """The name of a daily shape. With neither this nor a file, it follows the load around it."""
    file: str | None = None
    reading: tuple[tuple[str, Any], ...] = ()
    """The options for reading that file."""
    power_factor: float | None = None
    """Negative if leading. None takes the default."""
    noise_percent: float | None = None
    """None if it shares the noise of its bus's load."""


class AddedShunt(NamedTuple):
    bus: str
    mvar: float


@dataclass(frozen=True)
class Effects:
    """What the edits ask of the time series, of which a grid knows nothing."""

    loads: dict[str, AddedLoad] = field(default_factory=dict)
    """These are also in the load of their buses. Once it is built, each has its power factor."""
    followers: dict[str, tuple[str, float]] = field(default_factory=dict)
    """For an added generator, the one whose series it takes, and the factor on those."""
    removed: set[str] = field(default_factory=set)
    """The generators and stores that series may name, but that the grid no longer has."""
    priced_as: dict[str, str | None] = field(default_factory=dict)
    """Whose series of costs a generator takes, if not its own: None if an edit states its cost."""
    left_out: set[str] = field(default_factory=set)
    """The added generators and stores that have no size. Events may still name them."""


class Draft:
    """Ids are settled first, so that removing an element renames no other."""

    def __init__(self, records: GridRecords) -> None:
        self._records = records
        self.base = records.base
        self.buses = {bus.id: bus for bus in records.buses}
        self.lines = _named(records.lines)
        self.links = _named(records.links)
        self.generators = _named(records.generators)
        self.storage = _named(records.storage)
        self.shunts: dict[str, AddedShunt] = {}
        self.removed_stores: set[str] = set()
        self.added_units: set[str] = set()
        self.effects = Effects()
        self._stated_mvar = self._states_mvar()

    def records(self) -> GridRecords:
        buses, assumed = dict(self.buses), list(self._records.assumed)
        default = _POWER_FACTOR if self._states_mvar() else 1.0
        loads, units = self.effects.loads, list(self.generators.values())
        if default < 1 and not self._stated_mvar:
            # Where a case has no Mvar at all, limits of 0 only fill their columns.
            units = [
                replace(u, min_mvar=math.nan, max_mvar=math.nan)
                if u.min_mvar == u.max_mvar == 0
                else u
                for u in units
            ]
        if default < 1:
            unstated = [id_ for id_, load in loads.items() if not load.power_factor]
            note(assumed, f"Added loads have a power factor of {default:g}, lagging", unstated)
        for id_, load in loads.items():
            mw, factor = load.mw or 0.0, load.power_factor or default
            bus, mvar = buses[load.bus], mvar_at_power_factor(mw, factor)
            buses[bus.id] = replace(bus, load=bus.load + mw, load_mvar=bus.load_mvar + mvar)
            loads[id_] = load._replace(power_factor=factor)
        for shunt in self.shunts.values():
            bus = buses[shunt.bus]
            buses[bus.id] = replace(bus, shunt_mvar=bus.shunt_mvar + shunt.mvar)
        return replace(
            self._records,
            buses=list(buses.values()),
            lines=list(self.lines.values()),
            generators=units,
            storage=list(self.storage.values()),
            assumed=assumed,
        )

    def _states_mvar(self) -> bool:
        """Whether some load or generator has a Mvar figure or limit other than zero."""
        live = {bus.id: bus for bus in self.buses.values() if bus.in_service}
        figures = [bus.load_mvar for bus in live.values()]
        for unit in self.generators.values():
            figures += (unit.mvar, unit.min_mvar, unit.max_mvar) if unit.bus in live else ()
        for load in self.effects.loads.values():
            figures.append(mvar_at_power_factor(load.mw or 0.0, load.power_factor or 1.0))
        return any(abs(figure) > 0 for figure in figures)

    def bus_of_own(self, noun: str, name: str) -> str:
        """The bus that names the case's own load or shunt, where no added one has this id."""
        try:
            return self.bus(name)
        except GridError as error:
            raise GridError(f'no added {noun} has the id "{name}", and {error}') from None

    def bus(self, name: str) -> str:
        """The id of the bus with this id or name."""
        named = [bus.id for bus in self.buses.values() if keyword(bus.name) == keyword(name)]
        id_ = named[0] if name not in self.buses and len(named) == 1 else self.find("bus", name)
        if not self.buses[id_].in_service:
            raise GridError(f"bus {id_} is isolated; choose one that is in service")
        return id_

    def find(self, noun: str, name: str) -> str:
        """The id of an element, as written or in any spelling that only it has."""
        ids = self._ids()[noun]
        alike = [name] if name in ids else [id_ for id_ in ids if keyword(id_) == keyword(name)]
        if len(alike) == 1:
            return alike[0]
        kind = next((kind for kind, others in self._ids().items() if name in others), None)
        fix = f"that id belongs to a {kind}" if kind else suggest(name, ids)
        raise GridError(
            f'the grid has no {noun} "{name}"; {fix}{encoding_hint(ids, "grid.encoding")}'
        )

    def new_id(self, keys: Keys, stem: str, *nouns: str) -> str:
        """The id that an edit gives, or else the stem, with "#2" on a repeat."""
        taken = {id_: noun for noun in nouns for id_ in self._ids()[noun]}
        if (id_ := keys.get("id")) in taken:
            raise GridError(f'the grid already has a {taken[id_]} "{id_}"; choose another id')
        numbered = (f"{stem}#{number}" for number in range(2, len(taken) + 3))
        return str(id_ or next(each for each in (stem, *numbered) if each not in taken))

    def _ids(self) -> dict[str, Collection[str]]:
        return {
            "line": self.lines,
            "link": self.links,
            "generator": self.generators,
            "store": self.storage,
            "load": self.effects.loads,
            "bus": self.buses,
            "shunt": self.shunts,
        }


def require(keys: Keys, *needed: str) -> None:
    for key in needed:
        if key not in keys:
            raise GridError(f"{key} is missing; add it, or name an element to copy in like")


def stated(keys: Keys, *said: str, opening: str = ", with ") -> str:
    """The keys that a sentence has not yet ``said``, with their units."""
    rest = {key: value for key, value in keys.items() if key not in ("id", "like", *said)}
    words = [f"{key} = {_spelt(value)}{_UNITS.get(key, '')}" for key, value in rest.items()]
    return opening + ", ".join(words) if words else ""


def _spelt(value: object) -> str:
    if isinstance(value, tuple):
        return " and ".join(f"{cost:g} after {hours:g} h off" for hours, cost in value) or "none"
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def _named(records: list[Record]) -> dict[str, Record]:
    return {id_: replace(record, id=id_) for id_, record in by_id(records).items()}
