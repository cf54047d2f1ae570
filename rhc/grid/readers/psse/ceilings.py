"""The ceiling of each of PSS/E's exciters: its steady field voltage with the regulator at its top.

The terminals stay at the case's operating point, and the field current equals the field voltage.
"""

from collections.abc import Callable

from rhc.grid.readers.psse.exciters import COMMUTATION, FieldPoint, compound_source, rectified
from rhc.grid.readers.psse.governors import Values
from rhc.grid.readers.psse.saturation import quadratic

# Per unit. No field comes near it, and it stands for limits such as 9999.
_UNLIMITED = 100.0
_HALVINGS = 50


def ceiling_of(model: str, v: Values, point: FieldPoint) -> float:
    """In per unit. Raises ``ValueError`` if it is below the case's own field voltage."""
    if not (ceiling := _CEILINGS[model](v, point)) >= point.field:
        raise ValueError
    return min(ceiling, _UNLIMITED)


def _rotating(v: Values, drive: float, internal: float = 1.0, reaction: float = 0.0) -> float:
    """The Efd at which (KE + SE) VE + KD Efd is the ``drive``, where VE = ``internal`` Efd."""
    low, high = 0.0, _UNLIMITED
    for _ in range(_HALVINGS):
        field = (low + high) / 2
        added = quadratic(internal * field, (v("E1"), v("SE1")), (v("E2"), v("SE2"))).current
        needed = (v("KE") * internal + reaction) * field + added
        low, high = (field, high) if needed < drive else (low, field)
    return high


def _commutator(v: Values, _: FieldPoint) -> float:
    """A VRMAX of 0 states no limit."""
    return _rotating(v, v("VRMAX")) if v("VRMAX") else _UNLIMITED


def _alternator(v: Values, _: FieldPoint) -> float:
    return _rotating(v, v("VRMAX"), 1 + COMMUTATION * v("KC"), v("KD"))


def _simple(v: Values, _: FieldPoint) -> float:
    return v("EMAX")


def _static(v: Values, point: FieldPoint) -> float:
    return v("VRMAX") * point.voltage / (1 + v("KC"))


def _compound(v: Values, point: FieldPoint) -> float:
    return v("VMMAX") * compound_source(v, point)


def _pic1(v: Values, point: FieldPoint) -> float:
    source = rectified(v, point, v("KP"), v("KI")) if v("KP") or v("KI") else 1.0
    drive = min(v("VRMAX") * source, v("EFDMAX"))
    return _rotating(v, drive) if v("TE") else drive


_CEILINGS: dict[str, Callable[[Values, FieldPoint], float]] = {
    **dict.fromkeys(("SEXS", "SCRX"), _simple),
    **dict.fromkeys(("IEEET1", "IEEEX1", "EXDC1", "EXDC2", "ESDC1A", "ESDC2A"), _commutator),
    **dict.fromkeys(("EXAC1", "ESAC1A", "EXAC2", "ESAC6A"), _alternator),
    **dict.fromkeys(("EXST1", "ESST1A"), _static),
    **dict.fromkeys(("ESST3A", "ESST4B"), _compound),
    "EXPIC1": _pic1,
}
