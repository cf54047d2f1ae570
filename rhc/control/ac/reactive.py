"""What is to be said of a power flow's voltages: which bands it breaks, and what Mvar it lacks."""

from collections.abc import Iterator

import numpy as np

from rhc.arrays import Floats
from rhc.powerflow.ac.flow import AcFlow, Regulation, power_flow
from rhc.powerflow.ac.limits import ROUNDING_MVA
from rhc.risk.ac.model import AcRiskModel
from rhc.text import listing

VOLTAGE_ROUNDING = 1e-6
"""Per unit. A band that is passed by less is kept."""

_AMPLE = 1e9
_HALVINGS = 9
_MOST_NAMED = 3


def missing_mvar(model: AcRiskModel, flow: AcFlow) -> Floats:
    """By bus, the Mvar that would bring every voltage into its band: negative to absorb.

    It is a power flow in which each bus that is outside its band may hold that band's edge. If
    that has no solution, those buses have NaN.
    """
    voltage, (low, high) = flow.point.voltage, model.band
    under, over = voltage < low - VOLTAGE_ROUNDING, voltage > high + VOLTAGE_ROUNDING
    if not (under | over).any():
        return flow.beyond_limits
    own, given = flow.regulation, flow.bus_mvar
    helped = Regulation(
        setpoint=np.where(under | over, voltage.clip(low, high), own.setpoint),
        min_mvar=np.where(under, given, np.where(over, -_AMPLE, own.min_mvar)),
        max_mvar=np.where(over, given, np.where(under, _AMPLE, own.max_mvar)),
    )
    slack = model.slack.around(flow.output)
    if (mended := power_flow(flow.case, flow.output, helped, slack, flow.point.state)) is None:
        return np.where(under | over, np.nan, flow.beyond_limits)
    beyond: Floats = mended.bus_mvar - mended.bus_mvar.clip(own.min_mvar, own.max_mvar)
    return np.where(abs(beyond) > ROUNDING_MVA, beyond, 0.0)


def voltage_notes(model: AcRiskModel, flow: AcFlow, missing: Floats) -> Iterator[str]:
    """A sentence for each kind of limit that is broken, and for the Mvar that are ``missing``."""
    voltage, ids = flow.point.voltage, model.bus_ids
    for word, end, sign in (("below", model.band[0], -1), ("above", model.band[1], 1)):
        beyond = sign * (voltage - end)
        if count := int((beyond > VOLTAGE_ROUNDING).sum()):
            bus = int(beyond.argmax())
            others = f", as it is at {count - 1:,} more" if count > 1 else ""
            yield (
                f"The voltage at bus {ids[bus]} is {voltage[bus]:.4f} per unit, {word} its limit "
                f"of {end[bus]:g}{others}."
            )
    if len(buses := np.flatnonzero(flow.beyond_limits)):
        named = listing((ids[bus] for bus in buses), _MOST_NAMED)
        yield f"The units' Mvar limits cannot be kept at bus {named}."
    for kind, lack in (("Mvar", missing), ("Mvar of absorption", -missing)):
        buses = np.flatnonzero(lack > 0)
        each = (
            f"{_mvar(lack[b])} at bus {ids[b]}"
            for b in buses[np.argsort(-lack[buses], kind="stable")]
        )
        if len(buses):
            yield f"{_mvar(lack[buses].sum())} {kind} are missing: {listing(each, _MOST_NAMED)}."


def largest_flow(
    model: AcRiskModel, dispatch: Floats, setpoints: Floats
) -> tuple[float, AcFlow | None]:
    """The largest share of the load and the dispatch that has a power flow, and that power flow."""
    low, high, best = 0.0, 1.0, None
    regulation = model.case.regulation(setpoints)
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        slack, start = model.slack.around(share * dispatch), best and best.point.state
        arguments = model.case.scaled(share), share * dispatch, regulation, slack, start
        flow = power_flow(*arguments, mvar_limits=False)
        low, high, best = (share, high, flow) if flow else (low, share, best)
    return low, best


def weak_place(model: AcRiskModel, share: float, flow: AcFlow | None) -> str:
    """Why there is no solution, from `largest_flow`. It follows "There is"."""
    if flow is None:
        bus = int(model.case.circuit.strength.argmin())
        return (
            "no solution of the AC power flow, even with next to no load. Check the impedances, "
            f"taps and setpoints; the most weakly tied bus is {model.bus_ids[bus]}"
        )
    voltage, delta = flow.point.voltage, abs(flow.point.delta)
    bus, widest = int(voltage.argmin()), ""
    if len(delta):
        line = int(delta.argmax())
        widest = f", and line {model.network.line_ids[line]} at {np.degrees(delta[line]):.0f}°"
    return (
        f"no solution of the AC power flow beyond {share:.0%} of the load, where the weakest bus "
        f"is {model.bus_ids[bus]}, at {voltage[bus]:.2f} per unit{widest}"
    )


def _mvar(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
