"""What the relays have done, and how they are set for the kernel."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.plant_model import PlantModel
from rhc.text import megawatts
from sim.inputs.plant_options import PlantOptions
from sim.plant import relays
from sim.plant.frequency import MAIN
from sim.plant.relays import Relays
from sim.plant.system import System

BAND = 0.05
"""The share of nominal frequency beyond which an island is de-energised."""
_BAND_SECONDS = 1.0
_SLIP_SECONDS = 10.0
COLLAPSE_SECONDS = 2.0
"""How long a voltage may stay below the threshold of collapse, or above a capacitor's."""
# In per unit: a capacitor's relay picks up at the first, and at least the second above its band.
_OVERVOLTAGE, _ABOVE_BAND = 1.2, 0.1
# In a collapse, a stage sheds this share of the load wherever the voltage fell nearly furthest.
_UNDERVOLTAGE_STAGE, _NEARLY_FURTHEST = 0.25, 0.6
_MOST_COLLAPSES = 12


@dataclass(frozen=True)
class RelayAction:
    kind: Literal["line", "shed", "collapse", "capacitor", "de-energised", "slip"]
    description: str
    bus: int
    """A bus of the island in which it acted, or ``MAIN``. For a collapse, the weakest."""


class Protection:
    def __init__(self, model: PlantModel, options: PlantOptions, step: float) -> None:
        self._grid = grid = model.grid
        self._governed, self._options, self._step = model.governed, options, step
        stages = options.load_shedding if model.governed else ()
        self._below = np.array([*(hertz for hertz, _ in stages), math.inf])
        self._share = np.cumsum([0.0, *(percent / 100 for _, percent in stages)])
        self.tripped: Mask = np.zeros(len(grid.lines), np.bool_)
        """The lines that their relays have opened, for the rest of the run."""
        self.slipped: Mask = np.zeros(len(grid.generators), np.bool_)
        """The generators that slipped a pole in a fault, and are out for the rest of the run."""
        self._overloaded = np.zeros(len(grid.lines))
        self.rearm()

    def rearm(self) -> None:
        """At a dispatch, load is restored, and so is every capacitor and every island."""
        self._stage = np.zeros(len(self._grid.buses), np.intp)
        self._undervoltage, self._collapses = np.zeros((2, len(self._grid.buses)))
        self.collapsed: Mask = np.zeros(len(self._grid.buses), np.bool_)
        """The buses of the islands that relays have de-energised."""
        self._capacitors_out: Mask = np.zeros(len(self._grid.buses), np.bool_)

    def shunts(self, mvar: Floats, band_top: Floats) -> tuple[Floats, Floats]:
        """By bus, the Mvar that are left of these shunts, and the per unit at which they trip."""
        mvar = mvar * ~self._capacitors_out
        return mvar, np.where(mvar > 0, np.maximum(_OVERVOLTAGE, band_top + _ABOVE_BAND), np.inf)

    @property
    def shed(self) -> Floats:
        """The share of each bus's load that relays have shed."""
        by_frequency = self._share[self._stage]
        shed: Floats = by_frequency + self._undervoltage * (1 - by_frequency)
        return shed

    def settings(self, system: System, rating: Floats | None, *, armed: bool) -> Relays:
        islands, never = len(system.networks), not (armed and self._governed)
        stage = [self._stage[network.buses].max() for network in system.networks]
        overload, overloaded, seconds = np.empty(0), np.empty(0), 0.0
        if armed and rating is not None and self._options.line_protection is not None:
            loading, seconds = self._options.line_protection
            overload, overloaded = np.full(system.places, np.inf), np.zeros(system.places)
            overload[system.place] = system.pickup(self._grid.lines, loading * rating)
            overloaded[system.place] = self._overloaded[system.lines]
        return Relays(
            shed_below=np.full(islands, np.inf) if never else self._below[stage],
            band=math.inf if never else BAND * self._grid.frequency,
            band_steps=float(round(_BAND_SECONDS / self._step)),
            slip_steps=math.inf if never else _SLIP_SECONDS / self._step,
            overload=overload,
            overload_steps=float(round(seconds / self._step)),
            overloaded=overloaded,
            verdict=np.zeros(islands),
        )

    def act(self, system: System, after: Relays) -> Iterator[RelayAction]:
        """Do whatever the kernel found to be due."""
        if len(after.overload):
            self._overloaded = np.zeros(len(self._grid.lines))
            self._overloaded[system.lines] = after.overloaded[system.place]
            due = self._overloaded > after.overload_steps
            self.tripped, self._overloaded[due] = self.tripped | due, 0.0
            for line in np.flatnonzero(due):
                yield RelayAction(
                    "line", f"Line {self._grid.lines.ids[line]} trips on overload", MAIN
                )
        for island in np.flatnonzero(after.verdict):
            yield self._act_on_island(system, int(island), int(after.verdict[island]))

    def relieve(self, system: System, sag: Floats, load: Floats) -> Iterator[RelayAction]:
        """Shed load where voltages have collapsed, or give up an island that this does not save.

        Where they have run away upwards, trip the capacitors.

        Args:
            sag: By bus, how far the voltage fell below 1 per unit; 0 where no relay picked up.
            load: The MW that are still connected, by bus.
        """
        if count := int((sag < 0).sum()):
            self._capacitors_out, bus = self._capacitors_out | (sag < 0), int(sag.argmin())
            others = f" and {count - 1:,} more" if count > 1 else ""
            where = f"bus {self._grid.buses.ids[bus]}{others}"
            words = f"Relays trip the capacitors of {where} at {1 - sag[bus]:.2f} per unit"
            yield RelayAction("capacitor", words, bus)
        for island in np.unique(system.island[sag > 0]).tolist():
            buses = system.networks[island].buses
            weakest, loaded = (
                int(buses[sag[buses].argmax()]),
                buses[(load[buses] > 0) & (sag[buses] > 0)],
            )
            words = f"Voltage collapses at bus {self._grid.buses.ids[weakest]}"
            self._collapses[buses] += 1
            if not len(
                loaded
            ):  # the collapse is where no load is, so that of the nearest has to do
                loaded = buses[load[buses] > 0]
            if (
                self._options.load_shedding
                and len(loaded)
                and self._collapses[weakest] <= _MOST_COLLAPSES
            ):
                chosen = loaded[sag[loaded] >= _NEARLY_FURTHEST * sag[loaded].max()]
                before = self._undervoltage[chosen]
                self._undervoltage[chosen] = before + _UNDERVOLTAGE_STAGE
                mw = float(load[chosen] @ (_UNDERVOLTAGE_STAGE / (1 - before)))
                yield RelayAction("collapse", f"{words}, and relays shed {megawatts(mw)}", weakest)
            else:
                yield RelayAction("collapse", words, weakest)
                yield self._de_energise(system, island, "does not recover its voltage")

    def trip_slipped(self, generator: int) -> RelayAction:
        self.slipped = self.slipped | (np.arange(len(self.slipped)) == generator)
        name = self._grid.generators.ids[generator]
        return RelayAction("slip", f"Generator {name} slips a pole and trips", MAIN)

    def state(self) -> dict[str, np.ndarray]:
        """At the end of a horizon. All else is re-armed by the next dispatch."""
        slipped = {"slipped": self.slipped} if self.slipped.any() else {}
        return {"tripped": self.tripped, "overloaded": self._overloaded, **slipped}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.tripped, self._overloaded = state["tripped"], state["overloaded"]
        self.slipped = state.get("slipped", self.slipped)

    def _act_on_island(self, system: System, island: int, verdict: int) -> RelayAction:
        if verdict == relays.SYNCHRONISM:
            return self._de_energise(system, island, "loses synchronism")
        if verdict == relays.FREQUENCY:
            return self._de_energise(system, island, "leaves its frequency band")
        buses, where = system.networks[island].buses, self._name(system, island)
        self._stage[buses] = (stage := int(self._stage[buses].max())) + 1
        hertz, percent = self._options.load_shedding[stage]
        below = self._grid.frequency - hertz
        words = f"Relays shed {percent:g}% of the load of {where} below {below:g} Hz"
        return RelayAction("shed", words, int(buses[0]))

    def _de_energise(self, system: System, island: int, cause: str) -> RelayAction:
        self.collapsed, where = (
            self.collapsed | (system.island == island),
            self._name(system, island),
        )
        words = f"{where[0].upper()}{where[1:]} {cause} and is de-energised"
        return RelayAction("de-energised", words, int(system.networks[island].buses[0]))

    def _name(self, system: System, island: int) -> str:
        first = self._grid.buses.ids[system.networks[island].buses[0]]
        return "the grid" if len(system.networks) == 1 else f"the island of bus {first}"
