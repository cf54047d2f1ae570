"""PSS/E's machine models: the order of each one's values, and its reactances and field winding.

Saturation S(ψ) multiplies the field current that a change of flux takes by 1 + d(ψS)/dψ. At the
case's operating point, that is the same as to divide T′d0, xd − x′ and the exciter's gain by it.
"""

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


_ROUND = "T'do - - - H D Xd - X'd - X''d - S1.0 S1.2"
_SALIENT = "T'do - - H D Xd - X'd X''d - S1.0 S1.2"
_TPJ = "T'do - - - H D Xd - X'd - - - Xl S1.0 S1.2 -"
MACHINES = {
    "GENCLS": DyrMachine("H D"),
    "GENTRA": DyrMachine("T'do H D Xd - X'd S1.0 S1.2 -", "X'd"),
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
    )
