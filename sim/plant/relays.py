"""Relays inside the kernel, which stops as soon as one of them is due to act.

A new relay has its test here, called from `watching.end_step`, and its thresholds, action, state
and ``RelayAction.kind`` in `protection`. If it changes what is connected, `stretch` applies that,
and ``Plant.forced`` tells the operator if it outlasts the horizon. New state needs a migration of
the checkpoint. Its setting is a key, and a field of `sim.inputs.plant_options`.
"""

from typing import NamedTuple

from rhc.arrays import Floats
from rhc.compiling import strictly

AGC_SUM, OUT_OF_BAND, SLIPPING, SINCE_SLIP = ISLAND_FIELDS = range(4)
"""An island's state: its frequency summed since AGC acted, and three counts of steps."""
NONE, SHED, FREQUENCY, SYNCHRONISM = range(4)
COLLAPSE_VOLTAGE = 0.7
"""Per unit. A voltage that stays below it has collapsed."""


class Relays(NamedTuple):
    """Delays are in usual steps. A threshold that is infinite is never met."""

    shed_below: Floats
    """The Hz below nominal at which each island's next stage of load is shed."""
    band: float
    """The Hz from nominal beyond which an island cannot stay."""
    band_steps: float
    slip_steps: float
    """How long an island may go on slipping. That long without a slip counts as recovery."""
    overload: Floats
    """The angle or MVA at which each line's relay picks up; empty if there are no such relays."""
    overload_steps: float
    overloaded: Floats
    """The steps for which each line has been beyond that."""
    verdict: Floats
    """By island, what is due: ``NONE``, ``SHED``, ``FREQUENCY`` or ``SYNCHRONISM``."""


@strictly.inlined
def note_slip(islands: Floats, island: int) -> None:
    islands[island, SINCE_SLIP] = 0
    islands[island, SLIPPING] = max(islands[island, SLIPPING], 1)


@strictly.inlined
def watch_island(relays: Relays, islands: Floats, island: int, hertz: float) -> bool:
    """Whether a relay acts, after a step that ended this far from the nominal frequency."""
    verdict = SHED if -hertz > relays.shed_below[island] else NONE
    outside = abs(hertz) > relays.band
    islands[island, OUT_OF_BAND] = islands[island, OUT_OF_BAND] + 1 if outside else 0
    if islands[island, OUT_OF_BAND] > relays.band_steps:
        verdict = FREQUENCY
    if islands[island, SLIPPING]:
        if islands[island, SINCE_SLIP] == 0 and islands[island, SLIPPING] > relays.slip_steps:
            verdict = SYNCHRONISM
        islands[island, SINCE_SLIP] += 1
        recovered = islands[island, SINCE_SLIP] > relays.slip_steps
        islands[island, SLIPPING] = 0 if recovered else islands[island, SLIPPING] + 1
    relays.verdict[island] = verdict
    return verdict != NONE


@strictly.inlined
def watch_lines(relays: Relays, loads: Floats) -> bool:
    due = 0
    for line in range(len(relays.overload)):
        beyond = abs(loads[line]) > relays.overload[line]
        relays.overloaded[line] = relays.overloaded[line] + 1 if beyond else 0
        due += relays.overloaded[line] > relays.overload_steps
    return due > 0
