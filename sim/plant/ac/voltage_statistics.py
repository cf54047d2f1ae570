"""From the AC kernel's running sums to the voltages, MVA, Mvar and losses of one horizon."""

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.grid.model import BASE_MVA
from rhc.grid.plant_model import AcModel
from rhc.lanes.layout import padded
from sim.plant.ac.arrays import AcSums
from sim.plant.ac.system import AcSystem
from sim.plant.integrator import AcSetup
from sim.plant.line_statistics import AcRealised

# Per unit. With no noise a bound is the mean itself, which the plant holds only to rounding.
_ROUNDING = 1e-9


class VoltageStatistics:
    """Gathers a horizon. A line counts as zero while it is out, and a bus only while it is live."""

    def __init__(self, model: AcModel) -> None:
        self._shunt_mw, grid = model.data.shunt_mw, model.grid
        self._by_line, self._by_bus = np.zeros((4, len(grid.lines))), np.zeros((4, len(grid.buses)))
        self._mvar, self._losses = np.zeros(len(grid.generators)), 0.0
        self._before = self._by_line[0].copy(), self._by_bus[[0, 3]]
        self._bounded = np.zeros(len(grid.lines), np.bool_), np.zeros(len(grid.buses), np.bool_)

    def new_sums(self, system: AcSystem, setup: AcSetup, units: Ints) -> AcSums:
        setpoints, buses = setup.setpoints, system.circuit.buses
        self._bounded = np.isfinite(setpoints.mva_bound), np.isfinite(setpoints.voltage_bounds[0])
        limits = padded(np.zeros((2, system.places))) + np.inf
        limits[:, system.place] = np.array([setpoints.mva_bound, setup.limit])[:, system.lines]
        bounds = setpoints.voltage_bounds[:, buses] + [[-_ROUNDING], [_ROUNDING]]
        return AcSums(
            mva_limits=limits / BASE_MVA + _ROUNDING,
            mva=padded(np.zeros((5, system.places))),
            voltage_bounds=padded(bounds),
            voltage=padded(np.zeros((3, len(buses)))),
            mvar=padded(np.zeros(len(units))),
        )

    def add(self, system: AcSystem, sums: AcSums, units: Ints, steps: int) -> None:
        buses = system.circuit.buses
        by_bus = sums.voltage[:, : len(buses)]
        self._by_line[:, system.lines] += sums.mva[:4, system.place]
        self._by_bus[:, buses] += np.vstack((by_bus, np.full(len(buses), steps)))
        self._mvar[units] += sums.mvar[: len(units)]
        self._losses += BASE_MVA * sums.mva[4].sum() + self._shunt_mw[buses] @ (by_bus[1] - steps)

    def window(self, steps: int) -> tuple[Floats, Floats]:
        """The mean MVA by line and voltage by bus, over the steps since this was last asked."""
        now = self._by_line[0].copy(), self._by_bus[[0, 3]]
        mva, (voltage, live) = now[0] - self._before[0], now[1] - self._before[1]
        self._before = now
        return BASE_MVA * mva / steps, voltage / np.where(live > 0, live, np.nan)

    def result(self, steps: int) -> AcRealised:
        mva, squares, over_bound, over_limit = self._by_line / steps
        live = np.where(self._by_bus[3] > 0, self._by_bus[3], np.nan)
        voltage, voltage_squares, beyond = self._by_bus[:3] / live
        return AcRealised(
            losses=self._losses / steps,
            mvar=BASE_MVA * self._mvar / steps,
            over_limit=over_limit,
            by_line={
                "mva": BASE_MVA * mva,
                "mva_sigma": BASE_MVA * np.sqrt(np.maximum(squares - mva**2, 0.0)),
                "mva_over_bound": np.where(self._bounded[0], over_bound, np.nan),
            },
            by_bus={
                "voltage": voltage,
                "voltage_sigma": np.sqrt(np.maximum(voltage_squares - voltage**2, 0.0)),
                "voltage_over_bound": np.where(self._bounded[1], beyond, np.nan),
            },
        )
