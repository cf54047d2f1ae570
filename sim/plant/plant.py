"""The noisy, nonlinear grid that runs while a dispatch is held."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.errors import NoEquilibriumError
from rhc.grid.model import Grid
from rhc.grid.network import island_labels, islands
from rhc.risk.mean import dc_flow, settle
from sim.errors import RunError
from sim.plant.elementary import fill_normals, noise_keys
from sim.plant.kernel import Drive, Motion, Statistics, integrate
from sim.plant.measurement import Measurement, Realised
from sim.plant.system import System, build_system

_WARM_UP_SECONDS = 60.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """What holds in the plant until something is switched."""

    lines_in_service: Mask
    running: Mask
    noise: Floats
    """The amplitude by bus."""
    limit: Floats


@dataclass(eq=False)
class _Stretch:
    setup: Setup
    system: System
    statistics: Statistics
    first: int
    injected: Floats


class Plant:
    """Advances between any two instants, to the nearest step.

    Steps lie on one lattice of absolute time, and a bus's noise is a function of the seed, the
    replica, its id and the step. So no result depends on how a run is cut into pieces.
    """

    def __init__(
        self, grid: Grid, *, step: float, correlation_seconds: float | None, seed: int, replica: int
    ) -> None:
        self._grid, self._step = grid, step
        self._decay = None if correlation_seconds is None else np.exp(-step / correlation_seconds)
        self._keys = noise_keys(seed, replica, grid.buses.ids)
        self._motion = np.zeros((len(Motion._fields), len(grid.buses)))
        self._closed = np.ones(len(grid.lines), np.bool_)
        self._now = self._horizon_start = 0
        self._built: tuple[bytes, System | None] = (b"", None)
        self._stretch: _Stretch | None = None
        self._measurement = Measurement(grid.lines, step, np.full(len(grid.lines), np.inf))

    def start(self, time: float, setup: Setup, injection: Floats) -> None:
        """Settle at ``injection``, and let the noise build up unrecorded until ``time``."""
        self._now, self._closed = (
            round((time - _WARM_UP_SECONDS) / self._step),
            setup.lines_in_service,
        )
        motion = Motion(*self._motion)
        fill_normals(self._keys, self._now // 2 - 1, motion.noise, np.empty_like(motion.noise))
        damping = self._grid.damping(setup.running)
        for network in islands(self._grid, setup.lines_in_service):
            arguments = network, injection[network.buses], network.lump(damping[network.buses])
            angles = dc_flow(*arguments)[1]
            with suppress(NoEquilibriumError):
                angles = settle(*arguments, "exact").node_angles
            motion.angle[network.buses] = network.reduction.share.T @ angles
            drift = arguments[1].sum() / arguments[2].sum()
            motion.angle_step[network.buses] = drift * self._step
        if (system := self._system(setup)) is not None:
            drive = self._drive(system, setup, injection, 0 * injection)
            power = drive.power + drive.coloured * motion.noise[system.order]
            motion.last_power[system.order] = motion.last_average[system.order] = power
        self.advance(time, setup, injection, injection)
        self._stretch = None

    def watch(self, bound: Floats) -> None:
        """Begin a horizon, in which each line is expected to stay within ``bound``."""
        self._measurement = Measurement(self._grid.lines, self._step, bound)
        self._horizon_start = self._now

    def advance(self, time: float, setup: Setup, opening: Floats, closing: Floats) -> None:
        """Run until ``time``, while the injections by bus go linearly from one value to another."""
        first, last = self._now, round(time / self._step)
        if last <= first:
            return
        if self._stretch is None or self._stretch.setup is not setup:
            self._switch(setup)
        self._now = last
        if (stretch := self._stretch) is None:
            return
        system = stretch.system
        drive = self._drive(system, setup, opening, (closing - opening) / (last - first))
        motion = np.take(self._motion, system.order, axis=1)
        integrate(first, last, system.equations, drive, Motion(*motion), stretch.statistics)
        if not np.isfinite(motion).all():
            raise RunError("the plant's integration diverged; set a shorter plant.step_seconds")
        stretch.injected += (opening + closing) / 2 * (last - first)
        self._motion[:, system.order] = motion
        # Angles drift with the frequency, so measure each island's from its first node.
        starts = system.equations.island_start.astype(np.intp)
        angle, angle_step = motion[:2, : starts[-1]]
        self._motion[0] = system.spread @ (angle - np.repeat(angle[starts[:-1]], np.diff(starts)))
        self._motion[1] = system.spread @ angle_step

    def collect(self) -> Realised:
        """End the horizon."""
        self._end_stretch()
        return self._measurement.result(self._now - self._horizon_start)

    def state(self) -> dict[str, np.ndarray]:
        """All that is needed to go on from the end of a horizon."""
        return {"motion": self._motion.copy(), "closed": self._closed, "step": np.array(self._now)}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self._motion, self._closed = state["motion"].copy(), state["closed"]
        self._now = int(state["step"])

    def _switch(self, setup: Setup) -> None:
        self._end_stretch()
        self._synchronise(setup.lines_in_service)
        if (system := self._system(setup)) is not None:
            statistics = self._measurement.new_statistics(system, setup.limit)
            self._stretch = _Stretch(
                setup, system, statistics, self._now, np.zeros(len(system.order))
            )

    def _end_stretch(self) -> None:
        if (stretch := self._stretch) is not None:
            steps = range(stretch.first, self._now)
            self._measurement.add(stretch.system, stretch.statistics, steps, stretch.injected)
        self._stretch = None

    def _synchronise(self, in_service: Mask) -> None:
        """A line that joins two islands is closed in phase, as a synchronism check ensures."""
        lines, angle = self._grid.lines, self._motion[0]
        closing = np.flatnonzero(in_service & ~self._closed)
        if len(closing):
            island = island_labels(self._grid, np.flatnonzero(self._closed))
            for line in closing:
                tail, head = lines.from_bus[line], lines.to_bus[line]
                if island[tail] != island[head]:
                    joining = island == island[head]
                    angle[joining] += angle[tail] - angle[head] - lines.shift[line]
                    island[joining] = island[tail]
        self._closed = in_service

    def _system(self, setup: Setup) -> System | None:
        key = setup.lines_in_service.tobytes() + setup.running.tobytes()
        if key != self._built[0]:
            arguments = setup.lines_in_service, setup.running, self._step, self._keys
            self._built = key, build_system(self._grid, *arguments)
        return self._built[1]

    def _drive(self, system: System, setup: Setup, power: Floats, slope: Floats) -> Drive:
        scale, order, derived = self._step**2, system.order, system.derived
        amplitude, silence = scale * setup.noise[order], np.zeros(len(order))
        return Drive(
            power=scale * (power[order] + system.injection_offset),
            power_slope=scale * slope[order],
            coloured=silence if self._decay is None else amplitude,
            white=amplitude / np.sqrt(self._step) if self._decay is None else silence,
            decay=self._decay or 0.0,
            derived_offset=(system.from_injection @ power + system.angle_offset)[derived],
            derived_slope=(system.from_injection @ slope)[derived],
        )
