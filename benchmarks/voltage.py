"""An AC day of case118, with plant, margins and report, against pandapower's AC dispatch alone.

pandapower's time is scaled from the median of its solves along the day's load, from the faster of
its starts. Each start is warm where it can be.
"""

import logging
import math
import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandapower
import pandapower.networks

from benchmarks.measuring import LOSSLESS, MARGINS, Row, case, command, median_seconds

_ROUNDS = 3
_ECONOMIC = {"control.method": "economic"}
_DAYS = {
    "`safest`, all margins": MARGINS,
    "`economic`, all margins": _ECONOMIC | MARGINS,
    "`economic`": _ECONOMIC,
    "`economic`, `machines`": _ECONOMIC | LOSSLESS,
}


def rows() -> Iterator[Row]:
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    for settings in _DAYS.values():
        command("run", case("case118"), settings=settings | {"time.hours": 0.25})  # compiles
    days, solves = [], []
    # A shared machine has slow spells, so all take turns and each gives its best.
    for _ in range(_ROUNDS):
        days.append([command("run", case("case118"), settings=each) for each in _DAYS.values()])
        solves += [(_runopp_seconds(start), start) for start in ("flat", "pf", "results")]
    seconds, start = min(solves)
    for name, usages in zip(_DAYS, zip(*days, strict=True), strict=True):
        best = min(usages, key=lambda usage: usage.seconds)
        peer = f"288 of pandapower's `runopp`, from `{start}`"
        yield best.row(f"day, case118, {name}", peer, 288 * seconds)


def _runopp_seconds(start: str) -> float:
    """The median over horizons whose load rises by 0.5% each, with infinity for a failed solve."""
    network, seconds = pandapower.networks.case118(), []
    pandapower.runopp(network)
    for share in 0.85 + 0.005 * np.arange(7):
        network.load["scaling"] = share
        try:
            seconds.append(median_seconds(partial(pandapower.runopp, network, init=start), 1))
        except pandapower.OPFNotConverged:
            seconds.append(math.inf)
    return statistics.median(seconds)
