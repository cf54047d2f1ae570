"""The columns of the exported tables, in their order, and how stored figures become them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rhc.arrays import Floats
from rhc.security.outages import outage_ids
from sim.inputs.inputs import Inputs
from sim.results.remarks import Remarks
from sim.times import local_times

HORIZONS = (
    *("time", "end", "status", "note"),
    # Supply
    *("demand_forecast", "demand_actual", "weather_forecast", "weather_actual"),
    *("shortfall", "cause", "supplied", "losses", "losses_predicted"),
    *("shed", "unserved", "isolated", "curtailment", "surplus", "idle"),
    # Cost and operation
    *("cost", "cost_total", "cost_energy", "cost_starts", "cost_lost_load", "cost_storage"),
    *("economic_sampled", "economic_cost", "economic_objective"),
    *("moved", "starts", "reserve", "reserve_missed", "reserve_down", "reserve_down_missed"),
    *("reserve_price", "relaxed"),
    # Angles
    *("objective", "utilisation", "margin_predicted", "margin_realised"),
    *("worst_line", "worst_time", "margin_expected", "margin_low", "margin_high"),
    *("chance_beyond_90", "any_over_bound", "foreseen", "slips", "slip_line", "slip_time"),
    # Loading, before and after an outage
    *("loading", "loading_line", "loading_time", "loading_end_time"),
    *("outage_loading", "outage_line", "outage_lost"),
    *("unit_outage_loading", "unit_outage_line", "unit_outage_lost", "deficit", "deficit_lost"),
    *("split_mw", "split_line", "insecure_loading", "insecure_line", "insecure_lost"),
    # Voltage
    *("voltage_low", "voltage_low_bus", "voltage_high", "voltage_high_bus"),
    *("band_excess", "band_excess_bus", "band_excess_time", "band_excess_voltage"),
    *("mvar_missing", "unsettled_mw", "collapse_time", "collapse_bus"),
    *("outage_voltage", "outage_voltage_bus", "outage_voltage_lost"),
    *("outage_collapses", "outage_collapse_lost"),
    *("outage_excess", "outage_excess_voltage", "outage_excess_bus", "outage_excess_lost"),
    *("voltage_margin", "voltage_weak_bus", "voltage_margin_age"),
    # Rotor angle
    *("clearing_ms", "clearing_bus", "clearing_age", "converter_share"),
    # Frequency
    *("frequency_mean", "frequency_low", "frequency_high"),
    *("frequency_low_time", "frequency_high_time", "rocof"),
    *("inertia", "trip_nadir", "trip_rocof", "trip_unit", "trip_mw", "trip_peak", "trip_peak_lost"),
    # Effort
    *("evaluations", "solve_seconds"),
)
DISPATCH = ("mw", "mw_actual", "on", "energy", "mvar", "voltage_setpoint", "curtailed")
ACTIONS = ("time", "action", "element", "mw", "reason")
LINES = (
    *("mean_predicted", "sigma_predicted", "flow_predicted", "mean", "sigma", "peak", "flow"),
    *("over_bound", "over_limit", "bound"),
    *("mva_predicted", "mva_sigma_predicted", "mva", "mva_sigma", "mva_bound", "mva_over_bound"),
)
BUSES = (
    *("load", "shed", "voltage", "voltage_sigma", "voltage_predicted", "voltage_sigma_predicted"),
    *("voltage_bound_low", "voltage_bound_high", "voltage_over_bound", "mvar_missing"),
)
SCREEN = (
    *("outage", "kind", "own_rating", "deficit", "deficit_time"),
    *("loading", "line", "time", "flow", "base_flow", "base_loading", "lost"),
    *("new_violations", "new_lines", "horizons", "existing_loading", "existing_line"),
    *("emergency_loading", "emergency_line", "emergency_violations", "emergency_lines"),
    *("islanded_buses", "islanded_load", "solved"),
    *("nadir", "rocof", "nadir_time", "voltage", "voltage_bus", "voltage_time", "voltage_excess"),
    *("clearing_ms", "clearing_bus", "clearing_time", "nearest", "severity", "worst_time"),
)
SIMULATED = (
    *("predicted_emergency_loading", "predicted_nadir", "predicted_voltage"),
    *("simulated_loading", "simulated_emergency_loading", "simulated_nadir", "simulated_voltage"),
    *("simulated_band_excess", "simulated_shed", "simulated_slips", "simulated_note"),
)

_KINDS = {"evaluations": int, "slips": int, "foreseen": bool, "relaxed": bool}


def horizon_table(
    inputs: Inputs, rows: range, figures: Mapping[str, Floats], remarks: Remarks
) -> pd.DataFrame:
    """Some rows of ``horizons.csv``, which share the memory of ``figures``."""
    clock, grid = inputs.clock, inputs.grid
    edges = local_times(clock.edges[rows.start : rows.stop + 1], clock.zone)
    known: dict[str, Any] = {"time": edges[:-1], "end": edges[1:], **remarks.words}

    def converted(name: str) -> Any:
        if name in known:
            return known[name]
        if name.endswith(("_line", "_lost", "_unit", "_bus")):
            ids = grid.buses.ids if name.endswith("_bus") else outage_ids(grid)
            return np.array([*ids, ""], object)[np.nan_to_num(figures[name], nan=-1).astype(int)]
        if name.endswith("_time"):
            return local_times(figures[name], clock.zone)
        return figures[name].astype(_KINDS.get(name, float), copy=False)

    return pd.DataFrame({name: converted(name) for name in HORIZONS}, copy=False)
