"""From a horizon's dispatch and what the plant made of it to the record that is kept."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rhc.control.bounds import BALANCE_TOLERANCE
from rhc.control.limits.outages import Breach
from rhc.powerflow.sine_law import RIGHT_ANGLE
from rhc.text import megawatts
from sim.inputs.inputs import Inputs
from sim.operator.operator import Dispatch
from sim.store.records import Record
from sim.values import Measurement


def make_record(inputs: Inputs, dispatch: Dispatch, measurement: Measurement) -> Record:
    plan, foreseen = dispatch.plan, all(map(dispatch.conditions.same_as, measurement.conditions))
    compared = {"foreseen": foreseen, **_costs(inputs, dispatch, measurement)}
    parts: dict[str, Any] = {
        "figures": {**_planned(dispatch), **measurement.figures, **compared},
        "by_generator": {
            "mw": dispatch.setpoints.mw,
            "mw_actual": measurement.output,
            "curtailed": plan.curtailed,
        },
        "by_line": {
            "mean_predicted": plan.mean,
            "sigma_predicted": plan.sigma,
            "flow_predicted": plan.flow,
            "limit": np.where(plan.live, dispatch.horizon.limit, np.nan),
            "bound": plan.bound,
            "risk": plan.risk,
            **measurement.by_line,
        },
        "trace": {"angle": measurement.angle_trace.astype(np.float32)},
    }
    parts |= measurement.faults
    if len(inputs.grid.stores):
        parts["by_generator"]["energy"] = measurement.energy
        parts["by_store"] = {"opening": dispatch.energy, "price": dispatch.storage_price}
    if len(inputs.grid.links):
        parts["by_link"] = {"flow": measurement.link_flow, "setpoint": dispatch.setpoints.link_flow}
    if plan.breaches:
        parts["breaches"] = dict(
            zip(Breach._fields, np.array(plan.breaches, np.float64).T, strict=True)
        )
    if plan.bus_prices is not None:
        parts["by_bus"] = {"price": plan.bus_prices}
    for part, columns in _of_ac(dispatch, measurement).items():
        parts[part] = parts.get(part, {}) | columns
    if (traces := measurement.frequency_traces).size:
        names = ("time", "bus", "hertz", "voltage_low")[: 4 if plan.ac else 3]
        parts["frequency"] = dict(zip(names, traces, strict=False))
    notes = *plan.notes, *measurement.notes, *_lost_load_notes(dispatch, measurement, foreseen)
    remarks = {
        "status": plan.status.value,
        "note": inputs.provenance.shown(" ".join(notes)),
        "cause": ", ".join(plan.causes),
        "binding": plan.binding,
        "prices": plan.prices,
        "relays": measurement.relays,
        "actions": dispatch.actions,
    }
    return Record(parts=parts, remarks={name: remark for name, remark in remarks.items() if remark})


def _planned(dispatch: Dispatch) -> dict[str, float]:
    plan, horizon, previous = dispatch.plan, dispatch.horizon, dispatch.previous
    return {
        "demand_forecast": horizon.load.sum(),
        "shortfall": plan.shortfall,
        "objective": plan.objective,
        "utilisation": plan.utilisation,
        "margin_predicted": RIGHT_ANGLE - plan.objective,
        "moved": 0.0 if previous is None else abs(plan.dispatch - np.nan_to_num(previous)).sum(),
        "cost": plan.cost * horizon.seconds / 3600,
        "evaluations": plan.evaluations,
        "solve_seconds": dispatch.solve_seconds,
        "curtailment": plan.curtailment,
        "weather_forecast": horizon.available[horizon.weather_driven & horizon.running].sum(),
        "relaxed": plan.relaxed,
        "starts": dispatch.started.sum(),
        **plan.figures,
        **dispatch.economic,
    }


def _of_ac(dispatch: Dispatch, measurement: Measurement) -> dict[str, dict[str, Any]]:
    """The columns that the AC network adds, by part. The predicted ones make up a snapshot."""
    if (ac := dispatch.plan.ac) is None or (setpoints := dispatch.setpoints.ac) is None:
        return {}
    missing = np.nan if ac.unsolved else abs(ac.mvar_missing[np.isfinite(ac.voltage)]).sum()
    return {
        "figures": {
            "mvar_missing": missing,
            "losses_predicted": np.nan if ac.unsolved else ac.start.losses.sum(),
        },
        "by_generator": {
            "mvar": measurement.mvar,
            "mvar_predicted": ac.start.mvar,
            "voltage_setpoint": ac.setpoint,
        },
        "by_line": {
            "mvar_predicted": ac.mvar,
            "mw_absorbed": ac.absorbed.real,
            "mvar_absorbed": ac.absorbed.imag,
            "mva_predicted": ac.mva,
            "mva_sigma_predicted": ac.mva_sigma,
            "mva_bound": ac.mva_bound,
            "mva_risk": ac.mva_risk,
        },
        "by_bus": {
            **measurement.by_bus,
            "voltage_predicted": ac.voltage,
            "voltage_sigma_predicted": ac.voltage_sigma,
            "voltage_bound_low": ac.voltage_bound_low,
            "voltage_bound_high": ac.voltage_bound_high,
            "voltage_risk": ac.voltage_risk,
            "mvar_missing": ac.mvar_missing,
            "angle_predicted": ac.start.angle,
            "load_predicted": ac.load,
            "load_mvar_predicted": ac.load_mvar,
            "shunt_mvar": setpoints.shunt_mvar,
        },
    }


def _costs(inputs: Inputs, dispatch: Dispatch, measurement: Measurement) -> dict[str, float]:
    """The parts of the horizon's cost and their total, by the names of their columns."""
    lost = measurement.figures["unserved"] * dispatch.horizon.seconds / 3600
    spent = dispatch.energy - measurement.energy[inputs.grid.stores]
    parts = {
        "cost_energy": measurement.running_cost,
        "cost_starts": dispatch.start_cost,
        "cost_lost_load": lost * inputs.operation.lost_load_cost,
        # Without costs, the price only serves to level the load.
        "cost_storage": float(dispatch.storage_price @ spent) + 0 * measurement.running_cost,
    }
    return parts | {"cost_total": sum(parts.values())}


def _lost_load_notes(dispatch: Dispatch, measurement: Measurement, foreseen: bool) -> Iterator[str]:
    if measurement.de_energised and not foreseen:
        yield f"An event left load de-energised: {megawatts(measurement.de_energised)} on average."
    if shed := measurement.figures["shed"]:
        yield f"Load was shed: {megawatts(shed)} on average."
    planned = max(dispatch.plan.unserved.sum() - measurement.de_energised, 0.0)
    if measurement.lacking > planned + BALANCE_TOLERANCE:
        yield f"Demand exceeded available capacity by {megawatts(measurement.lacking)}."
