"""PSS/E's machine models: the order of each one's values, and its reactances and field winding.

Saturation S(ψ) multiplies the field current that a change of flux takes by 1 + d(ψS)/dψ. At the
case's operating point, that is the same as to divide T′d0, xd − x′ and the exciter's gain by it.
On the q axis of a round rotor, T′q0 and xq − x′ are divided by 1 + S (xq − xl) / (xd − xl).
"""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

from rhc.grid.readers.psse.exciters import FieldPoint
from rhc.grid.readers.psse.governors import Values
from rhc.grid.readers.psse.saturation import Point, Saturation, exponential, quadratic


class DyrMachine(NamedTuple):
    names: str
    """Its values in order, by their names in the model's data sheet."""
    behind: str = ""
    """The reactance behind which the flux saturates. Blank for a machine with no field winding."""
    curve: Callable[[float, Point, Point], Saturation] = quadratic


# Seconds. It stands for a q axis with no winding, which follows its current at once.
_NO_WINDING = 0.01
_ROUND = "T'do - T'qo - H D Xd Xq X'd - X''d Xl S1.0 S1.2"
_SALIENT = "T'do - T''qo H D Xd Xq X'd X''d - S1.0 S1.2"
_TPJ = "T'do - T'qo T''qo H D Xd Xq X'd - - - Xl S1.0 S1.2 -"
MACHINES = {
    "GENCLS": DyrMachine("H D"),
    "GENTRA": DyrMachine("T'do H D Xd Xq X'd S1.0 S1.2 -", "X'd"),
    "GENSAL": DyrMachine(_SALIENT, "X'd"),
    "GENSAE": DyrMachine(_SALIENT, "X''d", exponential),
    "GENROU": DyrMachine(_ROUND, "X''d"),
    "GENROE": DyrMachine(_ROUND, "X''d", exponential),
    "GENDCO": DyrMachine(f"{_ROUND} -", "X''d"),
    "GENTPJ1": DyrMachine(_TPJ, "Xl"),
    "GENTPJU1": DyrMachine(_TPJ, "Xl"),
}


class LinearField(NamedTuple):
    """A machine's d axis at its operating point, in per unit on its own base."""

    transient_reactance: float
    synchronous_reactance: float
    seconds: float
    saturation: float
    """1 + d(ψS)/dψ, which is already in the others."""
    point: FieldPoint
    excess: float
    """S(ψ), the share by which saturation raises the field current."""


def field_of(model: DyrMachine, v: Values, voltage: float, power: complex) -> LinearField:
    """At this terminal voltage and output. Raises ``ValueError`` if the values make no machine."""
    transient, synchronous, seconds = v("X'd"), v("Xd"), v("T'do")
    if not (0 < transient <= synchronous and seconds > 0):
        raise ValueError
    current = power.conjugate() / voltage
    flux = abs(voltage + 1j * v(model.behind) * current)
    added = model.curve(flux, (1.0, v("S1.0")), (1.2, v("S1.2")))
    if not math.isfinite(factor := 1 + added.slope):
        raise ValueError
    return LinearField(
        transient_reactance=transient,
        synchronous_reactance=transient + (synchronous - transient) / factor,
        seconds=seconds / factor,
        saturation=factor,
        point=FieldPoint(
            voltage, current, abs(voltage + 1j * synchronous * current) + added.current
        ),
        excess=added.current / flux,
    )


def quadrature_of(model: DyrMachine, v: Values, field: LinearField) -> tuple[float, float]:
    """xq, and T′q0 in seconds. Raises ``ValueError`` if the values make no q axis.

    A salient pole has no T′q0. Its one winding on that axis is the damper, with T″q0.
    """
    names, transient, reactance = model.names.split(), field.transient_reactance, v("Xq")
    stated = (v(name) for name in ("T'qo", "T''qo") if name in names)
    seconds, factor = next(filter(None, stated), _NO_WINDING), 1.0
    if "T'qo" in names:
        factor += field.excess * (reactance - v("Xl")) / (v("Xd") - v("Xl"))
    if not (reactance >= transient and seconds > 0 and factor >= 1):
        raise ValueError
    return transient + (reactance - transient) / factor, seconds / factor


def linear_ceiling(field: LinearField, quadrature_reactance: float, ceiling: float) -> float:
    """An exciter's ceiling Efmax as the linear field sees it: Ef0 + (Efmax − Efd0) / saturation."""
    voltage, current, saturated = field.point
    axis = cmath.rect(1.0, cmath.phase(voltage + 1j * quadrature_reactance * current))
    steady = ((voltage + 1j * field.synchronous_reactance * current) / axis).real
    return abs(steady) + max(ceiling - saturated, 0.0) / field.saturation
