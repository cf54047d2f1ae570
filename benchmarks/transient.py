"""The AC plant's minute after the trip of WECC's machine at bus 5, against ANDES.

Each side has its default step and loads, and neither's start-up or compilation is timed. Ours also
has noise, AGC and relays. ANDES is under the GPL, so it runs only as a process of its own.
"""

import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sim
from benchmarks.measuring import Row, data
from sim.store.database import Store

_TRIP = {
    "time.horizon_minutes": 1,
    "time.hours": 2 / 60,
    "load.profile": "flat",
    "operation.margins": "none",
    "event": [{"at": "00:01", "trip_generator": "G5"}],
}
_TRIP_IN_ANDES = "\nGENROU 'Toggle' GENROU_2 0.1 /\n"


def rows() -> Iterator[Row]:
    raw, dyr = data("cases/psse/andes/wecc.raw"), data("cases/psse/andes/wecc_full.dyr")
    ours = statistics.median(_our_minute(raw, dyr) for _ in range(7))
    remark = "ANDES has fuller models of machines, exciters and stabilisers"
    yield Row("minute after a trip, WECC", ours, "ANDES", _andes_minute(raw, dyr), remark)


def _our_minute(raw: Path, dyr: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        run = sim.run(raw, _TRIP | {"grid.dynamics": dyr}, out=folder)
        assert not run.horizons["unserved"].any(), "a collapse would leave nothing to simulate"
        with Store(run.folder) as store:
            return float(store.figures()["plant_seconds"][-1])


def _andes_minute(raw: Path, dyr: Path) -> float:
    """The seconds that it gives for the simulation alone."""
    with tempfile.TemporaryDirectory() as folder:
        (tripped := Path(folder, dyr.name)).write_text(dyr.read_text() + _TRIP_IN_ANDES)
        andes = [Path(sys.executable).with_name("andes"), "run", raw, "--addfile", tripped]
        andes += ["--routine=tds", "--tf=60.1", "--no-output", "--no-pbar", "--ncpu=1"]
        # Its check on the rotor angles counts the tripped machine's, and would end the run early.
        andes += ["--config-option", "TDS.criteria=0"]
        done = subprocess.run(andes, cwd=folder, capture_output=True, text=True, check=True)
    log = done.stdout + done.stderr
    found = re.search(r"(?s)status changed to 0.*t=60.10 sec completed in ([\d.]+) seconds", log)
    assert found, log
    return float(found[1])
