"""A setting's value in MW, for the keys that stand for some."""

from itertools import pairwise

from sim.inputs.inputs import Inputs
from sim.inputs.names import Names
from sim.scenario.keys import NamedKey
from sim.scenario.settings import Settings

_IN_MW = ("mw", "max", "min", "rating", "emergency_rating", "reserve", "reserve_down")


def megawatts(key: str, value: object, settings: Settings, inputs: Inputs) -> float | None:
    """The peak load for ``load.scale``, and the rating that is left for a derating's factor."""
    if key == "load.scale":
        return max(float(inputs.load.mean(*span).sum()) for span in pairwise(inputs.clock.edges))
    if not isinstance(value, float):
        return None
    if (named := NamedKey.of(key)) and named.entry == "derate_line.factor":
        [derating] = (
            e.derate_line for e in settings.event if e.name == named.name and e.derate_line
        )
        line = Names.by_noun(inputs.grid)["line"].find(derating.line, key)
        return value * float(inputs.grid.lines.rating[line])
    return value if key.rpartition(".")[2] in _IN_MW else None
