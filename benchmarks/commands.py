"""Whole commands, start-up and report included."""

import logging
from collections.abc import Iterator

import pandapower
import pandapower.networks

from benchmarks.measuring import LOSSLESS, Row, case, command, data, measured_load, median_seconds

_ROUNDS = 7


def rows() -> Iterator[Row]:
    yield Row("`rhc --help`", command("--help", repeats=9).seconds)
    command("run", "two-rings", "--set=time.hours=0.1")  # compiles
    yield command("run", "two-rings", repeats=3).row("day, two-rings")

    logging.getLogger("pandapower").setLevel(logging.ERROR)
    network = pandapower.networks.case118()
    days, flows, studies = [], [], []
    settings = LOSSLESS | measured_load()
    # A shared machine has slow spells, so the three take turns and each gives its best.
    for _ in range(_ROUNDS):
        days.append(command("run", case("case118"), settings=settings))
        flows.append(288 * median_seconds(lambda: pandapower.rundcopp(network), 96))
        studies.append(command("study", case("case118"), "--replicas=16", settings=settings))
    day, study = (min(usages, key=lambda usage: usage.seconds) for usages in (days, studies))
    yield day.row("day, case118", "288 of pandapower's `rundcopp`", min(flows))
    yield study.row("16 replicas of that day", "one run", day.seconds)

    settings = LOSSLESS | {
        "time.start": "2020-07-16T00:00:00",
        "control.method": "economic",
        "generation.commitment": data("rts-gmlc/published/commitment.csv"),
    }
    yield command("run", data("rts-gmlc"), settings=settings).row("day, RTS-GMLC, `economic`")
    machines = LOSSLESS | {"grid.dynamics": data("cases/psse/andes/wecc_full.dyr")}
    uneven = command("run", data("cases/psse/andes/wecc.raw"), settings=machines)
    yield uneven.row("day, WECC's 179 buses with a `.dyr`")
