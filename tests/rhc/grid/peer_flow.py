"""PYPOWER's AC power flow on a grid, by way of the MATPOWER text that we write for it."""

import re
from dataclasses import replace

import numpy as np
from pypower.api import ppoption, runpf

from rhc.grid.ac_state import AcState
from rhc.grid.snapshot import matpower_text


def parsed(text):
    """The matrices of a case, as PYPOWER takes them."""
    case = {"version": "2", "baseMVA": float(re.search(r"^mpc.baseMVA = (.*);", text, re.M)[1])}
    for name, rows in re.findall(r"^mpc\.(\w+) = \[\n(.*?)^\];", text, re.M | re.S):
        case[name] = np.array([row.split() for row in rows.split(";")[:-1]], float)
    return case


def power_flow(case, **options):
    options = {"PF_TOL": 1e-9, "PF_MAX_IT": 30} | options
    result, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, **options))
    return result if converged else None


def own_state(grid):
    """The case's own loads and outputs, at its own voltages but for the units' setpoints."""
    buses, units, links = grid.buses, grid.generators, grid.links

    def stated(column, length, default=0.0):
        return np.full(length, default) if column is None else np.nan_to_num(column, nan=default)

    voltage, setpoint = stated(buses.voltage, len(buses), 1.0), stated(units.voltage, len(units))
    holding = units.in_service & (setpoint > 0)
    voltage[units.bus[holding]] = setpoint[holding]
    load_mvar = stated(buses.load_mvar, len(buses))
    np.add.at(load_mvar, links.from_bus, stated(links.from_mvar, len(links)))
    np.add.at(load_mvar, links.to_bus, stated(links.to_mvar, len(links)))
    return AcState(
        voltage=voltage,
        angle=stated(buses.angle, len(buses)),
        load=buses.load + grid.link_demand(links.flow, np.zeros(len(buses), bool)),
        load_mvar=load_mvar,
        shunt_mvar=stated(buses.shunt_mvar, len(buses)),
        output=np.where(units.in_service, units.output, np.nan),
        mvar=np.where(units.in_service, stated(units.mvar, len(units)), np.nan),
        setpoint=np.where(holding, setpoint, np.nan),
        lines_in_service=np.ones(len(grid.lines), bool),
    )


def case_of(grid, state=None):
    return parsed(matpower_text(grid, state or own_state(grid), grid.lines.rating, "case"))


def solved(grid, state=None, **options):
    """The state that PYPOWER solves from this one, or None. Units with no setpoint hold Mvar."""
    state = state or own_state(grid)
    case, own = case_of(grid, state), grid.matpower
    buses, units = (
        [index[id_] for id_ in ids]
        for first, ids in (
            (own.bus_ids if own else (), grid.buses.ids),
            (own.generator_ids if own else (), grid.generators.ids),
        )
        for index in [{id_: n for n, id_ in enumerate(dict.fromkeys((*first, *ids)))}]
    )
    free = grid.at_buses(np.isfinite(state.setpoint) * 1.0) == 0
    types = case["bus"][buses, 1]
    case["bus"][buses, 1] = np.where(free & (types == 2), 1, types)
    if (result := power_flow(case, **options)) is None:
        return None
    live, running = np.where(types == 4, np.nan, 1), np.where(np.isnan(state.output), np.nan, 1)
    return replace(
        state,
        voltage=live * result["bus"][buses, 7],
        angle=live * np.radians(result["bus"][buses, 8]),
        output=running * result["gen"][units, 1],
        mvar=running * result["gen"][units, 2],
    )
