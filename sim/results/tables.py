"""From a store to the tables that pages, exports and users read."""

from dataclasses import replace

import numpy as np
import pandas as pd

from reports.tables import Basis, RunTables
from rhc.arrays import Floats
from rhc.grid.ac_data import states_reactive_power
from sim.inputs.inputs import Inputs
from sim.inputs.plant import longest_step
from sim.results.actions import action_table
from sim.results.columns import BUSES, LINES, horizon_table
from sim.results.remarks import Remarks
from sim.results.security import security_limits, unsecured_table
from sim.results.traces import Traces
from sim.scenario.values import spell_bare
from sim.store.database import Store
from sim.store.records import Columns
from sim.times import local_times


def basis_of(inputs: Inputs, version: str, command: str | None = None) -> Basis:
    """What a run rests on, or a ``command`` that has it as its base case."""
    provenance, shown = inputs.provenance, inputs.provenance.shown
    settings = {
        **provenance.settings,
        "time.start": inputs.clock.iso(inputs.clock.start),
        "time.hours": (inputs.clock.end - inputs.clock.start) / 3600,
        "plant.model": inputs.plant.model,
        "plant.step_seconds": inputs.step,
    }
    files = [(file.key, shown(file.path), file.sha256) for file in provenance.files]
    return Basis(
        name=shown(provenance.name),
        command=shown(command or provenance.command),
        version=version,
        seed=inputs.seed,
        settings={key: shown(spell_bare(v)) for key, v in settings.items() if v not in ({}, [])},
        files=pd.DataFrame(files, columns=["key", "path", "sha256"]),
        assumed=tuple(map(shown, (*inputs.grid.edits, *provenance.assumed))),
        ignored=tuple(map(shown, inputs.grid.ignored)),
    )


def run_tables(store: Store, figures: Columns | None = None) -> RunTables:
    """The parts by line and by generator are read on demand, so the store has to stay open.

    ``figures`` are the store's, if the caller has read them already.
    """
    inputs, remarks = store.inputs, Remarks(store.remarks())
    figures = store.figures() if figures is None else figures
    grid, zone = inputs.grid, inputs.clock.zone
    can_run, lines, units = inputs.generation.can_run, grid.lines, grid.generators
    position = grid.buses.position
    x, y = np.full((2, len(grid.buses)), np.nan) if position is None else position.T

    def trace(row: int) -> "pd.Series[float]":
        [(_, columns)] = store.ragged("trace", range(row, row + 1))
        angles = columns["angle"]
        seconds = figures["trace_start"][row] + inputs.step * np.arange(len(angles))
        return pd.Series(angles, local_times(seconds, zone))

    def by_generator(rows: range) -> dict[str, Floats]:
        stored = store.by_generator(rows)
        names = "mw_actual", "energy", "mvar", "voltage_setpoint", "curtailed"
        return {name: stored[name][:, can_run] for name in names} | {
            "on": ~np.isnan(stored["mw"][:, can_run])
        }

    def by_line(rows: range) -> dict[str, Floats]:
        stored = store.by_line(rows)
        more = "limit", "rating", "risk", "mva_risk", "loading"
        return {name: stored[name] for name in (*LINES, *more)}

    def by_bus(rows: range) -> dict[str, Floats]:
        stored = store.table("by_bus", rows, len(grid.buses))
        return {name: stored[name] for name in (*BUSES, "voltage_risk")}

    def prices(rows: range) -> Floats:
        return store.table("by_bus", rows, len(grid.buses))["price"]

    firm = ~(inputs.generation.weather_driven | inputs.generation.must_take)
    firm[grid.stores] = False
    traces, ac = Traces(store, remarks.relays), inputs.plant.model == "ac"
    low, high = inputs.ac.judged_band() if ac else (np.nan, np.nan)
    return RunTables(
        basis=_run_basis(store),
        method=inputs.controller.method,
        forecast=inputs.forecasting.method,
        frequency=grid.frequency,
        step_seconds=inputs.step,
        step_too_long=inputs.step > longest_step(inputs),
        noise_seconds=inputs.noise.seconds,
        planned_horizons=inputs.clock.horizons,
        horizons=horizon_table(inputs, range(store.done), figures, remarks),
        buses=pd.DataFrame(
            {
                "id": grid.buses.ids,
                "name": grid.buses.names,
                "load": grid.buses.load,
                "x": x,
                "y": y,
                "voltage_min": low,
                "voltage_max": high,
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
        )
        .assign(firm=firm)[can_run]
        .reset_index(drop=True),
        events=_events(inputs),
        binding=remarks.binding,
        actions=action_table(inputs, remarks),
        stores=_stores(store),
        links=grid.links.ids,
        link_flow=lambda rows: store.table("by_link", rows, len(grid.links))["flow"],
        dispatch=lambda rows: np.nan_to_num(store.by_generator(rows)["mw"][:, can_run]),
        by_generator=by_generator,
        prices=prices if store.has("by_bus", "price") else None,
        switchings=traces.table,
        frequency_trace=traces.frequency,
        voltage_trace=traces.voltage,
        faults=traces.faults,
        ac=ac,
        reactive=ac or states_reactive_power(grid),
        governed=inputs.plant_model.governed,
        limits=security_limits(inputs),
        unsecured=unsecured_table(store),
        by_line=by_line,
        by_bus=by_bus,
        trace=trace,
    )


def _run_basis(store: Store) -> Basis:
    basis, clock = basis_of(store.inputs, store.version), store.inputs.clock
    if (horizon := store.models_changed_at) is None:
        return basis
    resumed = (
        f"Another version of rhc resumed the run at {clock.local(clock.edges[horizon])}. The run "
        "kept its inputs and its kind of plant, and has that version's corrections from then on."
    )
    return replace(basis, assumed=(resumed, *basis.assumed))


def _stores(store: Store) -> pd.DataFrame:
    storage, count = store.inputs.grid.storage, len(store.inputs.grid.stores)
    table = pd.DataFrame({"id": storage.ids[:count], "opening": storage.initial[:count]})
    if not (store.done and store.has("by_store")):
        return table.assign(price=np.nan)
    first, last = (store.table("by_store", range(n, n + 1), count) for n in (0, store.done - 1))
    opening = np.where(np.isnan(first["opening"][0]), table["opening"], first["opening"][0])
    return table.assign(opening=opening, price=last["price"][0])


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
