"""The angles, speeds and noise of all buses between two calls of the kernel."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from rhc.arrays import Floats, Ints, Mask
from rhc.errors import NoEquilibriumError
from rhc.grid.model import Grid
from rhc.grid.network import islands
from rhc.lanes.layout import padded
from rhc.powerflow.lossless import dc_flow, settle
from sim.plant.common_noise import CommonNoise
from sim.plant.integrator import Setup
from sim.plant.lossless.arrays import Drive, Injection, Motion
from sim.plant.lossless.system import LosslessSystem
from sim.plant.normals import fill_normals
from sim.plant.ramps import Ramps
from sim.plant.system import synchronise

# The power of the step by which each field of a Motion is scaled.
_POWERS = np.array([[0], [1], [0], [2], [2]])


class Rotors:
    """A `Motion` by bus of the grid, in terms of the usual step."""

    def __init__(
        self,
        grid: Grid,
        step: float,
        correlation_seconds: float | None,
        keys: NDArray[np.uint64],
        common: CommonNoise,
    ) -> None:
        self._grid, self._step, self._keys, self._common = grid, step, keys, common
        self._decay = None if correlation_seconds is None else np.exp(-step / correlation_seconds)
        self._motion = np.zeros((len(Motion._fields), len(grid.buses)))
        self._closed = np.ones(len(grid.lines), np.bool_)

    def start(self, step: int, in_service: Mask) -> None:
        noise, self._closed = Motion(*self._motion).noise, in_service
        fill_normals(self._keys, step // 2 - 1, noise, np.empty_like(noise))

    def settle(
        self, damping: Floats, injection: Floats, *, drifting: bool, only: Mask | None = None
    ) -> None:
        """Put islands at their equilibrium. If ``drifting``, damping takes up any imbalance."""
        motion = Motion(*self._motion)
        for network in islands(self._grid, self._closed):
            if only is None or only[network.buses[0]]:
                arguments = network, injection[network.buses], network.lump(damping[network.buses])
                angles = dc_flow(*arguments)[1]
                with suppress(NoEquilibriumError):
                    angles = settle(*arguments, "exact").node_angles
                motion.angle[network.buses] = network.reduction.share.T @ angles
                drift = arguments[1].sum() / arguments[2].sum()
                motion.angle_step[network.buses] = drifting * drift * self._step

    def prime(
        self,
        system: LosslessSystem | None,
        setup: Setup,
        injection: Floats,
        only: Mask | None = None,
    ) -> None:
        """Take the injections to have been the same in the last two steps."""
        if system is not None:
            motion, order = Motion(*self._motion), system.order
            drive = self.drive(system, setup, 1)
            if setup.loadings is not None and not drive.white:
                injection = injection + setup.loadings @ self._common.level
            chosen = slice(None) if only is None else only[order]
            noisy = 0.0 if drive.white else drive.noise[: len(order)] * motion.noise[order]
            power = (drive.scale * (injection[order] + system.injection_offset) + noisy)[chosen]
            motion.last_power[order[chosen]] = motion.last_average[order[chosen]] = power

    def switch(self, in_service: Mask) -> None:
        synchronise(self._grid, self._closed, in_service, self._motion[0])
        self._closed = in_service

    def energise(self, before: Ints, after: Ints) -> None:
        """Buses that join a live island take its speed. Each argument is the island by bus."""
        speed = self._motion[1]
        for island in np.unique(after[(before < 0) & (after >= 0)]):
            if (live := (after == island) & (before >= 0)).any():
                speed[(after == island) & ~live] = speed[live].mean()

    def take(self, system: LosslessSystem, substeps: int) -> Floats:
        """The motion in the kernel's order, for steps that are this many times shorter."""
        motion: Floats = np.take(self._motion, system.order, axis=1)
        return padded(motion if substeps == 1 else motion / substeps**_POWERS)

    def put(self, system: LosslessSystem, motion: Floats, substeps: int) -> None:
        motion = motion[:, : len(system.order)]
        motion = motion if substeps == 1 else motion * substeps**_POWERS
        self._motion[:, system.order] = motion
        # Angles drift with the frequency, so measure each island's from its first node.
        starts = system.island_start
        angle, angle_step = motion[:2, : starts[-1]]
        self._motion[0] = system.spread @ (angle - np.repeat(angle[starts[:-1]], np.diff(starts)))
        self._motion[1] = system.spread @ angle_step

    def injection(self, system: LosslessSystem, ramps: Ramps, substeps: int) -> Injection:
        """Along ramps whose knots are steps."""
        power, slope = ramps.injection[:, 0], ramps.slope(ramps.injection)
        offsets, slopes = np.empty((2, len(power), 0))
        if system.derived.any():
            offsets = ((system.from_injection @ power.T).T + system.angle_offset)[:, system.derived]
            slopes = (system.from_injection @ slope.T).T[:, system.derived]
        by_bus = np.array([power, slope]).take(system.order, axis=2)
        by_bus[0] += system.injection_offset
        steady, change = padded((self._step / substeps) ** 2 * by_bus)
        return Injection(steady, change, offsets.copy(), slopes.copy())

    def drive(self, system: LosslessSystem, setup: Setup, substeps: int) -> Drive:
        scale, white = (self._step / substeps) ** 2, self._decay is None
        counters, streams = self._common.counters(self._keys[system.order])
        divisor = np.sqrt(self._step) if white else 1.0
        return Drive(
            noise=padded(scale * setup.noise[system.order] / divisor),
            common=self._common.loadings([setup.loadings], system.order, scale / divisor),
            white=white,
            decay=self._decay or 0.0,
            scale=scale,
            counters=counters,
            streams=streams,
        )

    def state(self) -> dict[str, np.ndarray]:
        return {"motion": self._motion.copy(), "closed": self._closed}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self._motion, self._closed = state["motion"].copy(), state["closed"]
