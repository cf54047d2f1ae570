"""PyPSA's storage units."""

import math
from collections.abc import Iterator

from rhc.arrays import Floats
from rhc.grid.readers.elements import Element
from rhc.grid.readers.pypsa.reading import PypsaNetwork, is_active
from rhc.grid.readers.records import StorageRecord


def read_storage(network: PypsaNetwork) -> Iterator[StorageRecord]:
    taken = {unit.index for unit in network.tables["generators"]}
    for unit in network.at_electric_buses("storage_units"):
        sign = unit.positive("sign", 1.0)
        size = sign * network.capacity(unit)
        if not (energy := size * unit.number("max_hours", 1.0)):
            network.notes.ignore("Storage units with no capacity are left out", unit.index)
            if size and network.values(unit, "inflow", 0.0).any():
                network.notes.miss("inflow", "is not followed where max_hours is 0", unit)
            continue
        into, out_of = (
            network.steady(unit, f"efficiency_{way}", 1) for way in ("store", "dispatch")
        )
        intake = -size * network.steady(unit, "p_min_pu", -1.0)
        if intake < 0:
            network.notes.miss("p_min_pu", "is above 0, but they may stand idle", unit)
        charges = intake > 0 and into > 0
        id_ = f"storage {unit.index}" if unit.index in taken else unit.index
        if is_active(unit) and (inflow := sign * _inflow(network, unit)).any():
            network.columns["inflow"][id_] = inflow
        yield StorageRecord(
            where=unit.where,
            id=id_,
            bus=network.bus(unit),
            in_service=is_active(unit),
            power=size * network.steady(unit, "p_max_pu", 1.0),
            charging=intake if charges else 0.0,
            energy=energy,
            initial=_initial(network, unit, sign, energy),
            efficiency_in=into if charges else out_of,
            efficiency_out=out_of,
            standing_loss=network.steady(unit, "standing_loss", 0.0) or math.nan,
            cost=network.price(unit, may_earn=False) / sign or math.nan,
        )


def _inflow(network: PypsaNetwork, unit: Element) -> Floats:
    inflow = network.values(unit, "inflow", 0.0)
    # Such a network runs for a day of the bundled shape, which its one snapshot does not span.
    if inflow.any() and network.tables.snapshots == ["now"]:
        network.notes.miss("inflow", "is not followed in a network that sets no snapshots", unit)
        return 0 * inflow
    if (inflow < 0).any():
        network.notes.miss("inflow", "counts as 0 where it is negative", unit)
    return inflow.clip(0)


def _initial(network: PypsaNetwork, unit: Element, sign: float, energy: float) -> float | None:
    """The MWh at the start, or None where PyPSA would choose them."""
    if unit.flag("cyclic_state_of_charge", default=False):
        outcome = "is not optimised, so they start half full and aim to end so"
        network.notes.miss("cyclic_state_of_charge", outcome, unit)
        return None
    initial = sign * unit.number("state_of_charge_initial", 0.0)
    if initial > energy:
        network.notes.miss("state_of_charge_initial", "is cut to their capacity", unit)
    if initial > 0:
        outcome = "is also what they aim to end with, whereas PyPSA may spend it"
        network.notes.miss("state_of_charge_initial", outcome, unit)
    return min(initial, energy)
