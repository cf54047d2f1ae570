"""Integrating the noisy, nonlinear grid between two instants, on either kind of network."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.plant_model import PlantModel
from rhc.lanes.layout import padded
from sim.inputs.plant_options import PlantOptions
from sim.inputs.step import SHORT_SECONDS
from sim.plant.common_noise import CommonNoise
from sim.plant.frequency import Islands
from sim.plant.governors import UnitLimits, UnitState
from sim.plant.line_statistics import LineStatistics, Realised
from sim.plant.normals import noise_keys
from sim.plant.prime_movers import PrimeMovers
from sim.plant.protection import Protection, RelayAction
from sim.plant.ramps import Ramps
from sim.plant.relays import Relays
from sim.plant.statistics import Statistics
from sim.plant.stepper import Stepper
from sim.plant.system import System
from sim.values import AcSetpoints

_WARM_UP_SECONDS = 60.0
_System = TypeVar("_System", bound=System)


@dataclass(frozen=True, eq=False, kw_only=True)
class AcSetup:
    """What the AC network adds to a `Setup`."""

    setpoints: AcSetpoints
    mw: Floats
    """The dispatch by generator, at which its field's limits are set."""
    noise: Floats
    """The amplitude of the Mvar that move with each bus's own noise."""
    loadings: Floats | None
    """Those that move with each common factor."""
    limit: Floats
    """The MVA that each line is held to."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """What holds in the plant until something is switched."""

    lines_in_service: Mask
    running: Mask
    noise: Floats
    """The amplitude of each bus's own noise."""
    loadings: Floats | None = None
    """That of each common factor, with a row a bus."""
    limit: Floats
    rating: Floats | None = None
    """The ratings in MW that overload relays go by."""
    ac: AcSetup | None = None
    inflow: Floats | None = None
    """The MW that flow into each store, by generator."""
    energy: Floats | None = None
    """The MWh with which each store opens a run. None is the grid's own."""


@dataclass(eq=False)
class Span(Generic[_System]):
    """The steps so far under one setup."""

    setup: Setup
    system: _System
    units: Ints
    """The generators that the kernel follows."""
    statistics: Statistics
    first: int
    injected: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class KernelCall:
    """What any kernel is given for some ramps, and changes."""

    knots: Ints
    is_short: bool
    """Whether something was just switched, so that steps are to be cut short."""
    relays: Relays
    limits: UnitLimits
    units: UnitState
    frequency: Floats
    """Gets each island's Hz from nominal after each step."""
    reached: Ints
    """One number: the step that is next. It is given as the last, and a relay makes it earlier."""


@dataclass(frozen=True, eq=False)
class Stepped:
    """What a network adds to that."""

    main_island: int
    """The one with most inertia."""
    lowest_voltage: Floats | None = None
    """By step and island, in per unit."""
    sag: Floats | None = None
    """By bus of the grid, how far its voltage fell in a collapse that ended the steps."""


class Integrator(ABC, Generic[_System]):
    """Advances between any two instants, to the nearest step.

    Steps lie on one lattice of absolute time, and the noise of a bus or a common factor is a
    function of the seed, the replica, its name and the step. So no result depends on where a run is
    stopped and resumed.
    """

    def __init__(
        self,
        model: PlantModel,
        *,
        step: float,
        correlation_seconds: float | None,
        seed: int,
        replica: int,
        factors: Sequence[str] = (),
        options: PlantOptions = PlantOptions(),  # noqa: B008 - it is immutable
        must_take: Mask | None = None,
        stepper: Stepper = Stepper(),  # noqa: B008 - it has no state
    ) -> None:
        self._model, self._step, self._stepper = model, step, stepper
        self._grid = grid = model.grid
        none = np.zeros(len(grid.generators), np.bool_)
        self.prime_movers = PrimeMovers(model, none if must_take is None else must_take)
        self.protection = Protection(model, options, step)
        self.islands = Islands(len(grid.buses), step)
        self._now = self._horizon_start = self._window_start = 0
        self._short_until = -(2**62)
        self._armed = True
        self._last = {"setpoint": np.zeros(len(none)), "injection": np.zeros(len(grid.buses))}
        self._span: Span[_System] | None = None
        self._lines = LineStatistics(grid.lines, step, np.full(len(grid.lines), np.inf))
        self._common = CommonNoise(seed, replica, factors)
        self._prepare(correlation_seconds, noise_keys(seed, replica, grid.buses.ids))

    @property
    def time(self) -> float:
        return self._now * self._step

    def start(self, setup: Setup, ramps: Ramps) -> None:
        """Settle at the ramps' opening values, and let the noise build up unrecorded until then."""
        ramps = ramps.held(ramps.knots[0] - _WARM_UP_SECONDS, ramps.knots[0])
        self._now = round(ramps.knots[0] / self._step)
        self.prime_movers.refill(setup.energy)
        self._common.start(self._now)
        self._begin(setup, ramps)
        self._armed = False
        self.advance(setup, ramps)
        # A collapse cuts the warm-up short, and is then met again in the run itself.
        self._now, self._armed, self._span = round(ramps.knots[-1] / self._step), True, None
        self.protection.rearm()
        self.prime_movers.refill(setup.energy)
        self.prime_movers.take_total()

    def watch(self, bound: Floats) -> None:
        """Begin a horizon, in which each line is expected to stay within ``bound``."""
        self._lines = LineStatistics(self._grid.lines, self._step, bound)
        self._horizon_start = self._window_start = self._now
        self.islands.begin()

    def dispatch(self, setup: Setup, ramps: Ramps) -> None:
        """Move to new setpoints, and restore the islands that are de-energised and have units."""
        if not self._model.governed or (system := self._system(setup)) is None:
            return
        injection, setpoint = ramps.injection[0, 0], ramps.setpoint[0, 0]
        was_live = self.islands.label >= 0
        change = setpoint - self._last["setpoint"]
        rest = injection - self._last["injection"] * was_live - self._grid.at_buses(change)
        room = ramps.available[0, 0] - setpoint
        self.prime_movers.hand_over(system, setup.running, change, rest, room)
        sizes = np.bincount(self.islands.label[was_live])
        restored, parted = np.zeros((2, len(was_live)), np.bool_)
        for network in system.networks:
            before = self.islands.label[network.buses]
            restored[network.buses] = (before < 0).all()
            members = np.bincount(before[before >= 0], minlength=len(sizes))
            parted[network.buses] = ((members > 0) & (members < sizes)).any()
        # A line that is opened as planned has been unloaded first.
        self.prime_movers.rest(parted[self._grid.generators.bus])
        if restored.any():
            self._energise(system, setup, ramps, restored)
            self.prime_movers.rest(restored[self._grid.generators.bus])

    def disturb(self) -> None:
        """Something is switched now, so take short steps for a while."""
        self._short_until = self._now + max(round(SHORT_SECONDS / self._step), 1)

    def advance(self, setup: Setup, ramps: Ramps) -> list[RelayAction]:
        """Run from now to the ramps' end, or until relays act, and return what they did."""
        knots = np.rint(ramps.knots / self._step).clip(self._now)
        knots[0] = first = self._now
        if (last := int(knots[-1])) == first:
            return []
        if self._span is None or self._span.setup is not setup:
            self._switch(setup, ramps)
        load, ramps = ramps.mean(ramps.load), replace(ramps, knots=knots)
        actions: list[RelayAction] = []
        # The last short step is a piece of its own, to find the speed over that whole step.
        cuts = (self._short_until - 1, self._short_until)
        for end in (*(cut for cut in cuts if first < cut < last), last):
            if self._span is None:
                self._now = end
            elif not actions:
                actions = self._integrate(self._span, ramps.within(self._now, end), load)
        past = ramps.within(first, self._now)
        self._last = {"setpoint": past.setpoint[-1, 1], "injection": past.injection[-1, 1]}
        return actions

    def end_window(self) -> tuple[Floats, Floats]:
        """End a window, and return its means: each line's MW or MVA, and any voltages by bus."""
        self._end_span()
        steps, self._window_start = self._now - self._window_start, self._now
        return self._lines.window_flow(max(steps, 1)), np.empty(0)

    def collect(self) -> Realised:
        """End the horizon."""
        self._end_span()
        return self._lines.result(self._now - self._horizon_start, self.islands.result())

    def state(self) -> dict[str, Any]:
        """All that is needed to go on from the end of a horizon."""
        return {
            "step": np.array(self._now),
            "short_until": np.array(self._short_until),
            "last": self._last,
            "common_noise": self._common.level.copy(),
            "fleet": self.prime_movers.state(),
            "protection": self.protection.state(),
            "islands": self.islands.state(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._now = int(state["step"])
        self._short_until, self._last = int(state["short_until"]), dict(state["last"])
        self._common.level[:] = state["common_noise"]
        self.prime_movers.restore(state["fleet"])
        self.protection.restore(state["protection"])
        self.islands.restore(state["islands"])

    @abstractmethod
    def _prepare(self, correlation_seconds: float | None, keys: np.ndarray) -> None:
        """Make room for the network's state, whose noise has these keys by bus."""

    @abstractmethod
    def _system(self, setup: Setup) -> _System | None:
        """The kernel's layout, or None if the whole grid is de-energised."""

    @abstractmethod
    def _begin(self, setup: Setup, ramps: Ramps) -> None:
        """Draw the noise, and put every island at its equilibrium."""

    @abstractmethod
    def _energise(self, system: _System, setup: Setup, ramps: Ramps, buses: Mask) -> None:
        """Put the islands of these buses, which were dead, at their equilibrium."""

    @abstractmethod
    def _reconnect(self, system: _System | None, setup: Setup, ramps: Ramps) -> None:
        """Carry the network's state over to another setup. ``islands`` still has the old one's."""

    @abstractmethod
    def _take_steps(
        self, span: Span[_System], ramps: Ramps, load: Floats, call: KernelCall
    ) -> Stepped:
        """Call the kernel, with the inertia and damping of this load by bus."""

    def _integrate(self, span: Span[_System], ramps: Ramps, load: Floats) -> list[RelayAction]:
        """Along ramps whose knots are steps."""
        system, knots, first = span.system, ramps.knots.astype(np.intp), self._now
        units = padded(self.prime_movers.values.take(span.units, 1))
        total = UnitState(*self.prime_movers.values).total[span.units]
        call = KernelCall(
            knots=knots,
            is_short=first < self._short_until,
            relays=self.protection.settings(system, span.setup.rating, armed=self._armed),
            limits=self.prime_movers.limits(span.units, ramps, span.setup.inflow),
            units=UnitState(*units),
            frequency=np.empty((knots[-1] - first, len(system.networks))),
            reached=knots[-1:].copy(),
        )
        stepped = self._take_steps(span, ramps, load, call)
        self._now = int(call.reached[0])
        self.prime_movers.values[:, span.units] = units = units[:, : len(span.units)]
        span.injected += ramps.integral(ramps.injection, self._now)
        buses = self._grid.generators.bus[span.units]
        np.add.at(span.injected, buses, UnitState(*units).total - total)
        self.islands.add(
            first, call.frequency[: self._now - first], stepped.main_island, stepped.lowest_voltage
        )
        actions = list(self.protection.act(system, call.relays))
        if stepped.sag is not None:
            actions += self.protection.relieve(system, stepped.sag, load)
        return actions

    def _switch(self, setup: Setup, ramps: Ramps) -> None:
        self._end_span()
        self._reconnect(system := self._system(setup), setup, ramps)
        label = np.full(len(self._grid.buses), -1) if system is None else system.island
        if not np.array_equal(label, self.islands.label):
            self.islands.regroup(system)
        if system is None:
            self.prime_movers.rest(np.ones(len(setup.running), np.bool_))
            return
        self._span = Span(
            setup,
            system,
            self.prime_movers.followed(system, setup.running),
            self._lines.new_statistics(system, setup.limit),
            self._now,
            np.zeros(len(label)),
        )

    def _end_span(self) -> None:
        if (span := self._span) is not None:
            steps = range(span.first, self._now)
            self._lines.add(span.system, span.statistics, steps, span.injected)
        self._span = None
