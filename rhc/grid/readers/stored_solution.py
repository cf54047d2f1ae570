"""What the voltages that a file stores say of devices whose own Mvar it does not store."""

import cmath
import math

from rhc.grid.model import BASE_MVA
from rhc.grid.readers.impedances import admittances
from rhc.grid.readers.records import GridRecords


def spare_mvar(records: GridRecords) -> dict[str, float]:
    """The Mvar that nothing stated draws, by bus. It is empty if the case is at a flat start."""
    buses = [bus for bus in records.buses if bus.in_service]
    if len({bus.angle for bus in buses if math.isfinite(bus.angle)}) < 2:
        return {}
    voltage = {bus.id: cmath.rect(bus.voltage, bus.angle) for bus in buses}
    spare = {bus.id: bus.shunt_mvar * bus.voltage**2 - bus.load_mvar for bus in buses}
    given = [(unit.bus, unit.mvar) for unit in records.generators if unit.in_service]
    for link in records.links:
        ends = (link.from_bus, -link.from_mvar), (link.to_bus, -link.to_mvar)
        given += ends if link.in_service else ()
    for bus, mvar in given:
        if bus in spare and not math.isnan(mvar):
            spare[bus] += mvar
    for line in records.lines:
        if line.in_service and line.from_bus in spare and line.to_bus in spare:
            start, end = voltage[line.from_bus], voltage[line.to_bus]
            for bus, row in zip((line.from_bus, line.to_bus), admittances(line), strict=True):
                current = row[0] * start + row[1] * end
                spare[bus] -= BASE_MVA * (voltage[bus] * current.conjugate()).imag
    return spare
