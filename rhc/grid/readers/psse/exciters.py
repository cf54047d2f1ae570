"""PSS/E's exciter models: the order of each one's values, and its reduction to K / (1 + s Te).

A model's transfer function G(s), from the voltage error to the field voltage, is linearised at the
case's operating point. K and Te then follow from

    1 / G(iω) = (1 + iω Te) / K

at the ω that matters. Each function here gives that 1 / G, without the lag of the voltage
transducer. Limits are left to `ceilings`, and the field current moves as the field voltage.
"""

import cmath
import math
import re
from collections.abc import Callable
from typing import NamedTuple

from rhc.grid.readers.psse.governors import Values
from rhc.grid.readers.psse.saturation import quadratic

HIGHEST_GAIN = 400.0
SETTLING, SWINGING = 0.5, 2.0
"""The ω in rad/s at which voltages settle, and that of the first swing after a fault."""
_SHORTEST_LAG = 0.01
# A rectifier in its first mode loses this times KC of its voltage for each unit of field current.
COMMUTATION = 1 / math.sqrt(3)
_EXCITER_NAME = re.compile(
    r"EX|ES[ADSU]|IEEE?[TX]|U?(AC|DC|ST)\d+[A-C](U\d)?$|"
    r"UR(ST|HIDT)|REXS|BBSEX|BUDCZT|CELIN|EMAC|IVOEX"
)


class FieldPoint(NamedTuple):
    """A machine's operating point, in per unit on its own base."""

    voltage: float
    current: complex
    """The stator's current, with the terminal voltage on the real axis."""
    field: float
    """The field voltage, which equals the field current."""


def _lag(s: complex, seconds: float) -> complex:
    return 1 + s * seconds


def _regulator(s: complex, v: Values) -> complex:
    """A lead-lag and an amplifier. With no TB, the lead-lag is bypassed."""
    return _lag(s, v("TA")) / v("KA") * (_lag(s, v("TB")) / _lag(s, v("TC")) if v("TB") else 1)


def _rate_feedback(s: complex, v: Values) -> complex:
    return s * v("KF") / _lag(s, v("TF"))


def _exciter_field(v: Values, output: float) -> float:
    """The slope of a rotating exciter's field current by its ``output``: KE, with saturation."""
    return v("KE") + quadratic(output, (v("E1"), v("SE1")), (v("E2"), v("SE2"))).slope


def _commutator(s: complex, v: Values, point: FieldPoint) -> complex:
    return _exciter_field(v, point.field) + s * v("TE")


def _alternator(s: complex, v: Values, point: FieldPoint) -> tuple[complex, float]:
    """The regulator's output, and the exciter's field current, for each unit of field voltage."""
    internal = 1 + COMMUTATION * v("KC")
    current = _exciter_field(v, internal * point.field) * internal + v("KD")
    return current + s * v("TE") * internal, current


def rectified(v: Values, point: FieldPoint, potential: complex, compounding: complex) -> float:
    """VB, the voltage of a source that the machine's terminals feed."""
    source = abs(potential * point.voltage + 1j * compounding * point.current)
    return source - COMMUTATION * v("KC") * point.field


def compound_source(v: Values, point: FieldPoint) -> float:
    """VB of the models ST3 and ST4."""
    potential = cmath.rect(v("KP"), math.radians(v("THETAP")))
    return min(rectified(v, point, potential, v("KI") + potential * v("XL")), v("VBMAX"))


def _sexs(s: complex, v: Values, _: FieldPoint) -> complex:
    return _lag(s, v("TE")) * _lag(s, v("TB")) / (v("K") * _lag(s, v("TA/TB") * v("TB")))


def _ieeet1(s: complex, v: Values, point: FieldPoint) -> complex:
    return _lag(s, v("TA")) / v("KA") * _commutator(s, v, point) + _rate_feedback(s, v)


def _dc1(s: complex, v: Values, point: FieldPoint) -> complex:
    return _regulator(s, v) * _commutator(s, v, point) + _rate_feedback(s, v)


def _ac1(s: complex, v: Values, point: FieldPoint) -> complex:
    drive, current = _alternator(s, v, point)
    return _regulator(s, v) * drive + _rate_feedback(s, v) * current


def _ac2(s: complex, v: Values, point: FieldPoint) -> complex:
    drive, current = _alternator(s, v, point)
    return _regulator(s, v) * (drive / v("KB") + v("KH") * current) + _rate_feedback(s, v) * current


def _ac6(s: complex, v: Values, point: FieldPoint) -> complex:
    return _regulator(s, v) / _lag(s, v("TK")) * _alternator(s, v, point)[0]


def _st1(s: complex, v: Values, _: FieldPoint) -> complex:
    return _regulator(s, v) + _rate_feedback(s, v)


def _st1a(s: complex, v: Values, _: FieldPoint) -> complex:
    second = _lag(s, v("TB1")) / _lag(s, v("TC1")) if v("TB1") else 1
    return _regulator(s, v) * second + _rate_feedback(s, v)


def _st3(s: complex, v: Values, point: FieldPoint) -> complex:
    return _regulator(s, v) * (_lag(s, v("TM")) / (v("KM") * compound_source(v, point)) + v("KG"))


def _st4(s: complex, v: Values, point: FieldPoint) -> complex:
    outer, inner = v("KPR") + v("KIR") / s, v("KPM") + v("KIM") / s
    return _lag(s, v("TA")) / outer * (1 / (inner * compound_source(v, point)) + v("KG"))


def _pic1(s: complex, v: Values, point: FieldPoint) -> complex:
    """With no KP or KI the source is 1, and with no TE there is no rotating exciter."""
    lags = (
        s
        * _lag(s, v("TA2"))
        * _lag(s, v("TA4"))
        / (v("KA") * _lag(s, v("TA1")) * _lag(s, v("TA3")))
    )
    source = rectified(v, point, v("KP"), v("KI")) if v("KP") or v("KI") else 1.0
    exciter = _commutator(s, v, point) if v("TE") else 1.0
    return (lags + _rate_feedback(s, v) / _lag(s, v("TF2"))) * exciter / source


class DyrExciter(NamedTuple):
    names: str
    """Its values in order, by their names in the model's data sheet."""
    inverse: Callable[[complex, Values, FieldPoint], complex]

    def reduced(self, v: Values, point: FieldPoint, omega: float) -> tuple[float, float]:
        """K, and Te in seconds. Raises ``ValueError`` for values that make no exciter."""
        s = 1j * omega
        inverse = self.inverse(s, v, point) * (
            _lag(s, v("TR")) if "TR" in self.names.split() else 1
        )
        if not (cmath.isfinite(inverse) and max(inverse.real, inverse.imag) > 0):
            raise ValueError
        # An integrator has no real part. Te / K is kept, so the cap leaves its speed as it is.
        gain = 1 / max(inverse.real, 1 / HIGHEST_GAIN)
        return gain, max(gain * inverse.imag / omega, _SHORTEST_LAG)


_CURVE = "E1 SE1 E2 SE2"
_AC1 = f"TR TB TC KA TA VRMAX - TE KF TF KC KD KE {_CURVE}"
EXCITERS = {
    **dict.fromkeys(("SEXS", "SCRX"), DyrExciter("TA/TB TB K TE - EMAX", _sexs)),
    "IEEET1": DyrExciter(f"TR KA TA VRMAX - KE TE KF TF - {_CURVE}", _ieeet1),
    **dict.fromkeys(
        ("IEEEX1", "EXDC1", "EXDC2", "ESDC1A", "ESDC2A"),
        DyrExciter(f"TR KA TA TB TC VRMAX - KE TE KF TF - {_CURVE}", _dc1),
    ),
    **dict.fromkeys(("EXAC1", "ESAC1A"), DyrExciter(_AC1, _ac1)),
    "EXAC2": DyrExciter(f"TR TB TC KA TA - - KB VRMAX - TE - KH KF TF KC KD KE - {_CURVE}", _ac2),
    "ESAC6A": DyrExciter(f"TR KA TA TK TB TC - - VRMAX - TE - - - - - KC KD KE {_CURVE}", _ac6),
    "EXST1": DyrExciter("TR - - TC TB KA TA VRMAX - KC KF TF", _st1),
    "ESST1A": DyrExciter("- - TR - - TC TB TC1 TB1 KA TA - - VRMAX - KC KF TF - -", _st1a),
    "ESST3A": DyrExciter(
        "TR - - KM TC TB KA TA - - KG KP KI VBMAX KC XL - THETAP TM VMMAX -", _st3
    ),
    "ESST4B": DyrExciter("TR KPR KIR - - TA KPM KIM VMMAX - KG KP KI VBMAX KC XL THETAP", _st4),
    "EXPIC1": DyrExciter(
        f"TR KA TA1 - - TA2 TA3 TA4 VRMAX - KF TF TF2 EFDMAX - KE TE {_CURVE} KP KI KC", _pic1
    ),
}


def is_exciter(model: str) -> bool:
    """Whether a model, known or not, is an exciter by its name."""
    return model in EXCITERS or bool(_EXCITER_NAME.match(model))
