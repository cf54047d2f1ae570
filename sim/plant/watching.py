"""What every kernel does at the end of a step: its relays and its AGC."""

from rhc.arrays import Floats
from rhc.compiling import strictly
from sim.plant.governors import GovernorSettings, UnitLimits, UnitState, regulate
from sim.plant.relays import AGC_SUM, Relays, watch_island, watch_lines


@strictly.inlined
def end_step(
    step: int,
    elapsed: float,
    hertz: Floats,
    loads: Floats,
    islands: Floats,
    relays: Relays,
    governors: GovernorSettings,
    limits: UnitLimits,
    units: UnitState,
) -> bool:
    """Returns whether a relay is due.

    Args:
        elapsed: The steps since the ramp of ``limits`` began.
        hertz: Each island's frequency, from nominal.
        loads: What the lines' overload relays read.
    """
    due, period = watch_lines(relays, loads), governors.agc_steps
    for island in range(len(islands)):
        due |= watch_island(relays, islands, island, hertz[island])
        islands[island, AGC_SUM] += hertz[island]
    if governors.agc_rate > 0 and (step + 1) % period == 0:
        for island in range(len(islands)):
            mean, islands[island, AGC_SUM] = islands[island, AGC_SUM] / period, 0.0
            regulate(governors, limits, units, elapsed, island, mean)
    return due
