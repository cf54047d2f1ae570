"""A screen's outcomes as ranked tables, and its worst as a scenario."""

import numpy as np
import pandas as pd

from rhc.security.criteria import OUTAGE_ALLOWANCE
from rhc.security.outages import outage_ids, outage_kinds
from sim.inputs.inputs import Inputs
from sim.results.columns import SCREEN
from sim.scenario.values import spell
from sim.screening.outcome import Extreme, OutageEffects
from sim.screening.sweep import Sweep
from sim.times import local_times

_VARIANTS = 8
_NOTHING_MW = 1e-3
_NEAR = 0.8
_TIMED = ("deficit", "nadir", "voltage", "clearing")


def outage_table(sweep: Sweep, inputs: Inputs) -> pd.DataFrame:
    """Deficits first, then what breaks a limit or nearly, then splits with power, and the rest.

    The index is the number of each outage.
    """
    grid, numbers = inputs.grid, sorted(sweep.effects)
    ids, kinds = outage_ids(grid), outage_kinds(grid)
    rows = [{"outage": ids[k], "kind": kinds[k], **_row(sweep.effects[k], inputs)} for k in numbers]
    table = pd.DataFrame(rows, numbers, ["outage", "kind", *_row(OutageEffects(), inputs)])
    for name in [name for name in table if str(name).endswith("time")]:
        table[name] = local_times(table[name].to_numpy(float), inputs.clock.zone)
    ratings = pd.Series(grid.lines.rating).replace(np.inf, np.nan)
    table["own_rating"] = ratings.reindex(numbers)
    known = table[["loading", "existing_loading", "severity"]].astype(float).fillna(0.0)
    lost, breaks = table["lost"].abs().astype(float), known["severity"] > 1
    new = (known["severity"] > _NEAR) | (table["new_violations"] > 0)
    splits = (table["islanded_buses"] != "") & (lost > _NOTHING_MW) & ~new
    severity = np.where(splits, lost, known["severity"])
    last = -known["existing_loading"], -known["loading"]
    order = np.lexsort((*last, -severity, ~splits, ~new, ~breaks, -table["deficit"]))
    return table[list(SCREEN)].iloc[order]


def base_table(sweep: Sweep, inputs: Inputs) -> pd.DataFrame:
    found = sorted(sweep.base.items(), key=lambda item: -item[1][0])
    starts = inputs.clock.edges[[horizon for _, (_, horizon) in found]]
    return pd.DataFrame(
        {
            "line": [inputs.grid.lines.ids[line] for line, _ in found],
            "loading": [loading for _, (loading, _) in found],
            "time": local_times(starts, inputs.clock.zone),
        }
    )


def worst_as_scenario(outages: pd.DataFrame, inputs: Inputs) -> str:
    """The run's own settings, with each of the worst outages at its worst time as a variant."""
    settings = dict(inputs.provenance.given)
    settings["control.method"] = inputs.controller.located
    arrays = [(name, table) for name in ("edit", "event") for table in settings.pop(name, ())]
    lines, section = ["# The worst outages of a screen. Simulate them with `rhc study`."], ""
    for key in sorted(settings, key=lambda key: key.split(".")[0]):
        heading, entry = key.split(".")
        lines += [] if heading == section else ["", f"[{(section := heading)}]"]
        lines.append(f"{entry} = {spell(settings[key])}")
    for name, table in arrays:
        lines += ["", f"[[{name}]]", *(f"{key} = {spell(value)}" for key, value in table.items())]
    worst = outages[["kind", "outage"]].assign(time=outages["worst_time"])
    for kind, id_, time in worst.dropna().head(_VARIANTS).to_numpy():
        event = f"{{ at = {time.isoformat()}, trip_{kind} = {spell(id_)} }}"
        lines += ["", "[[variant]]", f"name = {spell(f'{kind} {id_}')}", f"event = [{event}]"]
    return "\n".join(lines) + "\n"


def _row(outcome: OutageEffects, inputs: Inputs) -> dict[str, object]:
    lines, buses = inputs.grid.lines.ids, inputs.grid.buses
    worst, existing, islanded = outcome.worst, outcome.existing, sorted(outcome.islanded)
    when = next((each for each in (worst, outcome.islanding, existing) if each.horizon >= 0), None)
    return {
        "loading": worst.loading if worst.line >= 0 else np.nan,
        "line": lines[worst.line] if worst.line >= 0 else "",
        "time": inputs.clock.edges[when.horizon] if when else np.nan,
        "flow": worst.flow,
        "base_flow": worst.base_flow,
        "base_loading": worst.base_loading,
        "lost": when.lost if when else np.nan,
        "new_violations": len(outcome.new_lines),
        "new_lines": ", ".join(lines[line] for line in sorted(outcome.new_lines)),
        "horizons": outcome.horizons,
        "existing_loading": existing.loading if existing.line >= 0 else np.nan,
        "existing_line": lines[existing.line] if existing.line >= 0 else "",
        "islanded_buses": ", ".join(buses.ids[bus] for bus in islanded),
        "islanded_load": buses.load[islanded].sum() if islanded else np.nan,
        "emergency_loading": outcome.emergency.loading if outcome.emergency.line >= 0 else np.nan,
        "emergency_line": lines[outcome.emergency.line] if outcome.emergency.line >= 0 else "",
        "emergency_violations": len(outcome.emergency_lines),
        "emergency_lines": ", ".join(lines[line] for line in sorted(outcome.emergency_lines)),
        "solved": outcome.is_solved,
        "nadir": _value(outcome.nadir),
        "rocof": outcome.rocof,
        "voltage": _value(outcome.voltage),
        "voltage_bus": _bus(outcome.voltage, inputs),
        "voltage_excess": -_value(outcome.voltage_room),
        "clearing_ms": _value(outcome.clearing),
        "clearing_bus": _bus(outcome.clearing, inputs),
        **{f"{name}_time": _time(getattr(outcome, name).horizon, inputs) for name in _TIMED},
        **_nearest(outcome, inputs, when.horizon if when else -1),
        "deficit": outcome.deficit.lost,
    }


def _nearest(outcome: OutageEffects, inputs: Inputs, otherwise: int) -> dict[str, object]:
    """The margin of which the outage uses the largest share, and the horizon in which it does."""
    criteria, room, clearing = inputs.criteria, outcome.voltage_room, outcome.clearing
    # A line that was overloaded anyway would make every outage as bad.
    thermal = min(outcome.emergency, outcome.worst, key=lambda each: each.loading)
    fall = inputs.grid.frequency - outcome.nadir.value
    shares = {
        "loading": (thermal.loading, thermal.horizon),
        "frequency": (fall / criteria.shedding_hertz, outcome.nadir.horizon),
        "voltage": (1 - room.value / OUTAGE_ALLOWANCE, room.horizon),
        "angle": (1000 * criteria.clearing_seconds / max(clearing.value, 1.0), clearing.horizon),
    }
    known = {name: each for name, each in shares.items() if each[1] >= 0}
    name = max(known, key=known.__getitem__, default="")
    share, horizon = known.get(name, (np.nan, otherwise))
    horizon = outcome.deficit.horizon if outcome.deficit.lost else horizon
    return {"nearest": name, "severity": share, "worst_time": _time(horizon, inputs)}


def _value(extreme: Extreme) -> float:
    return extreme.value if extreme.horizon >= 0 else np.nan


def _bus(extreme: Extreme, inputs: Inputs) -> str:
    return "" if np.isnan(extreme.bus) else inputs.grid.buses.ids[int(extreme.bus)]


def _time(horizon: int, inputs: Inputs) -> float:
    return float(inputs.clock.edges[horizon]) if horizon >= 0 else np.nan
