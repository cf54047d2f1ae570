"""The generators between two calls of the kernel: their state, and their layout for it."""

from collections.abc import Mapping

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.dynamics import HANDOVER_SECONDS
from rhc.grid.plant_model import SLOWEST_ON_AGC, PlantModel
from rhc.lanes.layout import padded
from sim.plant.governors import AGC_PERIOD_SECONDS, GovernorSettings, UnitLimits, UnitState
from sim.plant.ramps import Ramps
from sim.plant.system import System


class PrimeMovers:
    """Under ``swing`` only the stores need following, since every other unit gives its setpoint."""

    def __init__(self, model: PlantModel, must_take: Mask) -> None:
        self._model, self._grid, units = model, model.grid, model.grid.generators
        self.values = np.zeros((len(UnitState._fields), len(units)))
        self._is_store = np.zeros(len(units), np.bool_)
        self._is_store[model.grid.stores] = True
        self._hands_over = ~(self._is_store | must_take)
        self._lowest, self._highest = model.output_range(units.minimum, units.maximum)
        self._gain, self._deadband, self._lags = model.gain(must_take), model.deadband, model.lags
        self.stiffness: Floats = self._is_store * self._gain / np.maximum(self._lags[0], 1e-9)
        """K / T1 in MW/rad for a store. Its droop has no inertia beside it, and over one step
        pulls on its angle as such a line would, so the schemes have to take that implicitly."""
        self.refill()

    @property
    def energy(self) -> Floats:
        """MWh by generator, with NaN for one that is no store."""
        return np.where(self._is_store, UnitState(*self.values).energy, np.nan)

    @property
    def departure(self) -> Floats:
        """Each unit's present output less its setpoint."""
        units = UnitState(*self.values)
        return units.handover + units.response

    def refill(self, energy: Floats | None = None) -> None:
        """Give each store these MWh, or else the grid's own initial charge."""
        stores, own = self._grid.stores, self._grid.storage.initial
        UnitState(*self.values).energy[stores] = own[: len(stores)] if energy is None else energy

    def take_total(self) -> Floats:
        """Each unit's output less its setpoint, summed over the steps since this was last taken."""
        total = UnitState(*self.values).total
        taken, total[:] = total.copy(), 0.0
        return taken

    def rest(self, which: Mask) -> None:
        units = UnitState(*self.values)
        for values in (units.valve, units.turbine, units.reference, units.handover, units.response):
            values[which] = 0.0

    def followed(self, system: System, running: Mask) -> Ints:
        """The units that the kernel has to follow, island by island. The others come to rest."""
        wanted = running & (self._model.governed | self._is_store)
        self.rest(~wanted)
        chosen = np.flatnonzero(wanted)
        return chosen[np.argsort(system.island[self._grid.generators.bus[chosen]], kind="stable")]

    def governors(
        self,
        system: System,
        chosen: Ints,
        places: tuple[Ints, Ints],
        island_damping: Floats,
        step: float,
        substeps: int,
    ) -> GovernorSettings:
        """``places`` are where the kernel has each unit's bus, and where its angle step."""
        grid, h, bus = self._grid, step / substeps, self._grid.generators.bus[chosen]
        gain, deadband = self._gain[chosen], self._deadband[chosen]
        t1, t2, t3 = np.maximum(self._lags[:, chosen], 1e-9)
        stores = np.flatnonzero(self._is_store[chosen])
        row = np.zeros(len(self._gain), np.intp)
        row[grid.stores] = np.arange(len(grid.stores))
        own = row[chosen[stores]]
        period, agc = max(round(AGC_PERIOD_SECONDS / step), 1), self._model.agc_seconds
        islands = np.arange(len(system.networks) + 1)
        rates = -np.expm1(-h / t1), -np.expm1(-h / t3)
        by_unit = padded(
            [gain / h, 2 * np.pi * deadband * h, *rates, t2 / t3, self.stiffness[chosen]]
        )
        return GovernorSettings(
            bus=places[0].astype(np.uint32),
            node=padded(places[1], np.uint32),
            island_start=np.searchsorted(system.island[bus], islands).astype(np.uint32),
            gain=by_unit[0],
            deadband=by_unit[1],
            valve_rate=by_unit[2],
            turbine_rate=by_unit[3],
            lead=by_unit[4],
            stiffness=by_unit[5],
            agc_gain=2 * np.pi * gain * (deadband == 0) * (t1 <= SLOWEST_ON_AGC),
            agc_rate=period * step / agc if agc else 0.0,
            agc_steps=period,
            island_damping=2 * np.pi * island_damping,
            handover_decay=float(np.exp(-h / HANDOVER_SECONDS)),
            stores=stores.astype(np.uint32),
            capacity=grid.storage.energy[own],
            efficiency_in=grid.storage.efficiencies[0, own],
            efficiency_out=grid.storage.efficiencies[1, own],
            retention=np.exp(-grid.storage.decay[own] * h / 3600),
            hours=h / 3600,
        )

    def limits(self, chosen: Ints, ramps: Ramps, inflow: Floats | None) -> UnitLimits:
        """Along ramps whose knots are steps. ``inflow`` is in MW by generator."""
        setpoint = ramps.setpoint.take(chosen, axis=2)
        highest = np.minimum(ramps.available.take(chosen, axis=2), self._highest[chosen])
        lowest = self._lowest[None, chosen].repeat(len(setpoint), axis=0)
        rows = setpoint[:, 0], ramps.slope(setpoint), lowest, highest[:, 0], ramps.slope(highest)
        return UnitLimits(
            *padded([*rows, 0 * setpoint[:, 0] + (0 if inflow is None else inflow[chosen])])
        )

    def hand_over(
        self, system: System, running: Mask, change: Floats, rest: Floats, room: Floats
    ) -> None:
        """Start a dispatch so that each unit's output is continuous, and AGC's share returns to 0.

        What has to change at once, such as a unit that stops or load that is restored, is met at
        once by the units that are about to move that way.

        Args:
            change: Each unit's new setpoint less its old one.
            rest: The change in each bus's injection for all other reasons.
            room: The MW that each unit has available above its new setpoint.
        """
        units, gap = UnitState(*self.values), self.departure - change
        for values in (units.valve, units.turbine, units.response):
            values -= units.reference * (self._gain > 0)
        units.reference[:] = 0.0
        gap -= units.response
        units.handover[:] = np.minimum(gap, np.maximum(room, 0.0)) * (running & self._hands_over)
        jump = np.where(running, units.handover - gap, -gap - units.response)
        jumps = rest + self._grid.at_buses(jump)
        of_unit = system.island[self._grid.generators.bus]
        for island in range(len(system.networks)):
            total = jumps[system.island == island].sum()
            moving = (of_unit == island) & (units.handover * total > 0)
            if moving.any():
                pending = units.handover[moving].sum()
                units.handover[moving] *= 1 - total / pending if abs(total) < abs(pending) else 0.0

    def state(self) -> dict[str, Floats]:
        return dict(zip(UnitState._fields, self.values.copy(), strict=True))

    def restore(self, state: Mapping[str, Floats]) -> None:
        for row, name in zip(self.values, UnitState._fields, strict=True):
            row[:] = state[name]
