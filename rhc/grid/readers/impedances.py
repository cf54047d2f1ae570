"""A line's record as a π model on one base, and the lossless weight that follows from it."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from rhc.grid.model import BASE_MVA
from rhc.grid.readers.records import LineRecord

SWITCH_REACTANCE = 1e-6
"""Stands for a closed switch or a line with no impedance, in per unit on ``BASE_MVA``."""


class PiModel(NamedTuple):
    """A row of the AC columns of ``Lines``."""

    resistance: float = 0.0
    reactance: float = 0.0
    charging: float = 0.0
    tap: float = 1.0
    from_conductance: float = 0.0
    from_susceptance: float = 0.0
    to_conductance: float = 0.0
    to_susceptance: float = 0.0


def weight_of(line: LineRecord) -> float:
    """MW carried at 90°: base / (reactance · tap · to_tap), unless the weight is stated."""
    if line.weight is not None:
        return line.weight
    reactance = line.reactance * (line.tap * line.to_tap)
    return line.base / reactance if reactance else math.inf


def pi_model(line: LineRecord) -> PiModel:
    """The line on ``BASE_MVA``, with all of its ratio at the from end.

    To move a ratio t from the to end multiplies the section's impedances by t².
    """
    line = on_base(line, BASE_MVA)
    from_square, to_square = line.tap * line.tap, line.to_tap * line.to_tap
    return PiModel(
        resistance=line.resistance * to_square,
        reactance=line.reactance * to_square,
        charging=_over(line.charging, to_square),
        tap=_over(line.tap, line.to_tap),
        from_conductance=line.from_shunt.real + _over(line.conductance / 2, from_square),
        from_susceptance=line.from_shunt.imag,
        to_conductance=line.to_shunt.real + _over(line.conductance / 2, to_square),
        to_susceptance=line.to_shunt.imag,
    )


def admittances(line: LineRecord) -> tuple[tuple[complex, complex], tuple[complex, complex]]:
    """The matrix from a line's two voltages to the currents into it, per unit on ``BASE_MVA``."""
    model = pi_model(line)
    series = 1 / (complex(model.resistance, model.reactance) or 1j * SWITCH_REACTANCE)
    own, ratio = series + 0.5j * model.charging, cmath.rect(model.tap or math.nan, line.shift)
    start = own / (ratio * ratio.conjugate()) + model.from_conductance + 1j * model.from_susceptance
    end = own + model.to_conductance + 1j * model.to_susceptance
    return (start, -series / ratio.conjugate()), (-series / ratio, end)


def with_open_ends(lines: Sequence[LineRecord], left_out: Iterable[LineRecord]) -> list[LineRecord]:
    """The lines in service, with the admittance of each line that is open at one end only.

    That joins the end shunt of the first line at its live bus. As a shunt of the bus, its losses
    would count as load, and its charging as a capacitor that can be switched.
    """
    hanging = defaultdict[str, complex](complex)
    for line in left_out:
        if line.live_bus is not None and abs(weight_of(line)) > 0:
            (start, forward), (backward, end) = admittances(line)
            near, far = (start, end) if line.live_bus == line.from_bus else (end, start)
            if far and cmath.isfinite(admittance := near - forward * backward / far):
                hanging[line.live_bus] += admittance * BASE_MVA
    return [
        replace(
            line,
            from_shunt=line.from_shunt + hanging.pop(line.from_bus, 0) / line.base,
            to_shunt=line.to_shunt + hanging.pop(line.to_bus, 0) / line.base,
        )
        if line.from_bus in hanging or line.to_bus in hanging
        else line
        for line in lines
    ]


def from_t_model(line: LineRecord, from_side: complex) -> LineRecord:
    """The π section that equals a T, with the line's shunt admittance between its two sides.

    ``from_side`` is the part of the series impedance that lies before that admittance.
    """
    whole = complex(line.resistance, line.reactance)
    shunt, to_side = complex(line.conductance, line.charging), whole - from_side
    series = whole + from_side * to_side * shunt
    if not (shunt and series and cmath.isfinite(series)):
        return line
    start, end = shunt * to_side / series, shunt * from_side / series
    uneven = (start - end) / 2
    return replace(
        line,
        resistance=series.real,
        reactance=series.imag,
        conductance=(start + end).real,
        charging=(start + end).imag,
        from_shunt=line.from_shunt + uneven / line.tap**2,
        to_shunt=line.to_shunt - uneven / line.to_tap**2,
    )


def on_base(line: LineRecord, base: float) -> LineRecord:
    """The same line in per unit on ``base`` MVA, with a reactance in place of a stated weight."""
    if line.weight is not None:
        reactance = _over(line.base, line.weight * line.tap * line.to_tap)
        agrees = math.isclose(reactance, line.reactance, rel_tol=1e-12)
        line = with_reactance(line, line.reactance if agrees else reactance)
    if base == line.base:
        return line
    scale = base / line.base
    return replace(
        line,
        base=base,
        resistance=line.resistance * scale,
        reactance=line.reactance * scale,
        charging=line.charging / scale,
        conductance=line.conductance / scale,
        from_shunt=line.from_shunt / scale,
        to_shunt=line.to_shunt / scale,
    )


def with_reactance(line: LineRecord, reactance: float) -> LineRecord:
    """The line at the same R/X. One that had no reactance keeps its resistance."""
    growth = abs(reactance / line.reactance) if line.reactance else 1.0
    return replace(line, resistance=line.resistance * growth, reactance=reactance, weight=None)


def magnetising_susceptance(admittance: float, conductance: float) -> float:
    """From the size of a transformer's no-load admittance and its real part. It is inductive."""
    return -math.sqrt(max(admittance * admittance - conductance * conductance, 0.0))


def mvar_at_power_factor(mw: float, power_factor: float) -> float:
    """The Mvar that go with these MW: of the same sign, unless the factor is negative."""
    if not 0 < abs(power_factor) <= 1:
        return math.nan
    return mw * math.sqrt(1 - power_factor**2) / power_factor


def _over(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan
