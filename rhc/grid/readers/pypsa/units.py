"""PyPSA's generators and storage units."""

import math
import re
from collections.abc import Iterator

import numpy as np

from rhc.errors import GridError
from rhc.grid.cost import Cost
from rhc.grid.readers.elements import Element
from rhc.grid.readers.fuels import fuel_of
from rhc.grid.readers.pypsa.reading import Reading
from rhc.grid.readers.records import GeneratorRecord, StorageRecord

_WEATHER = re.compile(r"(?:on|off)?(?:shore.)?(wind|solar)", re.IGNORECASE)
_UNFOLLOWED_OF_STORES = ("p_set", "inflow", "standing_loss", "marginal_cost", "state_of_charge_set")
# A ramp of 0 would mean no limit.
_SLOWEST_RAMP = 1e-9
_UNBOUNDED = 1e12


def read_generators(network: Reading) -> list[GeneratorRecord]:
    units = list(network.at_electric_buses("generators"))
    commits = any(unit.flag("committable", default=False) for unit in units)
    return [_generator(network, unit, commits=commits) for unit in units]


def _generator(network: Reading, unit: Element, *, commits: bool) -> GeneratorRecord:
    if not (sign := unit.number("sign", 1.0)):
        raise GridError(f"{unit.where}: sign is 0; give 1, or -1 for a consumer")
    size = sign * min(network.capacity(unit), _UNBOUNDED / abs(sign))
    lowest, highest = (
        size * network.values(unit, *pu) for pu in (("p_min_pu", 0), ("p_max_pu", 1))
    )
    if sign < 0:
        lowest, highest = highest, lowest
    output = sign * network.set_power(unit, "p")
    active = unit.flag("active", default=True)
    minimum, maximum = float(lowest.min()), float(highest.max())
    if np.ptp(highest) and highest.min() >= 0 and active:
        must_take = np.array_equal(lowest, highest)
        network.columns["must_take" if must_take else "availability"][unit.index] = highest
        minimum, maximum = 0.0 if must_take else minimum, max(maximum, size)
    if np.ptp(lowest) and unit.index not in network.columns["must_take"]:
        network.assume("A minimum output that varies is taken at its lowest", unit)
    if np.ptp(output) and active:
        network.columns["schedule"][unit.index] = output
    if math.isfinite(unit.bound("e_sum_max", math.inf)) or unit.bound("e_sum_min", 0.0) > 0:
        network.ignore("Generators' limits on their total energy are not used", unit)
    committable = unit.flag("committable", default=False)
    # Where some units are committable, PyPSA keeps the others on.
    stays_on: dict[str, float] = {"must_run": True} if commits and active else {}
    return GeneratorRecord(
        where=unit.where,
        id=unit.index,
        bus=network.bus(unit),
        in_service=active,
        output=float(output[0]),
        minimum=minimum,
        maximum=maximum,
        ramp=_ramp(network, unit, abs(size)),
        fuel=_fuel(unit),
        cost=Cost(
            polynomial=(
                network.steady(unit, "stand_by_cost", 0.0) if committable else 0.0,
                network.steady(unit, "marginal_cost", 0.0) / sign,
                network.steady(unit, "marginal_cost_quadratic", 0.0) / sign / sign,
            )
        ),
        commitment=_commitment(network, unit) if committable else stays_on,
    )


def _fuel(unit: Element) -> str:
    weather = _WEATHER.match(carrier := unit.text("carrier"))
    fuel = fuel_of(weather[1] if weather else carrier)
    return "" if fuel == "storage" else fuel  # as a generator, it has no energy to keep to


def _ramp(network: Reading, unit: Element, size: float) -> float:
    """In MW/min, from the lesser of the shares of its capacity that it may move in a snapshot."""
    ways = [
        way
        for way in ("ramp_limit_up", "ramp_limit_down")
        if unit.has(way) or network.varies(unit, way)
    ]
    shares = {network.steady(unit, way, 1.0) for way in ways}
    if len(shares) > 1 or len(ways) == 1:
        network.assume("The lesser of ramp_limit_up and ramp_limit_down holds both ways", unit)
    return max(min(shares) * size / (60 * network.hours), _SLOWEST_RAMP) if shares else 0.0


def _commitment(network: Reading, unit: Element) -> dict[str, float]:
    """PyPSA counts its times in snapshots."""
    if unit.number("shut_down_cost", 0.0):
        network.ignore("Shut-down costs are not used", unit)
    if any(unit.number(f"ramp_limit_{way}", 1.0) < 1 for way in ("start_up", "shut_down")):
        network.ignore("Ramp limits at start-up and shut-down are not used", unit)
    before = unit.number("up_time_before", 1.0) or -(unit.number("down_time_before", 0.0) or 1e6)
    return {
        "min_up": network.hours * unit.number("min_up_time", 0.0),
        "min_down": network.hours * unit.number("min_down_time", 0.0),
        "start_cost": unit.number("start_up_cost", 0.0),
        "initial_hours": network.hours * before,
    }


def read_storage(network: Reading) -> Iterator[StorageRecord]:
    taken = {unit.index for unit in network.tables["generators"]}
    for unit in network.at_electric_buses("storage_units"):
        size = network.capacity(unit)
        if not (energy := size * unit.number("max_hours", 1.0)):
            network.ignore("Storage units with no capacity are left out", unit)
            continue
        for attribute in _UNFOLLOWED_OF_STORES:
            if network.values(unit, attribute, 0.0).any():
                network.ignore(f"The {attribute} of storage units is not used", unit)
        into, out_of = (
            network.steady(unit, f"efficiency_{way}", 1) for way in ("store", "dispatch")
        )
        cyclic = unit.flag("cyclic_state_of_charge", default=False)
        yield StorageRecord(
            where=unit.where,
            id=f"storage {unit.index}" if unit.index in taken else unit.index,
            bus=network.bus(unit),
            in_service=unit.flag("active", default=True),
            power=size * network.steady(unit, "p_max_pu", 1.0),
            charging=max(0.0, -size * network.steady(unit, "p_min_pu", -1.0)) if into else 0.0,
            energy=energy,
            initial=None if cyclic else min(unit.number("state_of_charge_initial", 0.0), energy),
            efficiency=(into or out_of) * out_of,
        )
