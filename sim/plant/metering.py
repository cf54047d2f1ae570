"""Energy, cost and loading as they really were, measured over windows of at most five minutes."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.balance import spread
from rhc.grid.conditions import Conditions
from sim.inputs.clock import Interval
from sim.inputs.inputs import Inputs
from sim.plant.integrator import Integrator
from sim.plant.stretch import Stretch
from sim.values import FaultRecord, Measurement, Setpoints

_WINDOW_SECONDS = 300
# A mean over less than a few periods of the rotors' swing is that swing, and heats no conductor.
_SHORTEST_SECONDS = 5.0
# Wind and solar take up a gap only when no other unit has room.
_LAST_RESORT = 1e-6


class Loading(NamedTuple):
    """The worst line in the worst window, by the names of its columns."""

    loading: float = math.nan
    loading_line: float = math.nan
    loading_time: float = math.nan
    loading_end_time: float = math.nan


class Meter:
    """One horizon. Its figures in MW are means over the whole of it."""

    def __init__(self, inputs: Inputs, setpoints: Setpoints, horizon: Interval) -> None:
        self._inputs, self._setpoints, self._horizon = inputs, setpoints, horizon
        grid, (_, start, end) = inputs.grid, horizon
        self._seconds = end - start
        windows = math.ceil(self._seconds / _WINDOW_SECONDS)
        self.edges: list[float] = np.linspace(start, end, windows + 1).round().tolist()
        self.output = np.zeros(len(grid.generators))
        self.link_flow = np.zeros(len(grid.links))
        self.lowest_rating = np.full(len(grid.lines), np.inf)
        self.extra_load = self.de_energised = self.shed = 0.0
        self.isolated = 0.0
        """The load that the scenario itself cut off from a grid that went on."""
        self.lacking = 0.0
        """What true demand lacked in capacity."""
        self.unserved = 0.0
        """The load that was not served, which is priced as lost."""
        self.running_cost = 0.0
        """The cost of what the units produced."""
        self.line_loading = np.full(len(grid.lines), np.nan)
        """Each rated line's loading in its worst window."""
        self.loading = Loading()
        self._voltages: dict[str, float] = {}
        """The worst of the windows' voltages, by the names of their columns."""
        self._by_bus = {"load": np.zeros(len(grid.buses)), "shed": np.zeros(len(grid.buses))}
        self.relays: list[dict[str, Any]] = []
        self.faults: list[FaultRecord] = []
        self._conditions: list[Conditions] = []
        self._running = setpoints.committed
        self._brief: list[tuple[float, float, Floats]] = []

    def add(
        self, stretch: Stretch, seconds: float, output: Floats, available: Floats, load: Floats
    ) -> None:
        """Take in a stretch, with its mean MW by generator and by bus."""
        grid, share, conditions = self._inputs.grid, seconds / self._seconds, stretch.conditions
        governed, wanted = self._inputs.plant_model.governed, np.maximum(load, 0.0)
        de_energised = float(wanted[stretch.de_energised].sum())
        shed = float((stretch.shed * wanted)[~stretch.de_energised].sum())
        unserved, most = de_energised + shed, available.copy()
        most[grid.stores] = output[grid.stores]
        capacity = grid.at_buses(most)
        for buses, short in zip(stretch.islands, stretch.short, strict=True):
            demand = float((load + stretch.links)[buses].sum())
            lacking = max(demand - float(capacity[buses].sum()), 0.0)
            self.lacking += share * lacking
            if not governed:
                # A shortfall of the forecast is one of the true demand only as far as that came.
                missing = demand - float(grid.at_buses(output)[buses].sum())
                unmet = max(min(short, missing), lacking)
                unserved += unmet
                output = self._meeting(demand - unmet, buses, output, most)
        self.output += share * output
        self.running_cost += grid.generators.cost(output, stretch.producing) * seconds / 3600
        self.link_flow += share * stretch.link_flow
        self.de_energised += share * de_energised
        if not stretch.relays_parted and 2 * de_energised < wanted.sum():
            self.isolated += share * de_energised
        self.shed += share * shed
        self._by_bus["load"] += share * load
        self._by_bus["shed"] += share * wanted * np.where(stretch.de_energised, 1.0, stretch.shed)
        self.unserved += share * unserved
        self.extra_load += share * float(conditions.extra_load.sum())
        self._conditions.append(conditions)
        self._running = stretch.setup.running
        np.minimum(self.lowest_rating, conditions.rating, out=self.lowest_rating)

    def end_window(
        self, start: float, end: float, flow: Floats, voltage: Floats, rating: Floats
    ) -> None:
        """Take in the mean MW or MVA by line, and any voltages, while nothing was switched.

        Windows that are too brief to be judged alone are judged together.
        """
        rated = np.flatnonzero(np.isfinite(rating))
        means, seconds = np.append(abs(flow[rated]) / rating[rated], voltage), end - start
        if seconds < _SHORTEST_SECONDS:
            self._brief.append((start, seconds, means))
            starts, lengths, each = zip(*self._brief, strict=True)
            if sum(lengths) < min(_SHORTEST_SECONDS, self._seconds - self._inputs.step):
                return
            start, means, self._brief = starts[0], np.average(each, 0, lengths), []
        loading, voltage = means[: len(rated)], means[len(rated) :]
        self.line_loading[rated] = np.fmax(self.line_loading[rated], loading)
        if len(rated) and not loading.max() <= self.loading.loading:
            self.loading = Loading(loading.max(), rated[loading.argmax()], start, end)
        if not np.isnan(voltage).all():
            self._judge_voltages(start, voltage)

    def result(self, integrator: Integrator[Any], seconds: float) -> Measurement:
        """End the horizon, which took so many ``seconds`` to simulate."""
        inputs, (_, start, end), realised = self._inputs, self._horizon, integrator.collect()
        available = inputs.generation.bounded(inputs.generation.availability.mean(start, end))
        weather = inputs.generation.weather_driven & ~np.isnan(self._setpoints.mw)
        tripping = inputs.timetable.units_tripping(start, end)
        names = (
            inputs.grid.generators.ids[u] for u in tripping if not self._setpoints.committed[u]
        )
        more = inputs.generation.surcharge(start, end) @ self.output
        more += inputs.grid.links.price @ abs(self.link_flow)
        return Measurement(
            figures={
                "demand_actual": inputs.load.mean(start, end).sum() + self.extra_load,
                "weather_actual": available[weather].sum(),
                "supplied": self.output.sum(),
                "shed": self.shed,
                "unserved": self.unserved,
                "isolated": self.isolated,
                **self.loading._asdict(),
                **self._voltages,
                **self._collapse(),
                **realised.figures,
                **self._slips(realised.figures),
                **realised.frequency.figures(inputs.grid.frequency),
                "plant_seconds": seconds,
            },
            by_line=realised.by_line | {"rating": self.lowest_rating, "loading": self.line_loading},
            by_bus=realised.ac.by_bus | self._by_bus if realised.ac else {},
            output=self.output,
            mvar=realised.ac.mvar if realised.ac else None,
            energy=integrator.prime_movers.energy,
            running=self._running,
            tripped=integrator.protection.tripped,
            conditions=tuple(self._conditions),
            running_cost=self.running_cost + float(more) * self._seconds / 3600,
            link_flow=self.link_flow,
            de_energised=self.de_energised,
            lacking=self.lacking,
            relays=tuple(self.relays),
            notes=(
                *(fault.note for fault in self.faults),
                *dict.fromkeys(f"{action['description']}." for action in self.relays),
                *(f"Generator {n} was off when it tripped, so no output was lost." for n in names),
            ),
            angle_trace=realised.worst.trace if realised.worst else np.empty(0),
            frequency_traces=realised.frequency.traces,
            faults=self._fault_tables(),
        )

    def _judge_voltages(self, start: float, voltage: Floats) -> None:
        (low, high), worst = self._inputs.ac.judged_band(), self._voltages
        excess = np.maximum(low - voltage, voltage - high)
        kinds = (
            ("voltage_low", voltage, -1),
            ("voltage_high", voltage, 1),
            ("band_excess", excess, 1),
        )
        for name, values, sign in kinds:
            if np.isnan(values).all():
                continue
            bus = int(np.nanargmax(sign * values))
            if name not in worst or sign * values[bus] > sign * worst[name]:
                worst |= {name: values[bus], f"{name}_bus": bus}
                if values is excess:
                    worst |= {"band_excess_time": start, "band_excess_voltage": voltage[bus]}

    def _collapse(self) -> dict[str, float]:
        """The horizon's first, if it had one."""
        collapses = (each for each in self.relays if each["kind"] == "collapse")
        first = next(collapses, None)
        return {"collapse_time": first["time"], "collapse_bus": first["bus"]} if first else {}

    def _slips(self, of_lines: Mapping[str, float]) -> dict[str, float]:
        """With the machines that slipped in faults. If one of those was first, no line is named."""
        times = [fault.time for fault in self.faults for _ in fault.slipped]
        is_first = times and not of_lines["slip_time"] < times[0] - self._inputs.step
        first = {"slip_line": math.nan, "slip_time": times[0]} if is_first else {}
        return {"slips": of_lines["slips"] + len(times), **first}

    def _fault_tables(self) -> dict[str, dict[str, Floats]]:
        pieces = defaultdict[str, list[dict[str, Floats]]](list)
        for fault in self.faults:
            for part, columns in fault.tables.items():
                time = np.full_like(next(iter(columns.values())), fault.time)
                pieces[part].append({"time": time, **columns})
        return {
            part: {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
            for part, tables in pieces.items()
        }

    def _meeting(self, demand: float, buses: Ints, output: Floats, most: Floats) -> Floats:
        """The paper's plant makes up any gap by damping, so share that among the island's units."""
        grid, generation = self._inputs.grid, self._inputs.generation
        inside = np.zeros(len(grid.buses), np.bool_)
        inside[buses] = True
        units = np.flatnonzero(inside[grid.generators.bus])
        weights = np.maximum(most, 0.0) * np.where(generation.weather_driven, _LAST_RESORT, 1.0)
        weights[generation.must_take] = weights[grid.stores] = 0.0
        lower, shared = np.minimum(grid.generators.minimum, output), output.copy()
        upper = np.maximum(most, output)
        shared[units] = spread(output[units], weights[units], lower[units], upper[units], demand)
        return shared
