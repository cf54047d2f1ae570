"""PSS/E's induction machines, as the load that their equivalent circuits draw at 1 per unit."""

import math

import numpy as np

from rhc.grid.readers.psse.rows import RawRow

_ELECTRICAL_POWER = 2
_SLIPS = np.concatenate([[0.0], np.geomspace(1e-6, 0.5, 2000)])
# What the format writes for a second cage that is not there.
_NO_CAGE = 999.0


def induction_load(row: RawRow, base: float, bus_kv: float) -> complex | None:
    """MW + i Mvar, without saturation. None if the record has no circuit that gives its PSET.

    The stator RA + i XA leads to the magnetising XM, and then through X3 to one or two cages,
    each R / slip + i X. PSET is the shaft's MW, or under PCODE 2 the terminals'.
    """
    ra, xa, xm, r1, x1, x3 = (
        row.lenient(name, 0.0) for name in ["RA", "XA", "XM", "R1", "X1", "X3"]
    )
    r2, x2, mw = row.lenient("R2", 0.0), row.lenient("X2", 0.0), row.lenient("PSET")
    if not (xm > 0 and r1 > 0):
        return None
    rated_kv = row.lenient("RATEKV", 0.0)
    voltage = bus_kv / rated_kv if bus_kv and rated_kv else 1.0
    mva = (row.lenient("MBASE", 0.0) or base) * voltage * voltage
    sign = math.copysign(1, mw)
    slip = sign * _SLIPS
    with np.errstate(all="ignore"):
        cages = slip / (r1 + 1j * x1 * slip)
        cages += slip / (r2 + 1j * x2 * slip) if 0 < r2 < _NO_CAGE else 0
        rotor = cages / (1 + 1j * x3 * cages)
        inner = 1 / (rotor - 1j / xm)
        current = 1 / (ra + 1j * xa + inner)
        drawn = mva * current.conj()
        shaft = mva * (1 - slip) * abs(current * inner) ** 2 * rotor.real
    power = sign * (drawn.real if row.lenient("PCODE", 1) == _ELECTRICAL_POWER else shaft)
    stable = slice(int(power.argmax()) + 1)
    if not abs(mw) <= power.max():
        return None
    return complex(np.interp(abs(mw), power[stable], drawn[stable]))
