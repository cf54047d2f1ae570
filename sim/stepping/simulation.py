"""The public loop."""

import os
import time
import weakref
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from rhc.control.forecast import Forecast
from rhc.control.observation import Observation
from sim.errors import RunError, ScenarioError
from sim.forecast.forecaster import Forecaster
from sim.inputs.effort import effort_notes
from sim.inputs.notes import tell_assumptions
from sim.inputs.preparing import prepare
from sim.loop.loop import Loop
from sim.loop.recorder import Recorder
from sim.operator.operator import Dispatch, Operator
from sim.plant.stepper import Stepper
from sim.progress import counted, notes, progress_bar
from sim.results.run import Run, publish
from sim.scenario.scenario import Overrides, Scenario, Source
from sim.stepping.overlap import AnticipatingOperator, OverlappingStepper, can_overlap
from sim.stepping.validation import check_covers, checked_forecast, dispatch_by_generator
from sim.stepping.values import Outcome, Plan
from sim.store.database import Store
from sim.store.folder import fresh_folder, latest_folder, locked, numbered
from sim.store.opening import open_store
from sim.values import IssuedForecast


class Simulation:
    """A run that you step yourself. Each horizon is stored as soon as it is applied.

    Its arguments are those of `sim.run`, and this loop gives the same run::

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
            self._controller = stack.enter_context(inputs.controller.opened())
            self._close = weakref.finalize(self, stack.pop_all().close)
        self._store, self._recorder = store, Recorder(store, store.inputs, began)
        self._forecaster, self._threads = Forecaster(store.inputs), ThreadpoolController()
        self._operator = Operator(store.inputs, self._controller)
        self._standing: Loop | None = None
        self._issued: tuple[IssuedForecast, Forecast] | None = None
        self._plans = weakref.WeakKeyDictionary[Plan, Dispatch]()
        tell_assumptions(inputs.provenance.assumed, inputs.grid.ignored)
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
        return self._store.finished

    @property
    def horizons(self) -> int:
        """The number of horizons in the whole run."""
        return self._store.inputs.clock.horizons

    @property
    def position(self) -> int:
        """The number of horizons that are done."""
        return self._store.done

    @property
    def observation(self) -> Observation | None:
        """What the plant did in the last horizon; None before the first."""
        return self._loop.observation

    def forecast(self) -> Forecast:
        """The forecast for the next horizon and those after it, from what is known now."""
        return self._forecasts()[1]

    def decide(self, forecast: Forecast) -> Plan:
        """Ask the scenario's controller. Nothing changes until a plan is applied."""
        issued, shown = self._forecasts()
        if forecast is not shown:
            issued = checked_forecast(forecast, issued, self._store.inputs)
        with self._one_thread():
            dispatch = self._operator.decide(issued, *self._known)
        self._plans[plan := Plan(dispatch)] = dispatch
        return plan

    def apply(self, plan: "Plan | Mapping[str, float] | pd.Series[float]") -> Outcome:
        """Hold a plan, or MW by generator id, while the plant runs through the horizon.

        MW beyond a unit's bounds are held to them, and the status is then ``out_of_bounds``.
        """
        forecast, index = self._forecasts()[0], self.position
        if not isinstance(plan, Plan):
            mw = dispatch_by_generator(plan, forecast.generators)
            with self._one_thread():
                dispatch = self._operator.follow(forecast, *self._known, np.nan_to_num(mw))
            check_covers(mw, dispatch)
        elif plan in self._plans:
            dispatch = self._plans[plan]
        else:
            raise ScenarioError(
                "the plan is for another horizon or simulation; call decide() again, "
                "or apply plan.dispatch to hold the same MW"
            )
        # If this is interrupted, the next attempt starts again from the checkpoint.
        loop, self._standing, self._issued = self._loop, None, None
        with self._one_thread():
            record = loop.step(dispatch)
        self._standing = loop
        self._plans.clear()
        return Outcome(self._store.inputs, index, record)

    def finish(self, *, progress: bool = False) -> None:
        """Run every horizon that is left, under the scenario's controller."""
        self._require_open()
        bar = progress_bar("Horizons", self.position, self.horizons, shown=progress)
        inputs, operator, stepper = self._store.inputs, self._operator, Stepper()
        self._standing, self._issued = None, None
        self._plans.clear()
        with bar as advance, self._one_thread(), ThreadPoolExecutor(1) as thread:
            if can_overlap(inputs):
                operator = ahead = AnticipatingOperator(inputs, self._controller, self._forecaster)
                stepper = OverlappingStepper(ahead, thread)
            loop = Loop(self._recorder, self._forecaster, operator, stepper)
            loop.run(counted(self._recorder.horizons_left, advance))

    def result(self) -> Run:
        """Write the report and the summary of the horizons so far, and return the run."""
        if self._close.alive:
            return publish(self._store)
        with Store(self._folder) as store:
            return publish(store)

    def close(self) -> None:
        """Let go of the folder. An unfinished run can be resumed."""
        self._close()

    @property
    def _loop(self) -> Loop:
        parts = self._recorder, self._forecaster, self._operator, Stepper()
        self._standing = self._standing or Loop(*parts)
        return self._standing

    @property
    def _known(self) -> tuple[Observation | None, Mapping[str, Any]]:
        return self.observation, self._recorder.operator_state

    def _forecasts(self) -> tuple[IssuedForecast, Forecast]:
        """The next horizon's, as the operator gets it and as the user does."""
        self._require_open()
        if self.done:
            raise RunError("the simulation has no horizon left; call result()")
        if self._issued is None:
            with self._one_thread():
                issued = self._forecaster.issue(self._recorder.next_horizon)
            self._issued = issued, issued.for_users()
        return self._issued

    def _one_thread(self) -> AbstractContextManager[object]:
        """More threads of linear algebra would be slower, and would change the bits."""
        is_set = all(library.num_threads == 1 for library in self._threads.lib_controllers)
        return nullcontext() if is_set else self._threads.limit(limits=1)

    def _require_open(self) -> None:
        if not self._close.alive:
            raise RunError("the simulation is closed; open it again with resume=True")


def _default_folder(name: str, resume: bool, force: bool) -> Path:
    if resume:
        return latest_folder(name)
    return next(numbered(name)) if force else fresh_folder(name)
