"""What each generator and link may do through time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from profiles.curve import Curve
from profiles.errors import ProfileError
from profiles.profile import Profile
from rhc.arrays import Floats, Ints, Mask
from rhc.grid.cost import Cost
from rhc.grid.model import Grid
from rhc.text import quoted_listing
from sim.errors import ScenarioError
from sim.inputs.clock import Clock
from sim.inputs.files import blame
from sim.inputs.names import Names
from sim.inputs.notes import Caveat
from sim.inputs.signal import Feed, Signal, curve_around, day_ahead_curve


@dataclass(frozen=True)
class UnitSource:
    """A profile with a column a generator or link."""

    role: str
    """Its key under ``[generation]``, or "reserve" or "ratings" for those of the grid itself."""
    actual: Profile
    day_ahead: Profile | None = None
    needs_day_ahead: bool = False
    """Whether ``day_ahead`` is the forecast itself, and so has to cover the run."""
    signed: bool = False
    """Whether a unit draws power while its series is below 0, which otherwise counts as 0."""
    of_grid: bool = False
    """Whether it is the grid's own, and not a file that the scenario names."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Generation:
    commitment: Signal
    """A unit runs in a horizon if its mean is ½ or more."""
    availability: Signal
    schedule: Signal
    links: Signal
    must_take: Mask
    weather_driven: Mask
    reserve: tuple[Curve, ...] = ()
    """The MW of each of ``Grid.reserve_products``. Without those, they are all upward."""
    least_available: Floats | None = None
    """By generator, the MW below 0 that ``availability`` may fall to. None is 0 for all."""
    costs: Signal | None = None
    """Each generator's price a MWh, where any follows a series. The base is its own."""
    inflow: Signal | None = None
    """MW by generator, where any store has an inflow."""
    dispatched_links: Mask | None = None
    """The HVDC links that the scheduler sets. The others follow ``links``, as all do for None."""

    def surcharge(self, start: float, end: float) -> Floats:
        """What each generator's MWh costs above its own price, over a period."""
        if self.costs is None:
            return np.zeros(len(self.must_take))
        return self.costs.mean(start, end) - self.costs.base

    @property
    def highest_surcharge(self) -> Floats | float:
        if self.costs is None:
            return 0.0
        highest = self.costs.combine(feed.actual.opening.max(axis=0) for feed in self.costs.feeds)
        return highest - self.costs.base

    def mean_inflow(self, start: float, end: float) -> Floats:
        """MW by generator."""
        return (
            self.inflow.mean(start, end).clip(0) if self.inflow else np.zeros(len(self.must_take))
        )

    @property
    def can_run(self) -> Mask:
        can_run: Mask = (self.commitment.base > 0) | self.commitment.fed
        return can_run

    def bounded(self, available: Floats) -> Floats:
        """Cut the series of ``availability`` to between each unit's least and its maximum."""
        least = 0.0 if self.least_available is None else self.least_available
        most = self.availability.base
        return np.where(self.availability.fed, np.minimum(np.maximum(available, least), most), most)


def with_series_costs(grid: Grid, sources: Sequence[UnitSource]) -> Grid:
    """The grid in which a generator that has only a series of costs has a cost to follow it."""
    units, names = grid.generators, Names("generator", grid.generators.ids)
    named = {
        names.get(name) for each in sources if each.role == "costs" for name in each.actual.names
    }
    if not any(cost is None and unit in named for unit, cost in enumerate(units.costs)):
        return grid
    free = Cost(polynomial=(0.0, 0.0))
    costs = (cost or (free if unit in named else None) for unit, cost in enumerate(units.costs))
    return replace(grid, generators=replace(units, costs=tuple(costs)))


def generation_signals(
    sources: Sequence[UnitSource],
    grid: Grid,
    clock: Clock,
    notes: list[str],
    *,
    sets_links: bool = False,
) -> Generation:
    """Where two sources give a unit's output, the later one counts.

    ``sets_links`` says whether a link with limits is dispatched, unless the user gives its flow.
    """
    units = grid.generators
    sources = [source for source in sources if source.role != "inflow" or len(grid.stores)]
    columns = {s: _elements(s, grid, notes) for s in sources if s.role != "reserve"}
    outputs = [source for source in sources if source.role in ("availability", "must_take")]
    owner = {unit: source for source in outputs for unit in columns[source]}
    limited, must_take = np.zeros((2, len(units)), np.bool_)
    limited[list(owner)] = True
    must_take[[unit for unit, source in owner.items() if source.role == "must_take"]] = True
    unknown = limited & np.array([not fuel for fuel in units.fuels], np.bool_)
    if grid.commitment is not None:
        # Weather has no up and down times.
        unknown &= np.isnan(grid.commitment.min_up) & np.isnan(grid.commitment.min_down)
    weather_driven = units.weather_driven | unknown

    def note(statement: str, which: Mask, kind: type[str] = Caveat) -> None:
        if which.any():
            ids = quoted_listing(np.array(units.ids)[which].tolist(), 6)
            notes.append(kind(f"{statement}: {ids}."))

    def plan(role: str, base: Floats) -> Signal:
        given = [source for source in sources if source.role == role]
        return Signal(base, tuple(_feed(s, columns[s], clock, notes, steps=True) for s in given))

    feeds = []
    for source in outputs:
        for known in (False, True):
            own = columns[source].items()
            part = {u: name for u, name in own if owner[u] is source and weather_driven[u] != known}
            feeds += [_feed(source, part, clock, notes, known=known)] if part else []
    lowest, highest = _extremes(feeds, len(units), clock)
    note("Series above a unit's maximum are cut to it", highest > 1.001 * units.maximum + 1e-9)
    peak, least = np.full(len(units), np.nan), np.zeros(len(units))
    for unit, source in owner.items():
        values = source.actual.select([columns[source][unit]]).values
        peak[unit], least[unit] = np.nanmax(values), np.nanmin(values, initial=0) * source.signed
    note("Series below 0 MW count as 0", (lowest < 0) & (least == 0))
    note(
        "These series never pass 1 and are read as MW, not as a share of capacity",
        (peak > 0) & (peak <= 1) & (units.maximum >= 10),
    )
    note("Units with a series of output and no stated fuel are forecast like wind", unknown, str)

    schedule = plan("schedule", units.output)
    switched_on = (limited | schedule.fed) & ~units.in_service
    commitment = plan("commitment", (units.in_service | switched_on).astype(np.float64))
    woken = switched_on & ~commitment.fed
    note("Units that the case has off run, as a series names them", woken, str)
    if schedule.feeds:
        left = units.in_service & ~schedule.fed
        note("Units that the schedule leaves out are planned at their output in the case", left)
    costs = plan("costs", np.array([cost.first_price if cost else 0.0 for cost in units.costs]))
    note("These units' prices follow a series, in place of their own", costs.fed, str)
    inflow = plan("inflow", np.zeros(len(units)))
    note("An inflow below 0 MW counts as 0", _extremes(inflow.feeds, len(units), clock)[0] < 0)
    dispatched = (grid.links.limits[0] < grid.links.limits[1]) & sets_links
    for source in (each for each in sources if each.role == "links" and not each.of_grid):
        dispatched[list(columns[source])] = False
    return Generation(
        costs=costs if costs.feeds else None,
        inflow=inflow if inflow.feeds else None,
        dispatched_links=dispatched if dispatched.any() else None,
        commitment=commitment,
        availability=Signal(units.maximum, tuple(feeds)),
        schedule=schedule,
        links=plan("links", grid.links.flow),
        must_take=must_take,
        weather_driven=weather_driven,
        reserve=_reserve([s.actual for s in sources if s.role == "reserve"], grid, clock, notes),
        least_available=least if least.any() else None,
    )


def _reserve(
    products: Sequence[Profile], grid: Grid, clock: Clock, notes: list[str]
) -> tuple[Curve, ...]:
    try:
        return tuple(curve_around(product, clock, steps=True) for product in products)
    except ProfileError:
        notes.append(
            Caveat(f"The grid's reserve is {grid.reserve:.0f} MW, as its series miss the run.")
        )
        return ()


def _elements(source: UnitSource, grid: Grid, notes: list[str]) -> dict[int, str]:
    """The column of each element that a source names."""
    profile = source.actual
    place, columns = f"generation.{source.role}: {profile.source.name}", list(profile.names)
    if source.role == "links":
        names = _link_names(grid)
        # A table of flows holds the lines too.
        linked = [column for column in columns if names.get(column) is not None]
        if others := [column for column in columns if column not in linked]:
            unused = quoted_listing(others, 6)
            notes.append(Caveat(f"Columns that name no HVDC link are not used: {unused}."))
        columns = linked or columns
    else:
        names = Names("generator", grid.generators.ids)
    found = {names.find(column, place): column for column in columns}
    if len(found) < len(columns):
        twin = next(column for column in columns if column not in found.values())
        raise ScenarioError(f'{place}: another column names the same {names.noun} as "{twin}"')
    if others := [
        n for unit, n in found.items() if source.role == "inflow" and unit not in grid.stores
    ]:
        raise ScenarioError(
            f'{place}: "{others[0]}" is not a store; give it a [[storage]] with its mwh, or give '
            "what it can make in generation.availability"
        )
    if source.role == "commitment":
        odd = (profile.values < 0) | (profile.values > 1)
        if odd.any():
            row, column = np.argwhere(odd)[0]
            raise ScenarioError(
                f'{place}: column "{profile.names[column]}" holds {profile.values[row, column]:g}; '
                "give 1 for on and 0 for off"
            )
    return found


def _link_names(grid: Grid) -> Names:
    """A link also answers to its ends: 113-316, 113_316, and 113_316_1 for the first there."""
    links, buses, seen = grid.links, grid.buses.ids, Counter[str]()
    ends = [f"{buses[a]}_{buses[b]}" for a, b in zip(links.from_bus, links.to_bus, strict=True)]
    numbered = []
    for pair in ends:
        seen[pair] += 1
        numbered.append(f"{pair}_{seen[pair]}")
    return Names("HVDC link", links.ids, ends, numbered, [end.replace("_", "-") for end in ends])


def _feed(
    source: UnitSource,
    columns: dict[int, str],
    clock: Clock,
    notes: list[str],
    *,
    steps: bool = False,
    known: bool = True,
) -> Feed:
    names = list(columns.values())
    measured = source.actual.select(names)
    ahead = source.day_ahead.select(names) if source.day_ahead and not known else None
    with blame(f"generation.{source.role}"):
        actual = curve_around(measured, clock, steps=steps)
        day_ahead = day_ahead_curve(ahead, clock, needed=source.needs_day_ahead)
    for profile in filter(None, (measured, ahead if day_ahead else None)):
        notes.extend(map(Caveat, profile.gaps(clock.start, clock.end)))
    element: Ints = np.array(list(columns), np.intp)
    return Feed(
        actual=actual,
        day_ahead=day_ahead,
        known=known,
        element=element,
        column=np.arange(len(element)),
        weight=np.ones(len(element)),
    )


def _extremes(feeds: Sequence[Feed], size: int, clock: Clock) -> tuple[Floats, Floats]:
    lowest, highest = np.full((2, size), np.nan)
    for feed in feeds:
        curve = feed.actual.between(clock.start, clock.end)
        means = (curve.opening + curve.closing) / 2
        lowest[feed.element], highest[feed.element] = means.min(axis=0), means.max(axis=0)
    return lowest, highest
