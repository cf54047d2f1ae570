"""From a store to the tables that pages, exports and users read."""

import numpy as np
import pandas as pd

from reports.tables import Basis, RunTables
from rhc.arrays import Floats
from sim.inputs.inputs import Inputs
from sim.plant.step import longest_accurate_step
from sim.scenario.values import spell_bare
from sim.store.database import Store
from sim.times import local_times

_LINE_COLUMNS = ("worst_line", "loading_line", "slip_line")
_TIME_COLUMNS = ("worst_time", "slip_time")
_KINDS = {"evaluations": int, "slips": int, "foreseen": bool, "relaxed": bool}


def basis_of(inputs: Inputs, version: str) -> Basis:
    settings = inputs.settings.by_key() | {
        "time.start": inputs.clock.iso(inputs.clock.start),
        "time.hours": (inputs.clock.end - inputs.clock.start) / 3600,
        "plant.step_seconds": inputs.step,
    }
    return Basis(
        name=inputs.name,
        command=inputs.command,
        version=version,
        seed=inputs.settings.plant.seed,
        settings={key: spell_bare(v) for key, v in settings.items() if v not in ({}, [])},
        files=pd.DataFrame(map(vars, inputs.files), columns=["key", "path", "sha256"]),
        assumed=inputs.assumed,
        ignored=inputs.grid.ignored,
    )


def run_tables(store: Store) -> RunTables:
    """The parts by line and by generator are read on demand, so the store has to stay open."""
    inputs, figures = store.inputs, store.figures()
    grid, settings, zone = inputs.grid, inputs.settings, inputs.clock.zone
    can_run, lines, units = inputs.generation.can_run, grid.lines, grid.generators
    position = grid.buses.position
    x, y = np.full((2, len(grid.buses)), np.nan) if position is None else position.T

    def trace(row: int) -> "pd.Series[float]":
        angles = store.trace(row)
        seconds = figures["trace_start"][row] + inputs.step * np.arange(len(angles))
        return pd.Series(angles, local_times(seconds, zone))

    horizons, binding = _horizons(store, figures)
    return RunTables(
        basis=basis_of(inputs, store.version),
        method=settings.control.method,
        forecast=settings.forecast.method,
        r=settings.control.deviations,
        epsilon=settings.control.promise,
        frequency=grid.frequency,
        step_seconds=inputs.step,
        step_too_long=inputs.step > longest_accurate_step(grid, inputs.noise.seconds),
        noise_seconds=inputs.noise.seconds,
        planned_horizons=inputs.clock.horizons,
        horizons=horizons,
        buses=pd.DataFrame(
            {
                "id": grid.buses.ids,
                "name": grid.buses.names,
                "load": grid.buses.load,
                "x": x,
                "y": y,
            }
        ),
        lines=pd.DataFrame(
            {
                "id": lines.ids,
                "from_bus": lines.from_bus,
                "to_bus": lines.to_bus,
                "weight": lines.finite_weight,
                "rating": lines.rating,
            }
        ),
        generators=pd.DataFrame(
            {"id": units.ids, "bus": units.bus, "fuel": units.fuels, "maximum": units.maximum}
        )[can_run].reset_index(drop=True),
        events=_events(inputs),
        binding=binding,
        dispatch=lambda rows: np.nan_to_num(store.dispatch(rows)[:, can_run]),
        by_line=store.by_line,
        trace=trace,
    )


def _horizons(store: Store, figures: dict[str, Floats]) -> tuple[pd.DataFrame, pd.DataFrame]:
    clock, line_ids = store.inputs.clock, np.array([*store.inputs.grid.lines.ids, ""], object)
    words: dict[str, list[str]] = {"status": [], "cause": [], "note": []}
    binding, seen = [], dict[str, str]()
    for row, remarks in enumerate(store.remarks()):
        for name, column in words.items():
            word = remarks.get(name, "")
            column.append(seen.setdefault(word, word))
        prices = remarks.get("prices", {})
        binding += [
            (row, seen.setdefault(line, line), prices.get(line, np.nan))
            for line in remarks.get("binding", ())
        ]
    edges = local_times(clock.edges[: store.done + 1], clock.zone)
    table = pd.DataFrame({"time": edges[:-1], "status": words.pop("status"), **figures, **words})
    for name in _LINE_COLUMNS:
        table[name] = line_ids[np.nan_to_num(figures[name], nan=-1).astype(int)]
    for name in _TIME_COLUMNS:
        table[name] = local_times(figures[name], clock.zone)
    table["end"] = edges[1:]
    table = table.astype(_KINDS).drop(columns=["trace_start", "plant_seconds"])
    return table, pd.DataFrame(binding, columns=["horizon", "line", "price"])


def _events(inputs: Inputs) -> pd.DataFrame:
    events, zone = inputs.events, inputs.clock.zone
    return pd.DataFrame(
        {
            "at": local_times(np.array([event.at for event in events]), zone),
            "until": local_times(np.array([event.until for event in events]), zone),
            "description": [event.description for event in events],
            "planned": [event.planned for event in events],
        }
    )
