"""What to say of the security that was asked for, where a horizon's margins do not have it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from rhc.grid.model import Grid
from rhc.security.criteria import ROUNDING, Criteria
from rhc.security.outages import outage_ids
from rhc.text import megawatts


def unkept(
    margins: Mapping[str, float], criteria: Criteria, grid: Grid, told: Collection[int]
) -> Iterator[str]:
    """A sentence for each limit that is passed, but for the overloads of the outages ``told``."""
    figures, kept = defaultdict(lambda: math.nan, margins), criteria.kept

    def lost(column: str) -> str:
        return f"losing {outage_ids(grid)[int(figures[column])]}"

    def bus(column: str) -> str:
        return f"bus {grid.buses.ids[int(figures[column])]}"

    for word, name in (("n-1", "outage"), ("units", "unit_outage")):
        loading = figures[f"{name}_loading"]
        if word in kept and loading > 1 + ROUNDING and figures[f"{name}_lost"] not in told:
            effect = f"loads {grid.lines.ids[int(figures[f'{name}_line'])]} to {loading:.1%}"
            yield f"Not N-1 secure against emergency limits: {lost(f'{name}_lost')} {effect}."
    collapse = figures["outage_collapse_lost"]
    if collapse >= 0 and criteria.keeps(np.less(collapse, len(grid.lines))):
        effect = "leaves the power flow with no solution"
        yield f"Not N-1 secure: {lost('outage_collapse_lost')} {effect}."
    if "units" in kept and figures["deficit"] > 0:
        effect = f"takes {megawatts(figures['deficit'])} more than the other units can make up"
        yield f"Not secure against a trip: {lost('deficit_lost')} {effect}."
    fall = grid.frequency - figures["trip_nadir"]
    if "frequency" in kept and fall > criteria.frequency_limit * (1 + ROUNDING):
        effect = f"lowers it by {fall:.3f} Hz, beyond {criteria.frequency_limit:.3g} Hz"
        effect = effect if figures["trip_nadir"] else "leaves its island with no source"
        yield f"The frequency is not secure: {lost('trip_unit')} {effect}."
    if "frequency" in kept and figures["trip_rocof"] > criteria.rocof_limit * (1 + ROUNDING):
        rates = f"{figures['trip_rocof']:.3f} Hz/s, beyond {criteria.rocof_limit:g} Hz/s"
        yield f"The frequency is not secure: a trip would make it fall at {rates}."
    if "voltage" in kept and figures["outage_excess"] > ROUNDING:
        effect = "leaves the power flow with no solution"
        if voltage := figures["outage_excess_voltage"]:
            effect = f"takes {bus('outage_excess_bus')} to {voltage:.3f} per unit"
        yield f"The voltage is not secure: {lost('outage_excess_lost')} {effect}."
    if "voltage" in kept and (margin := figures["voltage_margin"]) < criteria.voltage_margin:
        growth = f"{margin:.1%} more load, short of {criteria.voltage_margin:.1%}"
        yield f"The voltage is not secure: {bus('voltage_weak_bus')} collapses at {growth}."
