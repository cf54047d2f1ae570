"""The public loop."""

import os
import time
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from rhc.control.forecast import Forecast
from rhc.control.observation import Observation
from sim.errors import RunError, ScenarioError
from sim.inputs.effort import effort_notes
from sim.inputs.preparing import prepare
from sim.loop.closed_loop import ClosedLoop
from sim.loop.operator import Setpoints
from sim.progress import notes
from sim.results.run import Run, publish
from sim.scenario.scenario import Overrides, Scenario, Source
from sim.stepping.validation import check_covers, checked_forecast, dispatch_by_generator
from sim.stepping.values import Outcome, Plan
from sim.store.database import Store
from sim.store.folder import fresh_folder, latest_folder, locked, numbered
from sim.store.opening import open_store


class Simulation:
    """A run that you step yourself. Each horizon is stored as soon as it is applied.

    Its arguments are those of `sim.run`, which is no more than this::

        with sim.Simulation("three-towns") as simulation:
            while not simulation.done:
                forecast = simulation.forecast()
                plan = simulation.decide(forecast)
                outcome = simulation.apply(plan)
            run = simulation.result()
    """

    def __init__(
        self,
        scenario: Source,
        overrides: Overrides | None = None,
        *,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        force: bool = False,
    ) -> None:
        began = time.perf_counter()
        if resume and force:
            raise ScenarioError("--resume keeps a run and --force replaces it; choose one")
        loaded = Scenario.load(scenario, overrides)
        inputs = prepare(loaded)
        self._folder = _default_folder(loaded.name, resume, force) if out is None else Path(out)
        with ExitStack() as stack:
            stack.enter_context(locked(self._folder))
            store = stack.enter_context(
                open_store(self._folder, inputs, resume=resume, force=force)
            )
            self._loop = ClosedLoop(store, stack.enter_context(inputs.controller.opened()), began)
            self._close = weakref.finalize(self, stack.pop_all().close)
        self._issued: Forecast | None = None
        self._plans = weakref.WeakKeyDictionary[Plan, tuple[Setpoints, bool]]()
        for sentence in store.inputs.provenance.assumed:
            notes.info(sentence)
        for sentence in () if self.done else effort_notes(store.inputs):
            notes.warning(sentence)
        if loaded.settings.variant:
            notes.info("This is the base case alone; rhc study runs the variants too.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Simulation in {self._folder}: {self.position} of {self.horizons} horizons done>"

    @property
    def done(self) -> bool:
        return self._loop.store.finished

    @property
    def horizons(self) -> int:
        """The number of horizons in the whole run."""
        return self._loop.inputs.clock.horizons

    @property
    def position(self) -> int:
        """The number of horizons that are done."""
        return self._loop.index

    @property
    def observation(self) -> Observation | None:
        """What the plant did in the last horizon; None before the first."""
        return self._loop.observation

    def forecast(self) -> Forecast:
        """The forecast for the next horizon and those after it, from what is known now."""
        if not self._close.alive:
            raise RunError("the simulation is closed; open it again with resume=True")
        if self.done:
            raise RunError("the simulation has no horizon left; call result()")
        self._issued = self._issued or self._loop.forecast()
        return self._issued

    def decide(self, forecast: Forecast) -> Plan:
        """Ask the scenario's controller. Nothing changes until a plan is applied."""
        if forecast is not (own := self.forecast()):
            forecast = checked_forecast(forecast, own, self._loop.inputs)
        setpoints = self._loop.decide(forecast)
        plan = Plan(setpoints)
        self._plans[plan] = setpoints, forecast is own
        return plan

    def apply(self, plan: "Plan | Mapping[str, float] | pd.Series[float]") -> Outcome:
        """Hold a plan, or MW by generator id, while the plant runs through the horizon.

        MW beyond a unit's bounds are held to them, and the status is then ``out_of_bounds``.
        """
        forecast, index = self.forecast(), self.position
        if not isinstance(plan, Plan):
            dispatch = dispatch_by_generator(plan, forecast.generators)
            setpoints = self._loop.follow(forecast, np.nan_to_num(dispatch))
            check_covers(dispatch, setpoints)
            routine = False
        elif plan in self._plans:
            setpoints, routine = self._plans[plan]
        else:
            raise ScenarioError(
                "the plan is for another horizon or simulation; call decide() again, "
                "or apply plan.dispatch to hold the same MW"
            )
        self._issued = None
        record = self._loop.apply(setpoints, routine=routine)
        self._plans.clear()
        return Outcome(self._loop.inputs, index, record)

    def result(self) -> Run:
        """Write the report and the summary of the horizons so far, and return the run."""
        if self._close.alive:
            return publish(self._loop.store)
        with Store(self._folder) as store:
            return publish(store)

    def close(self) -> None:
        """Let go of the folder. An unfinished run can be resumed."""
        self._close()


def _default_folder(name: str, resume: bool, force: bool) -> Path:
    if resume:
        return latest_folder(name)
    return next(numbered(name)) if force else fresh_folder(name)
