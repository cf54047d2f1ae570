"""A machine's reactances, field and exciter, from its records in a .dyr file.

GENCLS is a constant EMF behind the .raw's ZX. A machine with no exciter has a gain of 0, and one
whose exciter is unknown, cut short or impossible takes the plant's default. Compensators are not
followed. A KE of 0 is taken as written, and a DC exciter's VRMAX of 0 as no limit, as in ANDES.
"""

import math
import re
from contextlib import suppress
from typing import Protocol

from rhc.errors import GridError
from rhc.grid.readers.checks import HUGE
from rhc.grid.readers.machines import MachineLoading
from rhc.grid.readers.psse.ceilings import ceiling_of
from rhc.grid.readers.psse.exciters import EXCITERS, SETTLING, SWINGING
from rhc.grid.readers.psse.fields import (
    MACHINES,
    LinearField,
    field_of,
    linear_ceiling,
    quadrature_of,
)

STABILISER_GAIN = 10.0
"""Per unit of voltage for each per unit of speed. It stands for any stabiliser's own values."""

_STABILISER_NAME = re.compile(r"PSS\d|STAB|IEEEST|IEE2ST|ST2CUT|IVOST|OSTB|PTIST|BEPSST")
# With no gain the lag does nothing, and it is stated so that no default is listed for it.
_IDLE_EXCITER_SECONDS = 1.0
_UNUSABLE = GridError, ValueError, ArithmeticError


class ModelRecord(Protocol):
    """One model of one machine."""

    @property
    def model(self) -> str: ...

    def value(self, name: str) -> float: ...

    def check_whole(self) -> None: ...


def is_stabiliser(model: str) -> bool:
    """Whether a model is a power system stabiliser, by its name."""
    return bool(_STABILISER_NAME.match(model))


def electrical_data(
    rotor: ModelRecord, exciter: ModelRecord | None, unit: MachineLoading, *, stabilised: bool
) -> dict[str, float]:
    """A machine's ``MACHINE_FIELDS``, without those that its records cannot give."""
    if not 1 / HUGE < unit.rating < HUGE:
        return {}
    model, stated = MACHINES[rotor.model], {"base_mva": unit.rating}
    if not (model.behind and exciter):
        stated |= {"exciter_gain": 0.0, "exciter_seconds": _IDLE_EXCITER_SECONDS}
    if not model.behind:
        if (reactance := unit.source_reactance) > 1 / HUGE:
            stated |= {"transient_reactance": reactance, "synchronous_reactance": reactance}
        return stated | {"field_seconds": math.inf}
    # A placeholder for the output, or a wrong base, must not drive the iron far into saturation.
    mw, mvar = (min(max(each / unit.rating, -1.0), 1.0) for each in (unit.output, unit.mvar))
    try:
        field = field_of(model, rotor.value, unit.voltage, complex(mw, mvar))
    except _UNUSABLE:
        return stated
    stated["transient_reactance"] = field.transient_reactance
    stated["synchronous_reactance"] = quadrature = field.synchronous_reactance
    stated["field_seconds"] = field.seconds
    stated["stabiliser_gain"] = STABILISER_GAIN * stabilised
    with suppress(*_UNUSABLE):
        quadrature, seconds = quadrature_of(model, rotor.value, field)
        stated |= {"quadrature_reactance": quadrature, "quadrature_seconds": seconds}
    if exciter and exciter.model in EXCITERS:
        stated |= _exciter_data(exciter, field, quadrature)
    return stated


def _exciter_data(exciter: ModelRecord, field: LinearField, quadrature: float) -> dict[str, float]:
    stated: dict[str, float] = {}
    with suppress(*_UNUSABLE):
        exciter.check_whole()
        for name, omega in (("exciter", SETTLING), ("swing", SWINGING)):
            gain, seconds = EXCITERS[exciter.model].reduced(exciter.value, field.point, omega)
            stated |= {f"{name}_gain": gain / field.saturation, f"{name}_seconds": seconds}
        ceiling = ceiling_of(exciter.model, exciter.value, field.point)
        stated["field_ceiling"] = linear_ceiling(field, quadrature, ceiling)
    return stated
