"""The demo's reactive data, against PYPOWER's AC optimal power flow."""

from dataclasses import replace
from pathlib import Path

import pytest
from pypower.api import ppoption, runopf

import sim
from rhc.grid.readers.formats import read_grid
from tests.rhc.grid.peer_flow import case_of, own_state


@pytest.mark.parametrize(("share", "off"), [(0.55, ""), (0.8, ""), (1.05, ""), (1.0, "Docks CC")])
def test_the_demos_grid_has_room_to_spare(share, off):
    grid = read_grid(Path(sim.__file__).parent / "examples" / "grids" / "estuary.toml")
    state = own_state(grid)
    case = case_of(grid, replace(state, load=share * state.load, load_mvar=share * state.load_mvar))
    case["gen"][:, 7] = [id_ != off for id_ in grid.generators.ids]
    case["bus"][:, 11:13] += -0.01, 0.01
    case["gen"][:, 3:5] *= 0.85
    case["branch"][:, 5] *= 0.95
    result = runopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert result["success"]
    assert 1.005 < result["gen"][:, 1].sum() / result["bus"][:, 2].sum() < 1.03
