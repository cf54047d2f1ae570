"""What a run's margins are judged against, and the outages that it did not secure."""

import numpy as np
import pandas as pd

from reports.tables import SecurityLimits
from rhc.grid.plant_model import AcModel
from rhc.security.criteria import LARGEST_GROWTH, LONGEST_CLEARING, OUTAGE_ALLOWANCE, ROUNDING
from rhc.security.outages import outage_ids, outage_kinds
from sim.inputs.inputs import Inputs
from sim.inputs.plant import assumes_response, has_unstated_machines
from sim.store.database import Store
from sim.times import local_times

_FIELDS = ("outage", "line", "loading", "hopeless")


def security_limits(inputs: Inputs) -> SecurityLimits:
    criteria, grid, plant = inputs.criteria, inputs.grid, inputs.plant_model
    assumed_machines = False
    if isinstance(plant, AcModel):
        from rhc.security.faults.model import assumes_machine_data  # numba is slow to import

        units = np.flatnonzero(inputs.generation.can_run)
        assumed_machines = has_unstated_machines(grid) or assumes_machine_data(plant, units)
    return SecurityLimits(
        kept=criteria.kept,
        reported=criteria.reported,
        shedding_hertz=criteria.shedding_hertz,
        frequency_limit=criteria.frequency_limit,
        rocof_limit=criteria.rocof_limit,
        voltage_margin=criteria.voltage_margin,
        outage_allowance=OUTAGE_ALLOWANCE,
        rounding=ROUNDING,
        largest_growth=LARGEST_GROWTH,
        clearing_ms=inputs.operation.clearing_ms,
        longest_clearing_ms=1000 * LONGEST_CLEARING,
        assumed_response=assumes_response(grid),
        assumed_machines=assumed_machines,
    )


def unsecured_table(store: Store) -> pd.DataFrame:
    """A row an outage, worst first, with the columns of ``unsecured.csv``."""
    inputs, stored = store.inputs, store.ragged("breaches", range(store.done))
    parts = [[*(each[name] for name in _FIELDS), row + 0 * each["line"]] for row, each in stored]
    every = pd.DataFrame(np.hstack([np.empty((5, 0)), *parts]).T, columns=[*_FIELDS, "row"])
    every = every.astype({"outage": int, "line": int, "row": int, "hopeless": bool})
    worst = every.sort_values("loading", ascending=False, kind="stable").drop_duplicates("outage")
    ids, outages = np.array(outage_ids(inputs.grid), object), worst["outage"].to_numpy()

    def horizons(rows: pd.DataFrame) -> np.ndarray:
        return rows.groupby("outage")["row"].nunique().reindex(outages, fill_value=0).to_numpy()

    return pd.DataFrame(
        {
            "outage": ids[outages],
            "kind": np.array(outage_kinds(inputs.grid), object)[outages],
            "line": ids[worst["line"]],
            "loading": worst["loading"].to_numpy(),
            "time": local_times(inputs.clock.edges[worst["row"]], inputs.clock.zone),
            "horizons": horizons(every),
            "hopeless": horizons(every[every["hopeless"]]),
        }
    )
