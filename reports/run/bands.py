"""Which mean voltages were outside their bands.

A bus that is held exactly on an edge of its band is beyond it half the time, by the noise that is
left in a mean. Over T seconds, noise of deviation σ and correlation time τ leaves

    σ √(2 (x − 1 + exp(−x))) / x,    x = T / τ.

Such a bus is allowed as many of those as leave a chance of ``MISS`` that noise alone is called a
violation anywhere in the run. Any other bus is allowed only rounding.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from reports.batches import MISS
from reports.tables import Floats, RunTables
from reports.timeline import Timeline

VOLTAGE_ROUNDING = 1e-6
"""Per unit. The dispatch keeps a band only to this."""

_WINDOW_SECONDS = 300


@dataclass(frozen=True)
class BandViolations:
    """Each horizon's worst. Where it has none, ``excess`` is 0 and the rest mean nothing."""

    excess: Floats
    bus: NDArray[np.intp]
    voltage: Floats

    @classmethod
    def of(cls, tables: RunTables, timeline: Timeline) -> Self:
        excess, voltage = np.zeros((2, len(tables.horizons)))
        bus = np.zeros(len(excess), np.intp)
        suspect = tables.horizons["band_excess"].to_numpy(float) > VOLTAGE_ROUNDING
        for rows in tables.blocks():
            if suspect[rows].any():
                voltages, outside = judged_voltages(tables, timeline, rows)
                bus[rows] = outside.argmax(axis=1)
                worst = np.arange(len(rows)), bus[rows]
                excess[rows], voltage[rows] = outside[worst], voltages[worst]
        return cls(excess, bus, voltage)

    @property
    def found(self) -> NDArray[np.bool_]:
        return self.excess > 0


def band_of(tables: RunTables) -> Floats:
    """A row of each bus's lowest voltage in per unit, and one of its highest."""
    return tables.buses[["voltage_min", "voltage_max"]].to_numpy(float).T


def beyond_band(tables: RunTables, voltage: Floats) -> Floats:
    """How far voltages by bus are outside their bands in per unit; negative inside."""
    low, high = band_of(tables)
    beyond: Floats = np.maximum(low - voltage, voltage - high)
    return beyond


def bus_rows(tables: RunTables, ids: "pd.Series[str]") -> NDArray[np.intp]:
    """The rows of ``buses`` that have these ids, and −1 for an empty one."""
    return np.asarray(pd.Index(tables.buses["id"]).get_indexer(pd.Index(ids)), np.intp)


def judged_voltages(tables: RunTables, timeline: Timeline, rows: range) -> tuple[Floats, Floats]:
    """By horizon and bus: the mean voltage, and its excess if that is a violation, or else 0.

    A horizon's worst bus has the mean of its worst window. The others have the whole horizon's.
    """
    horizons, figures = tables.horizons.iloc[rows.start : rows.stop], tables.by_bus(rows)
    voltage, worst = figures["voltage"].copy(), bus_rows(tables, horizons["band_excess_bus"])
    live = np.flatnonzero(worst >= 0)
    voltage[live, worst[live]] = horizons["band_excess_voltage"].to_numpy(float)[live]
    low, high = band_of(tables)
    edge = np.where(voltage - low < high - voltage, low, high)

    on_edge = abs(figures["voltage_predicted"] - edge) <= VOLTAGE_ROUNDING
    hosts = tables.generators["bus"].to_numpy(np.intp)
    setpoint = tables.by_generator(rows)["voltage_setpoint"]
    row, unit = np.nonzero(abs(setpoint - edge[:, hosts]) <= VOLTAGE_ROUNDING)
    on_edge[row, hosts[unit]] = True

    # An event widens the realised σ, and the forecast's error the predicted. Neither is noise.
    sigma = np.minimum(figures["voltage_sigma"], figures["voltage_sigma_predicted"])
    noise = sigma * _deviations(tables, timeline, rows, on_edge.sum(axis=1))[:, None]
    excess = beyond_band(tables, voltage)
    allowed = VOLTAGE_ROUNDING + np.where(on_edge, np.nan_to_num(noise), 0.0)
    return voltage, np.where(excess > allowed, excess, 0.0)


def _deviations(
    tables: RunTables, timeline: Timeline, rows: range, on_edge: NDArray[np.intp]
) -> Floats:
    """By horizon, the multiple of σ that is allowed to each of so many buses on an edge."""
    if tables.noise_seconds is None:
        return np.zeros(len(rows))
    seconds = np.diff(timeline.edges)
    windows = np.ceil(seconds / _WINDOW_SECONDS)
    x = (seconds / windows)[rows] / tables.noise_seconds
    chances = windows.mean() * tables.planned_horizons * np.maximum(on_edge, 1)
    deviations: Floats = -ndtri(MISS / chances) * np.sqrt(2 * (x + np.expm1(-x))) / x
    return deviations
