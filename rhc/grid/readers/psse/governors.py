"""PSS/E's governor models, each reduced to a gain, two lags and a lead.

The reductions keep the steady gain and the mean delay of the fast and the slow response.
"""

import math
from collections.abc import Callable, Sequence

from rhc.grid.readers.records import GovernorRecord

_SHORTEST_LAG = 0.01


def _tgov1(values: Sequence[float]) -> GovernorRecord:
    _, t1, highest, lowest, t2, t3, damping = values
    return _governor(t1, t2, t3, lowest, highest, damping=damping)


def _gast(values: Sequence[float]) -> GovernorRecord:
    _, t1, t2, _, load_limit, _, highest, lowest, damping = values
    return _governor(t1, 0.0, t2, lowest, min(highest, load_limit or math.inf), damping=damping)


def _ieeeg1(values: Sequence[float]) -> GovernorRecord:
    """The reheater is the slowest stage in use, and the stages before it respond at once."""
    t1, t2, servo, _, _, highest, lowest = values[3:10]
    lags = values[10::3]
    shares = [high + low for high, low in zip(values[11::3], values[12::3], strict=True)]
    onward = [sum(shares[stage:]) for stage in range(len(lags))]
    in_use = [stage for stage in range(len(lags)) if onward[stage] > 0]
    reheater = max(in_use, key=lags.__getitem__)
    slow = sum(lags[n] * onward[n] for n in in_use if n >= reheater) / onward[reheater]
    prompt = 1 - onward[reheater] / onward[0]
    return _governor(t1 - t2 + servo + sum(lags[:reheater]), prompt * slow, slow, lowest, highest)


def _hygov(values: Sequence[float]) -> GovernorRecord:
    """The water column lags by Tw (1.5 gate − qNL), where the gate is P / At + qNL."""
    droop, temporary, reset, filter_, servo, _, widest, narrowest, water, gain, _, no_load = values
    return _governor(
        filter_ + servo + water * no_load / 2,
        reset,
        reset * (1 + temporary / droop),
        gain * (narrowest - no_load),
        gain * (widest - no_load),
        gain=gain,
        t1_slope=1.5 * water / gain,
    )


def _ggov1(values: Sequence[float]) -> GovernorRecord:
    droop, proportional, integral = values[2], values[6], values[7]
    widest, narrowest, actuator, turbine, no_load, lag = values[10:16]
    loop = 1 + turbine * proportional * droop
    fast, limits = (actuator + lag) / loop, [turbine * (v - no_load) for v in (narrowest, widest)]
    if not integral:
        return _governor(fast, 0.0, 0.0, *limits, gain=1 - 1 / loop)
    return _governor(fast, proportional / integral, loop / (turbine * integral * droop), *limits)


def _governor(
    t1: float, t2: float, t3: float, lowest: float, highest: float, **others: float
) -> GovernorRecord:
    if min(t2, t3, *others.values(), 0.0) < 0:
        raise ValueError
    if t3 < _SHORTEST_LAG:
        t1, t2, t3 = t1 - t2, 1.0, 1.0
    if lowest >= highest:
        lowest, highest = -math.inf, math.inf
    return GovernorRecord(max(t1, _SHORTEST_LAG), t2, t3, lowest, highest, **others)


# With each, the number of values that it reads.
_REDUCTIONS: dict[str, tuple[Callable[[Sequence[float]], GovernorRecord], int]] = {
    "TGOV1": (_tgov1, 7),
    "GAST": (_gast, 9),
    "IEEEG1": (_ieeeg1, 22),
    "WSIEG1": (_ieeeg1, 22),
    "HYGOV": (_hygov, 12),
    "GGOV1": (_ggov1, 16),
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


def reduce_governor(model: str, number: Callable[[int], float]) -> GovernorRecord | None:
    """None if the model has no reduction, or if its values are too few or make no governor."""
    if model not in _REDUCTIONS:
        return None
    reduction, length = _REDUCTIONS[model]
    try:
        return reduction([number(index) for index in range(length)])
    except (ValueError, ZeroDivisionError):
        return None
