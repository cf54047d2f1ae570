"""The example of section 6, and what the paper reports for it."""

from dataclasses import dataclass

from rhc.control.paper.objective import Objective
from rhc.grid.dynamics import Dynamics
from rhc.grid.readers.builder import build_grid
from rhc.grid.readers.records import BusRecord, GeneratorRecord, GridRecords, LineRecord

# Tables 1.A and 1.B, by bus. Those with no load have the generators.
_LOAD = (0, 0, 0, 0, 8, 12, 13, 7, 8, 12, 11, 9)
_NOISE = (2, 2.3, 2.5, 2.7, 1.6, 1.7, 1.8, 1.9, 1.65, 1.75, 1.85, 2.05)
_LINES = "2-9 2-5 6-5 1-6 1-7 7-8 10-9 3-10 3-11 11-12 4-12 4-8 3-1"

EPSILON = 1e-3
"""The probability that section 2.1 suggests."""


@dataclass(frozen=True)
class Published:
    """One of the paper's results, as printed."""

    table: str
    start: tuple[float, ...]
    supply: tuple[float, ...]
    value: float
    seconds: float | None = None
    """In MATLAB on an M1 MacBook, where the paper says."""


PUBLISHED = (
    Published("1.C", (23, 19, 24), (20.2247, 17.0309, 23.0488), 1.0244, 1252.137 + 310.831),
    Published("1.D", (19, 19, 19), (12.6612, 23.2683, 23.3900), 1.0245),
)


def example() -> Objective:
    """The paper's own problem: two rings of twelve buses, with four generators of 25 MW."""
    where = "the paper's example"
    records = GridRecords(name="two-rings")
    for bus, (load, noise) in enumerate(zip(_LOAD, _NOISE, strict=True), start=1):
        inertia, damping = (1, 1) if load else (10, 4)
        records.buses.append(
            BusRecord(
                where=where, id=str(bus), load=load, inertia=inertia, damping=damping, noise=noise
            )
        )
        if not load:
            records.generators.append(GeneratorRecord(where=where, bus=str(bus), maximum=25))
    for tail, head in (line.split("-") for line in _LINES.split()):
        records.lines.append(LineRecord(where=where, from_bus=tail, to_bus=head, weight=30))
    return Objective.of(build_grid(records, Dynamics()))
