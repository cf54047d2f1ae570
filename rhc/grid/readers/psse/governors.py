"""PSS/E's governor models: the order of each one's values, and the form that it reduces to.

GGOV1 is per unit of Trate, if that is stated, and gives no more than Ldref. Dead bands, limits on a
valve's speed and load controllers such as its Kimw are not followed. A cross-compound IEEEG1 or
WSIEG1 drives its second machine by K2, K4, K6 and K8, which are unused if it names none.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from rhc.grid.readers.psse.reductions import integrating, lead_lag, pid, steam
from rhc.grid.readers.records import GovernorRecord

Values = Callable[[str], float]
"""A record's value by its name in the model's data sheet."""
Reduction = Callable[[Values, float], GovernorRecord]
"""From those values, and the case's output in per unit of the turbine's rating."""


def _tgov1(v: Values, _: float) -> GovernorRecord:
    return lead_lag(1 / v("R"), v("T1"), v("T2"), v("T3"), (v("Vmin"), v("Vmax")), v("Dt"))


def _tgov2(v: Values, _: float) -> GovernorRecord:
    lags = v("T1") + v("Tt"), v("K") * v("T3"), v("T3")
    return lead_lag(1 / v("R"), *lags, (v("Vmin"), v("Vmax")), v("Dt"))


def _gast(v: Values, _: float) -> GovernorRecord:
    limits = v("Vmin"), min(v("Vmax"), v("AT") or math.inf)
    return lead_lag(1 / v("R"), v("T1"), 0.0, v("T2"), limits, v("Dturb"))


def _shaft(*shares: str) -> Reduction:
    """A shaft that takes these shares of the stages whose lags are T4, T5 and so on."""

    def reduction(v: Values, _: float) -> GovernorRecord:
        lags = [v(f"T{4 + stage}") for stage in range(len(shares))]
        servo = v("T1") - v("T2") + v("T3")
        return steam(v("K"), servo, lags, [v(name) for name in shares], (v("Pmin"), v("Pmax")))

    return reduction


def _ieesgo(v: Values, _: float) -> GovernorRecord:
    lags = v("T4"), v("T5"), v("T6")
    shares = 1 - v("K2"), v("K2") * (1 - v("K3")), v("K2") * v("K3")
    return steam(v("K"), v("T1") - v("T2") + v("T3"), lags, shares, (v("Pmin"), v("Pmax")))


def _ieeeg2(v: Values, _: float) -> GovernorRecord:
    """The water column, (1 − s T4) / (1 + s T4 / 2), lags by 1.5 T4."""
    fast, slow = sorted((v("T1"), v("T3")))
    return lead_lag(v("K"), fast + 1.5 * v("T4"), v("T2"), slow, (v("Pmin"), v("Pmax")))


def _ieeeg3(v: Values, _: float) -> GovernorRecord:
    """The water column lags by Tw a13 a21 / a23."""
    droop, turbine = v("R"), v("a23")
    reset = v("Tr") * (droop + v("r")) + v("Tg")
    servo = v("Tg") * (v("Tr") + v("Tp")) / reset
    return integrating(
        turbine=turbine,
        droop=droop,
        lead=v("Tr"),
        reset=reset - droop * servo,
        lag=servo + v("Tw") * v("a13") * v("a21") / turbine,
        limits=(turbine * v("Pmin"), turbine * v("Pmax")),
    )


def _hygov(v: Values, output: float) -> GovernorRecord:
    """The water column lags by Tw (1.5 gate − qNL), and the turbine damps by Dturb · gate."""
    turbine, no_load = v("At"), v("qNL")
    gate = output / turbine + no_load
    return integrating(
        turbine=turbine,
        droop=v("R"),
        lead=v("Tr"),
        reset=v("Tr") * (v("R") + v("r")),
        lag=v("Tf") + v("Tg") + v("Tw") * (1.5 * gate - no_load),
        limits=(turbine * (v("Gmin") - no_load), turbine * (v("Gmax") - no_load)),
        damping=v("Dturb") * gate,
    )


def _pidgov(v: Values, _: float) -> GovernorRecord:
    """Power is taken as linear in the gate, from none at G0 to P3 at a gate of 1."""
    turbine = v("P3") / (1 - v("G0"))
    return pid(
        gains=(v("Kp"), v("Ki"), v("Kd")),
        droop=v("R"),
        on_power=not v("Feedback"),
        turbine=turbine,
        valve_lag=2 * v("Ta") + v("Tb"),
        turbine_lag=1.5 * v("Atw") * v("Tw"),
        limits=(turbine * (v("Gmin") - v("G0")), turbine * (v("Gmax") - v("G0"))),
        damping=v("Dturb"),
    )


def _degov1(v: Values, output: float) -> GovernorRecord:
    """K (1 + s T3)(1 + s T4) / s is a PID controller. It sets a torque, so power follows speed."""
    gain = v("K")
    return pid(
        gains=(gain * (v("T3") + v("T4")), gain, gain * v("T3") * v("T4")),
        droop=v("R"),
        on_power=bool(v("Feedback")),
        turbine=1.0,
        valve_lag=v("T1") + v("T5") + v("T6"),
        turbine_lag=v("Td"),
        limits=(v("Tmin"), v("Tmax")),
        fuel=output,
    )


def _ggov1(v: Values, output: float) -> GovernorRecord:
    """Rselect puts the droop on the power (1), the valve (−1), its demand (−2) or nothing (0).

    Flag makes the fuel follow the speed. A negative Dm only moves the limit on temperature.
    """
    select, turbine, no_load = v("Rselect"), v("Kturb"), v("Wfnl")
    lowest, highest = (turbine * (v(name) - no_load) for name in ("Vmin", "Vmax"))
    valve_lag = 0.0 if select == -2 else v("Tact")
    return pid(
        gains=(v("Kpgov"), v("Kigov"), v("Kdgov")),
        droop=v("R") if select else 0.0,
        on_power=select == 1,
        turbine=turbine,
        valve_lag=valve_lag,
        turbine_lag=v("Tact") - valve_lag + v("Teng") + v("Tb") - v("Tc"),
        limits=(lowest, min(highest, v("Ldref") or math.inf)),
        damping=max(v("Dm"), 0.0),
        fuel=output + turbine * no_load if v("Flag") else 0.0,
    )


class Model(NamedTuple):
    names: str
    """Its values in order, as far as they are used. R is the droop; with no R, K is its inverse."""
    reduction: Reduction
    second_shaft: Reduction | None = None
    """For the machine that the values JBUS and M name, in a cross-compound unit."""


_IEEEG1 = Model(
    "JBUS M K T1 T2 T3 Uo Uc Pmax Pmin T4 K1 K2 T5 K3 K4 T6 K5 K6 T7 K7 K8",
    _shaft("K1", "K3", "K5", "K7"),
    _shaft("K2", "K4", "K6", "K8"),
)
MODELS = {
    "TGOV1": Model("R T1 Vmax Vmin T2 T3 Dt", _tgov1),
    "TGOV2": Model("R T1 Vmax Vmin K T3 Dt Tt", _tgov2),
    "TGOV3": Model("K T1 T2 T3 Uo Uc Pmax Pmin T4 K1 T5 K2 T6 K3", _shaft("K1", "K2", "K3")),
    "IEEEG1": _IEEEG1,
    "WSIEG1": _IEEEG1,
    "IEESGO": Model("T1 T2 T3 T4 T5 T6 K K2 K3 Pmax Pmin", _ieesgo),
    "GAST": Model("R T1 T2 T3 AT KT Vmax Vmin Dturb", _gast),
    "GGOV1": Model(
        "Rselect Flag R Tpelec maxerr minerr Kpgov Kigov Kdgov Tdgov Vmax Vmin Tact Kturb Wfnl Tb "
        "Tc Teng Tfload Kpload Kiload Ldref Dm Ropen Rclose Kimw Aset Ka Ta Trate",
        _ggov1,
    ),
    "DEGOV1": Model("Feedback T1 T2 T3 K T4 T5 T6 Td Tmax Tmin R", _degov1),
    "HYGOV": Model("R r Tr Tf Tg Velm Gmax Gmin Tw At Dturb qNL", _hygov),
    "IEEEG2": Model("K T1 T2 T3 Pmax Pmin T4", _ieeeg2),
    "IEEEG3": Model("Tg Tp Uo Uc Pmax Pmin R r Tr Tw a11 a13 a21 a23", _ieeeg3),
    "PIDGOV": Model(
        "Feedback R Treg Kp Ki Kd Ta Tb Dturb G0 G1 P1 G2 P2 P3 Gmax Gmin Atw Tw", _pidgov
    ),
}
_TURBINES = {
    "steam": "TGOV IEEEG1 WSIEG IEESGO CRCMGV BBGOV IVOGO TURCZT",
    "gas": "GAST GGOV URGS3T WESGOV DEGOV",
    "hydro": "HYG PIDGOV IEEEG2 IEEEG3 WEHGOV WPIDHY WSHY TWDM H6E",
}


def turbine_of(model: str) -> str:
    """The kind of turbine that a model governs, or nothing if it is no governor."""
    kinds = (kind for kind, names in _TURBINES.items() if model.startswith(tuple(names.split())))
    return next(kinds, "")
