"""A store's efficiencies, of which the round trip's is the product of those of its two ways."""

import math

from rhc.errors import GridError
from rhc.grid.readers.records import DEFAULT_EFFICIENCY, StorageRecord

EFFICIENCY_KEYS = ("efficiency", "efficiency_in", "efficiency_out")
# A round trip that is typed to three decimals agrees with its two ways.
_ROUNDING = 5.01e-4
_LEAST = 1e-30


def check_efficiencies(store: StorageRecord) -> None:
    stated = {key: value for key in EFFICIENCY_KEYS if (value := getattr(store, key)) is not None}
    for key, value in stated.items():
        if not _LEAST < value <= 1:
            raise GridError(
                f"{store.where}: the {key} is {value:g}; give a share above 0 and up to 1, "
                "as 0.85 for 85%"
            )
    whole = stated.pop("efficiency", None)
    if whole is None or not stated:
        return
    ways, names = math.prod(stated.values()), " times ".join(stated)
    if len(stated) == 2 and abs(whole - ways) > _ROUNDING:
        raise GridError(
            f"{store.where}: the round trip's efficiency is {whole:g}, but {names} is {ways:g}; "
            "give only two of the three"
        )
    if len(stated) == 1 and whole > ways:
        raise GridError(
            f"{store.where}: the round trip's efficiency is {whole:g}, above {names} of {ways:g}, "
            "which is part of it; correct one, or give efficiency_in and efficiency_out alone"
        )


def round_trip(store: StorageRecord) -> float:
    """If only one way is stated, the other loses nothing."""
    ways = [way for way in (store.efficiency_in, store.efficiency_out) if way is not None]
    if len(ways) == 2 or (ways and store.efficiency is None):
        return math.prod(ways)
    return store.efficiency or DEFAULT_EFFICIENCY


def each_way(store: StorageRecord) -> tuple[float, float]:
    """The efficiencies of charging and of discharging."""
    whole, into, out = round_trip(store), store.efficiency_in, store.efficiency_out
    if into is not None:
        return into, out or whole / into
    if out is not None:
        return whole / out, out
    return math.sqrt(whole), math.sqrt(whole)


def efficiency_rules(store: StorageRecord) -> list[str]:
    """What had to be assumed."""
    if store.efficiency is not None:
        return []
    if store.efficiency_in is None and store.efficiency_out is None:
        return [
            f"Stores with no stated efficiency have {DEFAULT_EFFICIENCY:.0%} for the round trip"
        ]
    if store.efficiency_in is None or store.efficiency_out is None:
        return ["Stores that state the efficiency of only one way lose nothing the other way"]
    return []
