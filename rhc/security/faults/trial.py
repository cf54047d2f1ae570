"""One fault, from its inception until the rotors have held together or slipped."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rhc.arrays import Floats, Ints
from rhc.security.faults.kernel import SwingState, has_slipped, swing
from rhc.security.faults.model import FaultModel

WATCHED_SECONDS = 3.0
"""How long the rotors are followed, from a fault's inception."""


class PoleSlip(NamedTuple):
    """A machine that slipped a pole."""

    generator: int
    seconds: float
    """From the fault's inception."""


@dataclass(frozen=True, eq=False)
class FaultCourse:
    """A fault's course, with a row for each step. A switching has one before it and one after."""

    seconds: Floats
    voltage: Floats
    """Per unit, by the island's bus."""
    angle: Floats
    """By rotor, δ in radians from the centre of inertia of its part. NaN once it has tripped."""
    slips: tuple[PoleSlip, ...]

    @property
    def spread(self) -> Floats:
        """The radians between the two rotors that are furthest apart; NaN with no rotor."""
        most = np.fmax.reduce(self.angle, axis=1, initial=np.nan)
        spread: Floats = most - np.fmin.reduce(self.angle, axis=1, initial=np.nan)
        return spread


class Trial:
    """A fault at a bus, which is cleared by opening a branch or none. Both count in the island."""

    def __init__(self, model: FaultModel, bus: int, opened: int | None = None) -> None:
        self._model, self._switchings = model, ((bus, None), (None, opened))
        self._factors = [model.factors(model.rotors, *each) for each in self._switchings]
        self._groups = [model.network.parts(line)[model.rotors.bus] for _, line in self._switchings]

    def holds(self, seconds: float) -> bool:
        """Whether no rotor slips, if the fault lasts so long."""
        model, motion, nothing = self._model, self._start(), np.empty((0, 0))
        pattern, units = model.network.circuit.pattern, (model.rotors, model.converters)
        for factors, group, (steps, h) in zip(
            self._factors, self._groups, self._steps(seconds), strict=True
        ):
            swing(pattern, factors, *units, motion, group, steps, h, nothing)
            if has_slipped(motion.advance, group):
                return False
        return True

    def outcome(self, seconds: float) -> FaultCourse:
        """The same steps, recorded. Each machine that slips is tripped, and the rest go on."""
        model, motion, circuit = self._model, self._start(), self._model.network.circuit
        rotors = model.rotors._replace(admittance=model.rotors.admittance.copy())
        now, slips, initial = 0.0, list[PoleSlip](), self._initial_angles()
        at_rest = _from_centres(initial[None], rotors.inertia, self._groups[0])
        pieces = [(np.zeros(1), np.hypot(*motion.voltage)[None], at_rest)]
        for switching, parts, (left, h) in zip(
            self._switchings, self._groups, self._steps(seconds), strict=True
        ):
            while True:
                factors, group = (
                    model.factors(rotors, *switching),
                    np.where(rotors.admittance > 0, parts, -1),
                )
                record = np.empty((left + 1, circuit.size + len(group)))
                taken = swing(
                    circuit.pattern,
                    factors,
                    rotors,
                    model.converters,
                    motion,
                    group,
                    left,
                    h,
                    record,
                )
                voltage, advance = np.hsplit(record[: taken + 1], [circuit.size])
                angle = _from_centres(advance + initial, rotors.inertia, group)
                pieces.append((now + h * np.arange(taken + 1), voltage.copy(), angle))
                now, left = now + h * taken, left - taken
                if not has_slipped(motion.advance, group):
                    break
                furthest = _furthest(motion.advance, rotors.inertia, group)
                rotors.admittance[furthest] = 0.0
                slips.append(PoleSlip(int(model.machines[furthest]), now))
        times, voltages, angles = (np.concatenate(each) for each in zip(*pieces, strict=True))
        return FaultCourse(times, voltages, angles, tuple(slips))

    def _start(self) -> SwingState:
        return SwingState._make(each.copy() for each in self._model.start)

    def _steps(self, seconds: float) -> list[tuple[int, float]]:
        """The number and the length of the steps during the fault, and of those after it."""
        spans = seconds, WATCHED_SECONDS - seconds
        counts = (max(math.ceil(span / self._model.step - 1e-9), 1) for span in spans)
        return [(count, span / count) for span, count in zip(spans, counts, strict=True)]

    def _initial_angles(self) -> Floats:
        """Each δ within half a turn of the rotors' mean, wherever the reference lies."""
        axes = np.exp(1j * self._model.start.angle)
        angles: Floats = np.angle(axes * (self._model.rotors.inertia @ axes).conjugate())
        return angles


def _from_centres(angles: Floats, inertia: Floats, group: Ints) -> Floats:
    relative = np.full(angles.shape, np.nan)
    for members in (group == which for which in np.unique(group[group >= 0])):
        centre = np.average(angles[..., members], axis=-1, weights=inertia[members], keepdims=True)
        relative[..., members] = angles[..., members] - centre
    return relative


def _furthest(advance: Floats, inertia: Floats, group: Ints) -> int:
    """In a part whose rotors have slipped, the one that has moved furthest from its centre."""
    first = np.where(group == 0, 0, -1)
    slipped = first if has_slipped(advance, first) else np.where(group == 1, 1, -1)
    return int(np.nanargmax(abs(_from_centres(advance, inertia, slipped))))
