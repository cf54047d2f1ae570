"""All that a run needs, read and checked before it starts."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from rhc.arrays import Floats
from rhc.grid.ac_data import AcData
from rhc.grid.model import Grid
from rhc.grid.plant_model import AcModel, PlantModel, choose_plant_model
from rhc.risk.bound import AngleBound, ChanceConstraint, PaperBound
from rhc.schedule.options import Operation
from rhc.security.criteria import KEPT, REPORTED, Criteria, chosen
from sim.inputs.added_loads import AddedLoads
from sim.inputs.clock import Clock
from sim.inputs.controllers import ControllerSource
from sim.inputs.events import Event
from sim.inputs.generation import Generation
from sim.inputs.noise import NoiseLaw
from sim.inputs.options import Control, Forecasting
from sim.inputs.plant_options import ASSUMED_LOAD_SHEDDING, PlantOptions
from sim.inputs.provenance import Provenance
from sim.inputs.ratings import RatingSeries
from sim.inputs.signal import Signal
from sim.inputs.timetable import Timetable

_SHORT_OF_SHEDDING = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """It refers to no file, so it can be stored, or sent to another machine."""

    provenance: Provenance
    grid: Grid
    clock: Clock
    load: Signal
    added: AddedLoads = field(default_factory=AddedLoads)
    """The parts of that load which edits add. Any that is not listed is like its bus's own."""
    generation: Generation
    events: tuple[Event, ...]
    ratings: RatingSeries | None = None
    """None where only events change a rating."""
    forecasting: Forecasting
    controller: ControllerSource
    control: Control
    operation: Operation = field(default_factory=Operation)
    plant: PlantOptions = field(default_factory=PlantOptions)
    noise: NoiseLaw
    step: float
    """The plant's usual step in seconds."""
    seed: int
    replica: int

    @cached_property
    def plant_model(self) -> PlantModel:
        """Inertia, damping and governors, as the plant and the prediction both take them."""
        return choose_plant_model(self.plant.model, self.grid, self.plant.agc_seconds)

    @property
    def ac(self) -> AcData:
        """The grid's AC data. Only the ``ac`` plant has them."""
        return cast(AcModel, self.plant_model).data

    @cached_property
    def added_load(self) -> Signal:
        """MW by added load."""
        return self.added.signal(self.load)

    def load_mvar(self, load: Floats, added: Floats) -> Floats:
        """The Mvar by bus under these MW by bus, of which the added loads draw ``added``."""
        if not len(self.added):
            return self.ac.load_mvar(load)
        parts = np.array([added, added * self.added.mvar_per_mw])
        mw, mvar = self.added.at_buses(parts, len(self.grid.buses))
        total: Floats = self._ac_without_added.load_mvar(load - mw) + mvar
        return total

    @cached_property
    def _ac_without_added(self) -> AcData:
        buses = self.added.taken_from(self.grid.buses)
        return replace(self.ac, grid=replace(self.grid, buses=buses))

    @property
    def voltage_control(self) -> str:
        """One who gives the MW by a schedule is taken to mean the case's own voltages too."""
        usual = "case" if self.controller.method == "schedule" else "optimal"
        return self.operation.voltage_control or usual

    def angle_limits(self, rating: Floats) -> Floats:
        """Each line's limit in radians. On the AC network a rating limits MVA instead."""
        return self.control.limits(self.grid, rating + (np.inf if self.plant.model == "ac" else 0))

    @cached_property
    def bound(self) -> AngleBound:
        """The chance constraint, unless ``control.r`` asks for the paper's bound."""
        control = self.control
        return ChanceConstraint(control.epsilon) if control.calibrated else PaperBound(control.r)

    @cached_property
    def criteria(self) -> Criteria:
        """The margins that are reported, and the security that is kept where the plant has it."""
        operation, stages = self.operation, self.plant.load_shedding or ASSUMED_LOAD_SHEDDING
        lacking = {"frequency"} if self.plant.model == "swing" else set()
        lacking |= set() if self.plant.model == "ac" else {"voltage", "angle"}
        asked, shedding = chosen(operation.security, KEPT), min(hertz for hertz, _ in stages)
        return Criteria(
            kept=tuple(word for word in asked if word not in lacking),
            reported=chosen((*asked, *chosen(operation.margins, REPORTED)), REPORTED),
            shedding_hertz=shedding,
            frequency_limit=operation.frequency_limit or _SHORT_OF_SHEDDING * shedding,
            rocof_limit=operation.rocof_limit,
            voltage_margin=operation.voltage_margin,
            clearing_seconds=operation.clearing_ms / 1000,
        )

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.grid, self.events, self.ratings, self.clock.edges)

    def known_in_advance(self) -> Self:
        """These inputs without the true series, the noise's seed and the unplanned events."""
        availability = Signal(self.generation.availability.base)
        return replace(
            self,
            load=Signal(self.load.base),
            generation=replace(self.generation, availability=availability),
            events=tuple(event for event in self.events if event.planned),
            seed=0,
            replica=0,
        )
