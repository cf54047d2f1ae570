import math
import re
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sim
from rhc.errors import GridError
from rhc.grid.dynamics import Dynamics
from sim.cases.grids import load_grid
from tests.rhc.grid.readers.samples import DYR, MATPOWER, RAW
from tests.rhc.grid.readers.test_files import DEBRIS, damaged

OMEGA = 2 * math.pi * 60


def with_table(folder, text):
    (folder / "case.m").write_text(MATPOWER, encoding="utf-8")
    (folder / "machines.csv").write_text(text, encoding="utf-8")
    return load_grid(folder / "case.m", machines=folder / "machines.csv")


def test_a_case_lists_the_files_that_it_came_from(tmp_path):
    files = tmp_path / "case.raw", tmp_path / "CASE.DYR"
    for path, text in zip(files, (RAW, DYR), strict=True):
        path.write_text(text, encoding="utf-8")
    case = load_grid(files[0], machines=files[1])
    assert (case.files, case.series) == (files, None)
    assert case.grid.generators.exciter_gain[0] > 0


@pytest.mark.parametrize(
    "text",
    [
        "generator,H,droop,ramp\nG7,3.5,0.04,2\nG7#2,,,\n",
        "Our machines\n\nGenerator;H (s);Droop (%);Ramp (MW/min)\nG7;3,5;4;2\n",
        "name,id,inertia_seconds,droop_pu,ramp MW/h\nOld Mill,G7,3.5,0.04,120\n",
        "GENERATOR, h, DROOP, Ramp\n g7 , 3.5, 0.04, 2\n",
        "generator,H,droop,ramp\nG7,3.5,4%,2\n",
        "generator,H,droop,ramp,MVA base\nG7,1.75,0.08,2,400\n",
    ],
)
def test_a_table_of_machines_as_people_write_it(tmp_path, text):
    generators = with_table(tmp_path, text).grid.generators
    np.testing.assert_allclose(generators.inertia * OMEGA, [2 * 3.5 * 200, 2 * 5 * 100])
    np.testing.assert_allclose(generators.damping * OMEGA, [25 * 200, 20 * 100])
    np.testing.assert_allclose(generators.ramp, [2, math.inf])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("generator,H\nG7,3\nG8,4\n", "machines.csv, line 3: the grid has no generator 'G8'"),
        ("generator,H\nG7,NaN\n", "line 2: H is NaN"),
        ("generator,ramp\nG7,#DIV/0!\n", "line 2: ramp is #DIV/0!"),
        ("generator,H\nG7,-1\n", "line 2: the inertia H is -1"),
        ("generator,H\nG7,heavy\n", "heavy"),
        ("generator,H,min up (days)\nG7,3,1\n", "head it 'min_up'"),
        ("generator,droop\nG7,5\n", "0.05 for 5%"),
        ("generator,H,dropp\nG7,3,0.05\n", "did you mean 'droop'"),
        ("generator,ramp (%/min)\nG7,3\n", "unknown column"),
        ("generator,H,inertia\nG7,3,4\n", "two columns give H"),
        ("bus,H\n7,3\n", "needs a column 'generator'"),
        ("", "empty"),
    ],
)
def test_a_mistake_in_the_table_is_named(tmp_path, text, message):
    with pytest.raises(GridError, match=message):
        with_table(tmp_path, text)


def test_a_huge_table_is_refused_unread(tmp_path):
    with pytest.raises(GridError, match=r"machines\.csv: the number of rows is above the limit"):
        with_table(tmp_path, "generator,H\n" + "G7,1\n" * 1_000_000)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 99), st.sampled_from(DEBRIS)), min_size=1, max_size=3))
def test_a_damaged_table_gives_a_grid_or_our_own_error(tmp_path_factory, edits):
    content = damaged(b"generator,H,droop,ramp,MVA\nG7,3.5,0.04,2,400\nG7#2,4,,,\n", edits)
    with suppress(GridError):
        units = with_table(
            tmp_path_factory.getbasetemp(), content.decode("latin-1")
        ).grid.generators
        assert np.isfinite(units.inertia + units.damping).all()


def test_reading_a_case_imports_nothing_slow(tmp_path):
    (tmp_path / "case.m").write_text(MATPOWER, encoding="utf-8")
    script = (
        "import sys, sim.cases.grids; sim.cases.grids.load_grid(sys.argv[1]); print(*sys.modules)"
    )
    modules = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "case.m"], text=True
    )
    assert not {"pandas", "numba", "scipy.io", "python_calamine"} & set(modules.split())


def test_the_manuals_examples_are_read_and_it_lists_every_default(tmp_path):
    docs, block = Path(__file__).parents[2] / "docs", re.compile(r"```\w+\n(.*?)```", re.DOTALL)
    manual = (docs / "grids.md").read_text(encoding="utf-8")
    _, table, native = block.findall(manual)
    studies = (docs / "studies.md").read_text(encoding="utf-8")
    [edits] = [text for text in block.findall(studies) if "[[edit]]" in text]
    assert len(sim.check(tomllib.loads(edits)).edits) == 3
    (tmp_path / "grid.toml").write_text(native, encoding="utf-8")
    assert load_grid(tmp_path / "grid.toml").grid.lines.ids == ("1-town",)
    case = with_table(tmp_path, table.replace("G1", "G7").replace("G2", "G7#2"))
    assert case.grid.generators.inertia[0] * OMEGA == pytest.approx(2 * 6.5 * 900)
    for name, default in vars(Dynamics()).items():
        assert f"| `{name}` | {f'{default:g} |' if default else ''}" in manual
