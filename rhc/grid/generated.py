"""Grids of any size, for scaling studies. Their parameters are our own, not measurements."""

import math
from collections.abc import Sequence

from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from rhc.grid.model import Grid
from rhc.grid.readers.builder import build_grid
from rhc.grid.readers.files import MAX_BUSES
from rhc.grid.readers.records import BusRecord, GeneratorRecord, GridRecords, LineRecord

_WEIGHT = 30.0
_RESERVE = 1.25
_OUR_OWN = (
    "This grid is generated, and its parameters are our own, not the paper's or a real grid's: "
    "lines of weight 30 MW; at every third bus a generator with inertia 10, damping 4 and noise "
    "1.6 to 2.4; elsewhere a load of 8 to 12 MW with inertia 1, damping 1 and noise 1.2 to 1.8; "
    "and equal generators that together can give 125% of the load."
)


def ring(size: int) -> Grid:
    """``size`` buses in one loop."""
    if not 3 <= size <= MAX_BUSES:
        raise GridError(f"a ring cannot have {size} buses; give 3 to {MAX_BUSES:,}")
    turns = [2 * math.pi * bus / size for bus in range(size)]
    return _grid(
        f"ring:{size}",
        positions=[(math.sin(turn), math.cos(turn)) for turn in turns],
        supplying=[bus % 3 == 1 for bus in range(size)],
        ends=[(bus, (bus + 1) % size) for bus in range(size)],
    )


def manhattan(side: int) -> Grid:
    """``side`` by ``side`` buses, each joined to its neighbours along both streets."""
    most = math.isqrt(MAX_BUSES)
    if not 2 <= side <= most:
        raise GridError(f"a Manhattan grid cannot have {side} buses a side; give 2 to {most}")
    corners = [divmod(bus, side) for bus in range(side**2)]
    across = [(bus, bus + 1) for bus in range(side**2) if (bus + 1) % side]
    down = [(bus, bus + side) for bus in range(side**2 - side)]
    return _grid(
        f"manhattan:{side}",
        positions=[(column, -row) for row, column in corners],
        supplying=[(row + column) % 3 == 0 for row, column in corners],
        ends=sorted(across + down),
    )


def _grid(
    name: str,
    positions: Sequence[tuple[float, float]],
    supplying: Sequence[bool],
    ends: Sequence[tuple[int, int]],
) -> Grid:
    buses = [_bus(bus, *site) for bus, site in enumerate(zip(positions, supplying, strict=True))]
    hosts = [bus.id for bus, supplies in zip(buses, supplying, strict=True) if supplies]
    capacity = _RESERVE * sum(bus.load for bus in buses) / len(hosts)
    records = GridRecords(
        name=name,
        buses=buses,
        lines=[
            LineRecord(where=name, from_bus=buses[tail].id, to_bus=buses[head].id, weight=_WEIGHT)
            for tail, head in ends
        ],
        generators=[GeneratorRecord(where=name, bus=host, maximum=capacity) for host in hosts],
        assumed=[_OUR_OWN],
    )
    return build_grid(records, Dynamics())


def _bus(index: int, position: tuple[float, float], supplies: bool) -> BusRecord:
    # Random loads would pile up along a long ring until no line could carry the difference.
    # The sines of whole numbers never repeat either, but their sums stay bounded.
    size = 1 + 0.2 * math.sin(index)
    return BusRecord(
        where=f"bus {index + 1}",
        id=str(index + 1),
        position=position,
        load=0.0 if supplies else round(10 * size, 2),
        inertia=10.0 if supplies else 1.0,
        damping=4.0 if supplies else 1.0,
        noise=round((2.0 if supplies else 1.5) * size, 2),
    )
