"""RTS-GMLC's 16 July as a control room would run it, against PyPSA's rolling horizon alone.

PyPSA is given the published commitment, true series and one price a unit. It has no margin for
risk and no plant. Its time is scaled from the first twelve windows.
"""

import logging
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from benchmarks.measuring import LOSSLESS, Row, command, data
from sim.inputs.inputs import Inputs
from sim.inputs.preparing import prepare
from sim.scenario.scenario import Scenario

_DAY = LOSSLESS | {"time.start": "2020-07-16T00:00:00", "control.method": "economic"}
_WINDOWS, _PERIODS = 12, 13


def rows() -> Iterator[Row]:
    command("run", data("rts-gmlc"), settings=_DAY | {"time.hours": 0.25})  # compiles
    ours = command("run", data("rts-gmlc"), settings=_DAY)
    for peer in ("pypsa", "linopy"):
        logging.getLogger(peer).setLevel(logging.ERROR)
    warnings.simplefilter("ignore", FutureWarning)  # PyPSA gives five for each window
    published = _DAY | {"generation.commitment": str(data("rts-gmlc/published/commitment.csv"))}
    network = _network(prepare(Scenario.load(data("rts-gmlc"), published)))
    began = time.perf_counter()
    for first in range(_WINDOWS):
        window = network.snapshots[first : first + _PERIODS]
        status, _ = network.optimize(window, solver_options={"output_flag": False, "threads": 1})
        assert status == "ok"
        charge = network.storage_units_t.state_of_charge.loc[window[0]]
        network.storage_units["state_of_charge_initial"] = charge
    seconds = (time.perf_counter() - began) * 288 / _WINDOWS
    yield ours.row("day, RTS-GMLC, operated", "PyPSA's rolling horizon", seconds)


def _network(inputs: Inputs) -> pypsa.Network:
    grid, network, count = inputs.grid, pypsa.Network(), _WINDOWS + _PERIODS - 1
    buses, lines, units, stores = (
        np.array(grid.buses.ids),
        grid.lines,
        grid.generators,
        grid.storage,
    )
    edges, generation = inputs.clock.edges, inputs.generation
    on, available, load = (
        np.array([signal.mean(*edges[i : i + 2]) for i in range(count)])
        for signal in (generation.commitment, generation.availability, inputs.load)
    )
    size = np.maximum(units.maximum, 1.0)
    most = generation.bounded(available) * on / size
    prices = [(c(p) - c(0.0)) / p if c else 0.0 for c, p in zip(units.costs, size, strict=True)]

    network.set_snapshots(range(count))
    network.snapshot_weightings = network.snapshot_weightings * 0 + 1 / 12
    network.add("Bus", buses)
    ends = {"bus0": buses[lines.from_bus], "bus1": buses[lines.to_bus]}
    network.add("Line", list(lines.ids), x=1 / lines.weight, s_nom=lines.rating, **ends)
    load = pd.DataFrame(load, network.snapshots, buses)
    network.add("Load", buses, bus=buses, p_set=load)
    network.add("Generator", buses, " shed", bus=buses, p_nom=1e3, marginal_cost=1e4)
    least = np.minimum(np.maximum(units.minimum, 0.0) / size, most)
    # A unit that starts or stops is exempt from its ramp.
    ramp = np.where(np.ptp(on, axis=0) == 0, np.minimum(5 * units.ramp / size, 1.0), 1.0)
    network.add(
        "Generator",
        list(units.ids),
        bus=buses[units.bus],
        p_nom=size,
        p_min_pu=pd.DataFrame(least, network.snapshots, list(units.ids)),
        p_max_pu=pd.DataFrame(most, network.snapshots, list(units.ids)),
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
        marginal_cost=prices,
    )
    network.add(
        "StorageUnit",
        list(stores.ids),
        bus=buses[stores.bus],
        p_nom=stores.power,
        max_hours=stores.energy / stores.power,
        efficiency_store=np.sqrt(stores.efficiency),
        efficiency_dispatch=np.sqrt(stores.efficiency),
        state_of_charge_initial=stores.initial,
    )
    return network
