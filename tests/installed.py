"""A short day and a use of every extra, on the packages that are installed, without pytest.

``make lowest`` runs this on the lowest versions that ``pyproject.toml`` allows.
"""

import contextlib
import subprocess
import sysconfig
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import xarray
from distributed import LocalCluster

import rhc
import sim
from profiles.reading.series import read_profile
from tests.profiles.samples import excel_2, xlsx

SHORT = {"time.hours": 0.5}
TIMES = [datetime(2024, 3, 1) + timedelta(hours=hour) for hour in range(3)]
LOAD = [100.0, 160.0, 130.0]


def command() -> None:
    program = Path(sysconfig.get_path("scripts"), "rhc")
    day = ["run", "estuary", "--set", "time.start=2024-04-17T19:30:00", "--set", "time.hours=2"]
    day += ["--event", '{at="20:20", trip_generator="Headland"}']
    for arguments in (["--help"], ["run", "--help"], [*day, "--out", "day"], ["export", "day"]):
        subprocess.run([program, *arguments], check=True, stdout=subprocess.DEVNULL)
    assert sim.open_run("day").summary["finished"]
    assert "Plotly" in Path("day/report.html").read_text(encoding="utf-8")


def ac_day() -> None:
    """Its dispatch has a solver of its own, whose failure would show only in the statuses."""
    run = sim.run("estuary", SHORT | {"plant.model": "ac", "event": []})
    assert set(run.horizons["status"]) == {"ok"}
    assert (run.horizons["losses"] > 0).all()


def workbook_and_parquet() -> None:
    Path("load.xlsx").write_bytes(xlsx(load=[("time", "MW"), *zip(TIMES, LOAD, strict=True)]))
    pd.DataFrame({"time": TIMES, "MW": LOAD}).to_parquet("load.parquet")
    Path("load.xls").write_bytes(
        excel_2([("time", "MW"), *zip(map(str, TIMES), LOAD, strict=True)])
    )
    for name in ("load.xlsx", "load.xls", "load.parquet"):
        assert read_profile(name).values.ravel().tolist() == LOAD


def netcdf() -> None:
    tables = {
        "buses": {"i": ["A", "B"], "v_nom": [380.0, 380.0]},
        "lines": {"i": ["AB"], "bus0": ["A"], "bus1": ["B"], "x": [20.0], "s_nom": [500.0]},
        "generators": {"i": ["coal"], "bus": ["A"], "p_nom": [400.0]},
        "loads": {"i": ["town"], "bus": ["B"], "p_set": [150.0]},
    }
    variables = {
        f"{name}_{column}": (f"{name}_i", cells)
        for name, table in tables.items()
        for column, cells in table.items()
    }
    xarray.Dataset(variables).to_netcdf("network.nc", engine="h5netcdf")
    assert rhc.read_grid("network.nc").buses.load.tolist() == [0, 150]


def pandapower_case() -> None:
    assert rhc.read_grid("pandapower:case9").buses.load.sum() == 315


def environment() -> None:
    gymnasium.register("Grid-v0", entry_point="sim.gym:GridEnv")
    with gymnasium.make("Grid-v0", scenario="three-towns", overrides=SHORT) as env:
        env.reset(seed=0)
        assert env.step(np.zeros(env.action_space.shape, np.float32))[4]["status"] == "ok"


def study_on_dask() -> None:
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        sim.study("horizon-length", SHORT, replicas=2, scheduler=cluster.scheduler_address, out="s")
    assert Path("s/results.csv").exists()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        extras = workbook_and_parquet, netcdf, pandapower_case, environment, study_on_dask
        for check in (command, ac_day, *extras):
            print(check.__name__, flush=True)
            check()
