"""A PyPSA generator's ramps and its up and down times, all of which count in snapshots."""

import math

from rhc.grid.readers.elements import Element
from rhc.grid.readers.pypsa.reading import PypsaNetwork

# A ramp of 0 would mean no limit.
_SLOWEST_RAMP = 1e-9
_LONG_AGO = 1e6
_AT_SWITCHING = {"ramp_limit_up": "ramp_limit_start_up", "ramp_limit_down": "ramp_limit_shut_down"}
_UNEVEN = "counts in snapshots, whose lengths differ, so it goes by their median length"


def is_committable(unit: Element) -> bool:
    return unit.flag("committable", default=False)


def ramps_of(
    network: PypsaNetwork, unit: Element, size: float, modules: int
) -> tuple[float, float]:
    """The MW/min up and down, from the shares of its ``size`` that it may move in a snapshot."""
    up, down = (_ramp(network, unit, way, abs(size), modules) for way in _AT_SWITCHING)
    return (up, down) if size >= 0 else (down, up)


def _ramp(network: PypsaNetwork, unit: Element, way: str, size: float, modules: int) -> float:
    if (share := network.steady(unit, way, math.nan)) == math.inf:
        return math.inf
    if unit.has("p_init"):
        network.notes.miss("p_init", "is not followed, so they begin at any output", unit)
    if modules > 1:
        network.notes.miss("p_nom_mod", "is what each module's ramp limits are shares of", unit)
    if not network.snapshots.even:
        network.notes.miss(way, _UNEVEN, unit)
    least = network.values(unit, "p_min_pu", 0.0).min()
    if is_committable(unit) and max(share, least) < unit.number(_AT_SWITCHING[way], 1.0):
        outcome = (
            "also holds as they start and stop, which they do at no more than the larger of their "
            "minimum and one horizon's ramp, whereas PyPSA allows more"
        )
        network.notes.miss(way, outcome, unit)
    return max(share * size / (60 * network.snapshots.hours), _SLOWEST_RAMP)


def commitment_of(network: PypsaNetwork, unit: Element, module: int) -> dict[str, float]:
    """The ``COMMITMENT_KEYS`` of a module, counted from 0. Only the first can be on beforehand."""
    if network.values(unit, "shut_down_cost", 0.0).any():
        network.notes.miss("shut_down_cost", "is not followed", unit)
    for attribute in _AT_SWITCHING.values():
        if unit.number(attribute, 1.0) < 1:
            network.notes.miss(attribute, "is not followed", unit)
    up, down = unit.number("min_up_time", 0.0), unit.number("min_down_time", 0.0)
    if module and down:
        outcome = "holds for each module, whereas with it PyPSA runs one module at most"
        network.notes.miss("min_down_time", outcome, unit)
    for attribute, snapshots in (("min_up_time", up), ("min_down_time", down)):
        if snapshots > 1 and not network.snapshots.even:
            network.notes.miss(attribute, _UNEVEN, unit)
    off_for, on_for = unit.number("down_time_before", 0.0), unit.number("up_time_before", 1.0)
    before = -_LONG_AGO if module else -off_for if off_for > 0 else on_for or -_LONG_AGO
    hours = network.snapshots.hours
    return {
        "min_up": hours * up,
        "min_down": hours * down,
        "start_cost": network.steady(unit, "start_up_cost", 0.0),
        "initial_hours": hours * before,
    }
