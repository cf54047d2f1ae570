"""What `Simulation` hands out, and the checks on what it is handed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from rhc.arrays import Floats
from rhc.control.forecast import Forecast
from rhc.text import listing, suggest
from sim.errors import ScenarioError
from sim.inputs.inputs import Inputs
from sim.loop.operator import Setpoints
from sim.results.columns import HORIZONS, horizon_table
from sim.results.remarks import Remarks
from sim.store.records import Columns, Record

_LARGEST_MW = 1e12


class Plan:
    """A decision for one horizon, with its predicted risk. It cannot be changed."""

    def __init__(self, setpoints: Setpoints) -> None:
        self._setpoints, self._plan = setpoints, setpoints.plan

    @property
    def dispatch(self) -> Mapping[str, float]:
        """MW by the id of each running generator. ``plan.dispatch | {"G1": 5}`` is a new one."""
        return self._by_id(self._plan.dispatch)

    @property
    def lower(self) -> Mapping[str, float]:
        """The lowest MW that each running generator can give in this horizon."""
        return self._by_id(self._plan.lower)

    @property
    def upper(self) -> Mapping[str, float]:
        """The highest MW that each running generator can give in this horizon."""
        return self._by_id(self._plan.upper)

    @property
    def status(self) -> str:
        return self._plan.status.value

    @property
    def notes(self) -> tuple[str, ...]:
        return self._plan.notes

    @property
    def objective(self) -> float:
        """The largest bound on a line's angle, in radians."""
        return self._plan.objective

    @property
    def utilisation(self) -> float:
        """The largest bound as a share of its line's limit."""
        return self._plan.utilisation

    @property
    def cost(self) -> float:
        """Cost per hour."""
        return self._plan.cost

    def __repr__(self) -> str:
        figures = f"utilisation={self.utilisation:.4g}, cost={self.cost:.6g}"
        return f"Plan(status={self.status!r}, {figures})"

    def _by_id(self, values: Floats) -> Mapping[str, float]:
        horizon = self._setpoints.expected.horizon
        rows = zip(horizon.grid.generators.ids, values.tolist(), horizon.running, strict=True)
        return MappingProxyType({id_: mw for id_, mw, running in rows if running})


class Outcome(Mapping[str, Any]):
    """What happened in one horizon: a row of ``horizons.csv``, by attribute or by key."""

    def __init__(self, inputs: Inputs, index: int, record: Record) -> None:
        self._inputs, self._index, self._record = inputs, index, record

    @cached_property
    def _row(self) -> dict[str, Any]:
        figures = {k: np.array([v], np.float64) for k, v in self._record.parts["figures"].items()}
        rows, remarks = range(self._index, self._index + 1), Remarks([self._record.remarks])
        table = horizon_table(self._inputs, rows, Columns(figures, (1,)), remarks)
        return {str(name): value for name, value in table.to_dict("records")[0].items()}

    def __getitem__(self, name: str) -> Any:
        return self._row[name]

    def __getattr__(self, name: str) -> Any:
        if name not in HORIZONS:
            raise AttributeError(f"an outcome has no {name}; {suggest(name, HORIZONS)}")
        return self._row[name]

    def __iter__(self) -> Iterator[str]:
        return iter(HORIZONS)

    def __len__(self) -> int:
        return len(HORIZONS)

    def __dir__(self) -> list[str]:
        return list(HORIZONS)

    def __repr__(self) -> str:
        shown = ("status", "margin_realised", "loading", "cost", "unserved")
        return f"Outcome(time='{self.time}', {', '.join(f'{n}={self[n]!r}' for n in shown)}, ...)"


def checked_forecast(given: object, own: Forecast, inputs: Inputs) -> Forecast:
    """A user's forecast, which may differ from ours in its load and its availability alone."""
    if not isinstance(given, Forecast):
        kind = type(given).__name__
        raise ScenarioError(f"the forecast is of type {kind}; give what forecast() returned")
    if given.issued.timestamp() != own.issued.timestamp():
        raise ScenarioError(
            f"the forecast was issued at {given.issued}, and it is now {own.issued}; "
            "call forecast() again"
        )
    for name in ("load", "available"):
        values, shape = getattr(given, name), getattr(own, name).shape
        if values.shape != shape:
            raise ScenarioError(f"the forecast's {name} has shape {values.shape}; give {shape}")
        if not (abs(values) < _LARGEST_MW).all():
            raise ScenarioError(f"the forecast's {name} is not finite throughout; give MW")
    most = inputs.grid.generators.maximum
    return replace(own, load=given.load, available=given.available.clip(most.clip(max=0), most))


def dispatch_by_generator(given: object, ids: tuple[str, ...]) -> Floats:
    """From MW by id to an array, with NaN for a generator that is left out."""
    if not isinstance(given, Mapping | pd.Series):
        raise ScenarioError(
            f"the plan is of type {type(given).__name__}; give what decide() returned, "
            f'or MW by generator id, such as {{"{ids[0]}": 10.0}}'
        )
    place, dispatch = {id_: unit for unit, id_ in enumerate(ids)}, np.full(len(ids), np.nan)
    for key, value in given.items():
        if (id_ := str(key)) not in place:
            raise ScenarioError(f'the grid has no generator "{id_}"; {suggest(id_, ids)}')
        if not np.isnan(dispatch[place[id_]]):
            raise ScenarioError(f"the dispatch names {id_} twice; keep one")
        try:
            dispatch[place[id_]] = mw = float(value)
        except (TypeError, ValueError):
            mw = np.nan
        if not abs(mw) < _LARGEST_MW:
            raise ScenarioError(f"the dispatch has {value!r} for {id_}; give a finite number of MW")
    return dispatch


def check_covers(dispatch: Floats, setpoints: Setpoints) -> None:
    """A given dispatch has to name each unit that runs, and can start no other."""
    horizon = setpoints.expected.horizon
    ids = np.array(horizon.grid.generators.ids)
    if missing := ids[horizon.running & np.isnan(dispatch)].tolist():
        raise ScenarioError(f"the dispatch leaves out {listing(missing)}; give MW for each")
    if idle := ids[~horizon.running & (np.nan_to_num(dispatch) != 0)].tolist():
        raise ScenarioError(
            f"these generators do not run in this horizon: {listing(idle)}; leave them out"
        )
