"""Grids of more than ten thousand buses in each format, and the memory that reading them takes."""

import tracemalloc

import numpy as np
import pytest

from rhc.errors import GridError
from rhc.grid.generated import manhattan, ring
from rhc.grid.network import islands
from rhc.grid.readers.formats import read_grid
from rhc.grid.readers.matlab.script import follow_script

from .samples import pandapower_json


def rows(pattern, size, every=1):
    """A row for each bus of a ring, in which a is its number and b the next one's."""
    return "".join(
        pattern.format(a=bus + 1, b=(bus + 1) % size + 1) + "\n" for bus in range(0, size, every)
    )


def matpower(size):
    return {
        "ring.m": "mpc.baseMVA = 100;\n"
        f"mpc.bus = [{rows('{a} 1 10 2 0 0 1 1 0 230 1 1.1 0.9;', size)}];\n"
        f"mpc.gen = [{rows('{a} 0 0 50 -50 1 100 1 200 0;', size, 10)}];\n"
        f"mpc.branch = [{rows('{a} {b} 0.01 0.1 0 150 0 0 0 0 1;', size)}];\n"
        "mpc.bus_name = {" + rows("'Town {a}';", size) + "};\n"
    }


def native(size):
    buses = rows("[[bus]]\nid = {a}\nload = 10.0", size)
    lines = rows("[[line]]\nfrom = {a}\nto = {b}\nreactance = 0.1", size)
    return {"ring.toml": buses + lines + rows("[[generator]]\nbus = {a}\nmax = 200.0", size, 10)}


def psse(size):
    sections = (
        rows("{a},'Town', 230.0, 2, 1", size),
        rows("{a},'1',1,1,1, 10.0, 2.0", size),
        "",
        rows("{a},'1', 0,0,50,-50,1,0, 250.0, 0,1,0,0,1, 1, 100, 200.0, 0.0", size, 10),
        rows("{a},{b},'1', 0.01, 0.1, 0, 150.0", size),
    )
    return {"ring.raw": "0, 100.0, 33\n\n\n" + "0 /\n".join(sections) + "0 /\nQ\n"}


def pandapower(size):
    line = {"length_km": 50.0, "x_ohm_per_km": 1.058, "max_i_ka": 0.5}
    text = pandapower_json(
        bus=[{"vn_kv": 230.0}] * size,
        load=[{"bus": bus, "p_mw": 10.0} for bus in range(size)],
        ext_grid=[{"bus": bus, "max_p_mw": 200.0} for bus in range(0, size, 10)],
        line=[line | {"from_bus": bus, "to_bus": (bus + 1) % size} for bus in range(size)],
        **{table: [] for table in ("shunt", "trafo", "poly_cost")},
    )
    return {"ring.json": text}


def pypsa(size):
    return {
        "buses.csv": "name,v_nom\n" + rows("{a},230", size),
        "loads.csv": "name,bus,p_set\n" + rows("D{a},{a},10", size),
        "generators.csv": "name,bus,p_nom\n" + rows("G{a},{a},200", size, 10),
        "lines.csv": "name,bus0,bus1,x,s_nom\n" + rows("L{a},{a},{b},52.9,150", size),
    }


FORMATS = pytest.mark.parametrize("files_of", [matpower, native, psse, pandapower, pypsa])


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder if len(files) > 1 else folder / name


@FORMATS
def test_more_than_ten_thousand_buses_are_read(tmp_path, files_of):
    grid = read_grid(written(tmp_path, files_of(10_010)))
    assert (len(grid.buses), len(grid.lines), len(grid.generators)) == (10_010, 10_010, 1001)
    assert grid.buses.load.sum() == pytest.approx(100_100)
    assert grid.lines.weight == pytest.approx(np.full(10_010, 1000))


@FORMATS
def test_memory_is_in_proportion_to_the_lines(tmp_path, files_of):
    def peak(size):
        path = written(tmp_path, files_of(size))
        tracemalloc.start()
        try:
            islands(read_grid(path))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(100)  # for the imports
    assert peak(2000) < 4.5 * peak(500)


def test_rows_of_names_and_numbers_leave_room_for_arithmetic():
    names, numbers = "'a';\n" * 110_000, "1 2;\n" * 110_000
    found = follow_script(f"x = {{{names}}}; y = [{numbers}]; z = 2 * y;")
    assert (found["x"], found["z"].sum()) == ([["a"]] * 110_000, 6 * 110_000)


@pytest.mark.parametrize(("make", "size"), [(ring, 100_001), (manhattan, 317)])
def test_a_generated_grid_has_the_same_limit(make, size):
    with pytest.raises(GridError, match=f"to {size - 1:,}"):
        make(size)
