"""Governors, AGC and storage, inside the kernel.

With u the angle step at the unit's own bus, F = T2 / T3 and aᵢ = 1 − exp(−h / Tᵢ), a unit whose
setpoint is P gives P + F x + (1 − F) y, within its limits, where

    x′ = clip(x + a₁ (ref − K u / h − x), lowest − P, highest − P)
    y′ = y + a₃ ((x + x′) / 2 − y)

AGC moves the references: ref = clip(λ K), for the λ at which they sum to its integral.
"""

from typing import Any, NamedTuple

from rhc.arrays import Floats, Indices
from rhc.compiling import strictly
from rhc.lanes.arithmetic import maximum, minimum, where
from rhc.lanes.indexing import each, gather

AGC_PERIOD_SECONDS = 4.0


class GovernorSettings(NamedTuple):
    """The units that the kernel follows, island by island, for one length of step."""

    bus: Indices
    """Unlike the other arrays by unit, it is not padded."""
    node: Indices
    """Where each unit's angle step is."""
    island_start: Indices
    gain: Floats
    """K / h, in MW for each radian of u."""
    deadband: Floats
    """The u beyond which a unit gives up output, or 0 for one that answers both ways."""
    valve_rate: Floats
    turbine_rate: Floats
    lead: Floats
    stiffness: Floats
    """As in `PrimeMovers`."""
    agc_gain: Floats
    """K in MW/Hz for a unit that takes part in AGC, and otherwise 0."""
    agc_rate: float
    """AGC's period over its time constant."""
    agc_steps: int
    """The usual steps between two actions of AGC."""
    island_damping: Floats
    """Σ d by island, in MW/Hz."""
    handover_decay: float
    stores: Indices
    capacity: Floats
    """MWh by store."""
    efficiency_in: Floats
    efficiency_out: Floats
    retention: Floats
    """The share of its energy that each store keeps through a step."""
    hours: float
    """The length of a step in hours."""


class UnitLimits(NamedTuple):
    """MW by unit. A slope is the change in one usual step."""

    setpoint: Floats
    setpoint_slope: Floats
    lowest: Floats
    highest: Floats
    highest_slope: Floats
    inflow: Floats


class UnitState(NamedTuple):
    """The units' state in MW."""

    valve: Floats
    turbine: Floats
    reference: Floats
    handover: Floats
    """What is left of the gap between a unit's output and its setpoint at the last dispatch."""
    response: Floats
    """The governor's part of the output."""
    energy: Floats
    """MWh in a store."""
    total: Floats
    """The output less the setpoint, summed over the usual steps."""


@strictly.inlined
def respond(
    governors: GovernorSettings,
    limits: UnitLimits,
    units: UnitState,
    elapsed: float,
    angle_step: Floats,
) -> None:
    """Take one step, and leave each unit's output less its setpoint in handover + response."""
    for unit in each(units.valve):
        speed, deadband = gather(angle_step, governors.node, unit), governors.deadband[unit]
        speed = where(deadband > 0.0, maximum(speed - deadband, 0.0), speed)
        fall, rise = _room(limits, unit, elapsed)
        before = units.valve[unit]
        wanted = units.reference[unit] - governors.gain[unit] * speed
        valve = before + governors.valve_rate[unit] * (wanted - before)
        valve = minimum(maximum(valve, fall), rise)
        turbine = units.turbine[unit]
        turbine += governors.turbine_rate[unit] * (0.5 * (before + valve) - turbine)
        handover = governors.handover_decay * units.handover[unit]
        handover = where(abs(handover) > 1e-12, handover, 0.0)  # denormal numbers are slow
        response = turbine + governors.lead[unit] * (valve - turbine)
        response = maximum(response, minimum(fall - handover, 0.0))
        units.response[unit] = minimum(response, rise - handover)
        units.valve[unit], units.turbine[unit], units.handover[unit] = valve, turbine, handover
    for store in range(len(governors.stores)):
        _keep_to_energy(governors, limits, units, store, elapsed)


@strictly.inlined
def regulate(
    governors: GovernorSettings,
    limits: UnitLimits,
    units: UnitState,
    elapsed: float,
    island: int,
    hertz: float,
) -> None:
    """One action of AGC in an island, whose mean frequency was this far from nominal.

    The bias counts only the units with room, so that the loop is as fast when few have any.
    """
    members = range(governors.island_start[island], governors.island_start[island + 1])
    bias, integral = governors.island_damping[island], 0.0
    for unit in members:
        fall, rise = _room(limits, unit, elapsed)
        reference = units.reference[unit]
        integral += reference
        if reference < rise - 1e-9 if hertz < 0 else reference > fall + 1e-9:
            bias += governors.agc_gain[unit]
    integral -= governors.agc_rate * bias * hertz

    # Newton's method on a concave, piecewise linear function rises to its root in a few steps.
    level, sign = 0.0, 1.0 if integral > 0 else -1.0
    for _ in range(len(members) + 1):
        shared = free = 0.0
        for unit in members:
            fall, rise = _room(limits, unit, elapsed)
            room, wanted = rise if integral > 0 else -fall, level * governors.agc_gain[unit]
            units.reference[unit] = sign * min(wanted, room)
            shared += min(wanted, room)
            free += governors.agc_gain[unit] if wanted < room else 0.0
        if free == 0 or abs(integral) - shared <= 1e-9 * abs(integral):
            break
        level += (abs(integral) - shared) / free


@strictly.inlined
def _room(limits: UnitLimits, unit: int | slice, elapsed: float) -> tuple[Any, Any]:
    """How far a unit can fall below its setpoint, which is negative, and rise above it."""
    setpoint = limits.setpoint[unit] + limits.setpoint_slope[unit] * elapsed
    highest = limits.highest[unit] + limits.highest_slope[unit] * elapsed
    return minimum(limits.lowest[unit] - setpoint, 0.0), maximum(highest - setpoint, 0.0)


@strictly.inlined
def _keep_to_energy(
    governors: GovernorSettings, limits: UnitLimits, units: UnitState, store: int, elapsed: float
) -> None:
    unit, hours, capacity = governors.stores[store], governors.hours, governors.capacity[store]
    into, out_of = governors.efficiency_in[store], governors.efficiency_out[store]
    setpoint = limits.setpoint[unit] + limits.setpoint_slope[unit] * elapsed
    kept = governors.retention[store] * units.energy[unit]
    energy, wanted = kept + hours * limits.inflow[unit], setpoint + units.response[unit]
    output = min(max(wanted, (kept - capacity) / into / hours), energy * out_of / hours)
    energy -= hours * (output / out_of if output > 0 else output * into)
    units.energy[unit] = min(max(energy, 0.0), capacity)  # what does not fit is spilt
    units.response[unit] += output - wanted
