"""A small network of our own, in each form that PyPSA keeps one in."""

import io
import math
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import sim
from rhc.errors import GridError
from rhc.grid.readers.pypsa import netcdf_tables
from sim.cases.grids import load_grid
from tests.rhc.grid.readers.samples import contents, edited, says
from tests.rhc.grid.readers.test_files import DEBRIS, damaged
from tests.rhc.grid.readers.test_odd_files import zipped

FILES = {
    "snapshots": ",snapshot,generators\n0,2024-03-01 00:00:00,2\n1,2024-03-01 02:00:00,2\n",
    "buses": "name,v_nom,carrier\nA,380,AC\nB,380,AC\nC,110,AC\ntank,1,heat\n",
    "lines": "name,bus0,bus1,type,x,length,num_parallel,s_nom,s_max_pu,s_nom_extendable,s_nom_opt\n"
    "L1,A,B,,20,0,1,500,0.7,False,500\n"
    "L2,A,B,Al/St 240/40 4-bundle 380.0,0,100,2,0,1,True,300\n",
    "transformers": "name,bus0,bus1,type,x,s_nom,tap_ratio,tap_position,phase_shift\n"
    "T1,B,C,,0.1,200,1.25,0,3\nT2,B,C,160 MVA 380/110 kV,0,0,1,2,0\n",
    "links": "name,bus0,bus1,p_set,efficiency\nDC,A,C,20,0.9\npump,B,tank,5,3\n",
    "generators": "name,bus,p_nom,p_min_pu,carrier,marginal_cost,committable,min_up_time,"
    "start_up_cost,ramp_limit_up\ncoal,A,400,0.1,coal,20,True,3,900,0.6\n"
    "farm,B,100,0,offwind-ac,0,False,0,0,\n",
    "generators-p_max_pu": ",farm\n0,0.5\n1,0.2\n",
    "storage_units": "name,bus,p_nom,max_hours,efficiency_store,efficiency_dispatch,standing_loss\n"
    "cell,C,10,4,0.9,0.8,0.01\n",
    "loads": "name,bus,p_set\ntown,C,0\nworks,C,30\nheat,tank,15\n",
    "loads-p_set": ",town\n0,100\n1,160\n",
}


def folder_of(parent, **changes):
    (folder := parent / "network").mkdir(exist_ok=True)
    for name, text in (FILES | changes).items():
        (folder / f"{name}.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    return folder


def frames():
    tables = {name: pd.read_csv(io.StringIO(text), index_col=0) for name, text in FILES.items()}
    return tables.pop("snapshots"), tables


def netcdf_of(parent):
    snapshots, tables = frames()
    variables = {
        "snapshots_snapshot": ("snapshots", pd.to_datetime(snapshots.snapshot).to_numpy()),
        "snapshots_generators": ("snapshots", snapshots.generators.to_numpy()),
    }
    for name, frame in tables.items():
        if "-" in name:
            key = name.replace("-", "_t_")
            variables[f"{key}_i"] = f"{key}_i", list(frame.columns)
            variables[key] = ("snapshots", f"{key}_i"), frame.to_numpy()
        else:
            variables[f"{name}_i"] = f"{name}_i", list(frame.index)
            for column, values in frame.items():
                cells = values.fillna("") if column == "type" else values
                variables[f"{name}_{column}"] = f"{name}_i", cells.tolist()
    xarray.Dataset(variables).to_netcdf(path := parent / "network.nc", engine="h5netcdf")
    return path


def test_each_component_is_read_as_pypsa_defines_it(tmp_path):
    case = load_grid(folder_of(tmp_path))
    grid, units = case.grid, case.grid.generators
    assert grid.buses.ids == ("A", "B", "C")
    assert grid.buses.load == pytest.approx([0, 5, 100 + 30])
    typed = 160 / (math.sqrt(12.2**2 - 0.25**2) / 100 * 1.03)
    assert grid.lines.weight == pytest.approx([380**2 / 20, 380**2 / 12.3, 200 / 0.125, typed])
    assert grid.lines.rating == pytest.approx([350, 300, 200, 160])
    assert np.degrees(grid.lines.shift) == pytest.approx([0, 0, 3, 0])
    assert (grid.links.ids, grid.links.flow.tolist()) == (("DC",), [20])
    assert grid.link_demand(grid.links.flow, np.zeros(3, bool)) == pytest.approx([20, 0, -18])
    assert (units.minimum.tolist(), units.maximum.tolist()) == ([40, 0], [400, 100])
    assert (units.fuels, units.ramp.tolist()) == (("coal", "wind"), [2, math.inf])
    assert (grid.commitment.min_up[0], grid.commitment.start_cost[0]) == (6, 900)
    assert grid.commitment.must_run.tolist() == [False, True]
    assert (grid.storage.energy[0], grid.storage.efficiency[0]) == pytest.approx((40, 0.72))
    assert grid.storage.standing_loss.tolist() == [0.01]
    assert says(grid.ignored, "other carriers", "tank")
    assert case.snapshot.generators.maximum.tolist() == [400, 50]


def test_every_form_gives_the_same_case(tmp_path):
    expected = load_grid(folder_of(tmp_path))
    (archive := tmp_path / "a.zip").write_bytes(zipped({f"n/{k}.csv": v for k, v in FILES.items()}))
    resaved = {
        name: "\ufeff"
        + text.replace(",", ";")
        .replace("0.9", "0,9")
        .replace("True", "TRUE")
        .replace("\n", ";\r\n")
        for name, text in FILES.items()
    }
    resaved["loads"] = "Bus,P Set,Name\nC,0,town\nC,30,works\ntank,15,heat\n"
    resaved["loads-p_set"] = "town,\n100,0\n160,1\n"
    for path in (netcdf_of(tmp_path), archive, folder_of(tmp_path, **resaved)):
        case = load_grid(path)
        assert contents(case.grid) == contents(expected.grid)
        for role in ("load", "availability"):
            [found], [wanted] = (getattr(each.series, role) for each in (case, expected))
            np.testing.assert_array_equal(found.actual.values, wanted.actual.values)
            np.testing.assert_array_equal(found.actual.end, wanted.actual.end)


def test_a_network_in_memory_runs_on_its_own_series(monkeypatch):
    snapshots, tables = frames()
    kind = type("Network", (SimpleNamespace,), {})
    monkeypatch.setitem(sys.modules, "pypsa", SimpleNamespace(Network=kind))
    series = {f"{name}_t": {} for name in tables}
    series |= {
        "loads_t": {"p_set": tables["loads-p_set"]},
        "generators_t": {"p_max_pu": tables["generators-p_max_pu"]},
    }
    times = pd.DatetimeIndex(snapshots.snapshot)
    network = kind(name="n", snapshots=times, snapshot_weightings=snapshots, **tables, **series)
    overrides = {
        "control.method": "economic",
        "forecast.method": "perfect",
        "generation.commitment": "all",
        "time.horizon_minutes": 60,
        "time.hours": 4,
        "plant.step_seconds": 1,
    }
    costs = sim.run(network, overrides).horizons.cost
    assert costs.tolist() == pytest.approx([20 * (137 - 50)] * 2 + [20 * (197 - 20)] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("buses", "A,380,AC", "A,380,DC", "lines L1: it is part of a DC grid"),
        ("buses", "B,380", "A,380", "2 called 'A'"),
        ("lines", "4-bundle", "5-bundle", "lines L2: the type .*did you mean"),
        ("loads", "works,C", "works,D", "loads works: bus D does not exist"),
        ("loads-p_set", "1,160\n", "", "a row for each of the 2 snapshots"),
        ("loads-p_set", "0,100\n1,160", "1,160\n0,100", "not in the order"),
        ("loads-p_set", "160", "many", "loads-p_set holds other than numbers"),
        ("loads-p_set", "160", "", "loads town: p_set is blank at 2024-03-01 02:00"),
        ("snapshots", ",snapshot,", ",period,", "investment periods"),
        ("snapshots", "02:00", "00:00", "not after the one before"),
        ("snapshots", "2024-03-01 00", "01/03/2024 00", "is not a time"),
    ],
)
def test_what_cannot_be_followed_is_named(tmp_path, name, old, new, message):
    with pytest.raises(GridError, match=message):
        load_grid(folder_of(tmp_path, **{name: edited(FILES[name], old, new)}))


def test_a_network_that_was_never_optimised_says_so(data):
    grid = load_grid(data / "pypsa/storage-hvdc.nc").grid
    assert says(grid.assumed, "lacks optimised capacities", "generators", "Wind 0")


def test_a_damaged_netcdf_file_is_refused_even_if_hdf5_never_returns(tmp_path):
    content = (path := netcdf_of(tmp_path)).read_bytes()
    path.write_bytes(content[: len(content) // 2])
    with pytest.raises(GridError, match="not whole netCDF"):
        load_grid(path)
    # HDF5 loops for ever on an object of no size in its global heap.
    first = content.index(b"GCOL") + 16
    with pytest.raises(GridError, match="export_to_netcdf"):
        netcdf_tables(content[:first] + bytes(16) + content[first + 16 :], seconds=3)


def check_read_or_refused(path):
    try:
        case = load_grid(path)
    except GridError:
        return
    grid, series = case.grid, case.series
    pairs = (*series.load, *series.availability, *series.links) if series else ()
    finite = [grid.buses.load, grid.generators.maximum, *(p.actual.values.ravel() for p in pairs)]
    assert np.isfinite(np.concatenate(finite)).all()
    assert (grid.lines.rating > 0).all()


@settings(max_examples=60)
@given(
    st.sampled_from(list(FILES)),
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from(DEBRIS)), min_size=1, max_size=3),
)
def test_damage_gives_a_sound_grid_or_our_own_error(tmp_path_factory, name, edits):
    content = damaged(FILES[name].encode(), edits)
    check_read_or_refused(folder_of(tmp_path_factory.getbasetemp(), **{name: content}))
