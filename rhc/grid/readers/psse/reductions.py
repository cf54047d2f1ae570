"""The common forms of turbine and governor, each reduced to K (1 + s T2) / ((1 + s T1)(1 + s T3)).

A reduction keeps the steady gain, and the mean delay of the fast and of the slow response. Powers
and speeds are in per unit, and times in seconds.

An isochronous governor has T1 = 10,000 s for its integrator, and its fast lag as T3, so several
share a change by their integral gains. They take no part in AGC, and where a damping stands for
governors they count at ``dynamics.droop``. A droop below 1% has its lags in the same order.
"""

import math
from collections.abc import Sequence

from rhc.grid.readers.records import INTEGRATOR_SECONDS, GovernorRecord

Limits = tuple[float, float]
"""The lowest and the highest output."""

_SHORTEST_LAG = 0.01
# The plant's usual step. A lead that outweighs a shorter lag is not followed accurately.
_SHORTEST_LAG_UNDER_A_LEAD = 0.1
_NEARLY_ISOCHRONOUS_DROOP = 0.01


def lead_lag(
    gain: float, t1: float, t2: float, t3: float, limits: Limits, damping: float = 0.0
) -> GovernorRecord:
    """The form itself. Raises ``ValueError`` for values that make no governor."""
    if min(gain, t2, t3, damping) < 0:
        raise ValueError
    if t3 < _SHORTEST_LAG:
        t1, t2, t3 = t1 - t2, 1.0, 1.0
    lowest, highest = limits if limits[0] < limits[1] else (-math.inf, math.inf)
    return GovernorRecord(max(t1, _SHORTEST_LAG), t2, t3, lowest, highest, gain, damping)


def steam(
    gain: float, servo: float, lags: Sequence[float], shares: Sequence[float], valve: Limits
) -> GovernorRecord:
    """Stages in series, each of which gives a share of the valve's flow to the shaft.

    The reheater is the slowest stage in use, and the stages before it respond at once.
    """
    onward = [sum(shares[stage:]) for stage in range(len(lags))]
    in_use = [stage for stage in range(len(lags)) if onward[stage] > 0]
    reheater, total = max(in_use, key=lags.__getitem__), onward[0]
    fast, slow = servo + sum(lags[:reheater]), lags[reheater]
    later = sum(lags[n] * onward[n] for n in in_use if n > reheater) / onward[reheater]
    prompt = 1 - onward[reheater] / total
    # T1 delays all the power, so it takes the later stages only if none comes before the reheater.
    fast, slow = (fast, slow + later) if prompt else (fast + later, slow)
    return lead_lag(total * gain, fast, prompt * slow, slow, (total * valve[0], total * valve[1]))


def integrating(
    *,
    turbine: float,
    droop: float,
    lead: float,
    reset: float,
    lag: float,
    limits: Limits,
    damping: float = 0.0,
) -> GovernorRecord:
    """turbine (1 + s lead) / ((droop + s reset)(1 + s lag)), which with no droop is isochronous."""
    slow = min(reset / droop, INTEGRATOR_SECONDS) if droop else INTEGRATOR_SECONDS
    gain = turbine * slow / reset
    if not 0 <= droop < _NEARLY_ISOCHRONOUS_DROOP:
        return lead_lag(gain, lag, lead, slow, limits, damping)
    # Limits act on the state behind T1. Behind a fast lag, such a gain would reach them at once.
    return lead_lag(gain, slow, lead, max(lag, _SHORTEST_LAG_UNDER_A_LEAD), limits, damping)


def pid(
    *,
    gains: tuple[float, float, float],
    droop: float,
    on_power: bool,
    turbine: float,
    valve_lag: float,
    turbine_lag: float,
    limits: Limits,
    damping: float = 0.0,
    fuel: float = 0.0,
) -> GovernorRecord:
    """A controller C = Kp + Ki / s + Kd s, whose droop R is on the power or else on the valve.

    The power is A · valve + (f − d) Δω, for the ``turbine``'s gain A, its ``damping`` d, and the
    ``fuel`` f that a pump on the shaft adds. Beside d, the answer to a fall in speed is then

        (A C (1 − R d) − f) / (1 + R A C)   with the droop on the power
        (A C − f (1 + R C)) / (1 + R C)     with it on the valve

    A lag inside the droop's loop is shortened by the loop's gain.
    """
    proportional, integral, derivative = gains
    valve_lag -= derivative / proportional if proportional else 0.0
    if on_power:
        feedback, forward = droop * turbine, turbine * (1 - droop * damping)
        inside, outside = valve_lag + turbine_lag, 0.0
    else:
        feedback, forward = droop, turbine - droop * fuel
        inside, outside = valve_lag, turbine_lag
    loop, prompt = 1 + feedback * proportional, max(forward * proportional - fuel, 0.0)
    lag = inside / loop + outside
    if not integral:
        return lead_lag(prompt / loop, lag, 0.0, 0.0, limits, damping)
    return integrating(
        turbine=1.0,
        droop=feedback / forward,
        lead=prompt / (forward * integral),
        reset=loop / (forward * integral),
        lag=lag,
        limits=limits,
        damping=damping,
    )
