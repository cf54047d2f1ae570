"""The course of each fault, from a run's store."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reports.tables import FaultTrace
from sim.store.database import Store
from sim.store.records import Columns

_TRACES = ("voltage", "voltage_low", "rotor_angle")


def fault_traces(store: Store) -> Iterator[tuple[float, FaultTrace]]:
    """Each fault that struck a live bus, with its time."""
    inputs, rows = store.inputs, range(store.done)
    events = {event.at: event for event in inputs.events if event.action == "fault"}
    parts = (store.ragged(part, rows) for part in ("faults", "fault_traces"))
    rotors = dict(store.ragged("fault_rotors", rows))
    for (row, faults), (_, traces) in zip(*parts, strict=True):
        for place, time in enumerate(faults["time"].tolist()):
            own, kept = _at(traces, time), _at(rotors[row], time)
            seconds = own["seconds"].to_numpy()
            angles = {
                inputs.grid.generators.ids[int(unit)]: kept["angle"][
                    kept["generator"] == unit
                ].to_numpy()
                for unit in kept["generator"].unique()
            }
            yield (
                time,
                FaultTrace(
                    bus=inputs.grid.buses.ids[events[time].element],
                    seconds=events[time].amount,
                    course=own.set_index("seconds")[list(_TRACES)],
                    angles=pd.DataFrame(angles, seconds),
                    converter_share=float(faults["converter_share"][place]),
                    assumed=bool(faults["assumed"][place]),
                ),
            )


def _at(columns: Columns, time: float) -> pd.DataFrame:
    own = np.flatnonzero(columns["time"] == time)
    return pd.DataFrame({name: values[own] for name, values in columns.items()})
