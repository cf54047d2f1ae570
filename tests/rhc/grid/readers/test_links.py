"""The limits, losses and costs of HVDC links, in the formats that are single files."""

import numpy as np
import pytest

from rhc.errors import GridError
from rhc.grid.readers.formats import read_grid
from tests.rhc.grid.readers.samples import (
    MATPOWER,
    NATIVE,
    edited,
    pandapower_json,
    read_text,
    says,
)

LINK = '[[link]]\nid = "DC"\nfrom = 1\nto = "town"\nmw = 8\nloss_percent = 2.5\n'


def drawn(grid, flow):
    return grid.link_demand(np.array(flow, float), np.zeros(len(grid.buses), bool))


def dcline(flow=10, least=0, most=50, fixed=0, share=0):
    return f"7 5 1 {flow} 0 0 0 1 1 {least} {most} 0 0 0 0 {fixed} {share};"


def test_a_native_link_loses_its_share_either_way(tmp_path):
    grid = read_text(tmp_path, ".toml", NATIVE + LINK)
    assert (grid.links.limits.tolist(), grid.links.flow.tolist()) == ([[-8], [8]], [0])
    assert drawn(grid, [8]) == pytest.approx([8, -7.8])
    assert drawn(grid, [-8]) == pytest.approx([-7.8, 8])
    assert says(grid.assumed, "dispatched", "DC at -8 to 8 MW")
    assert not says(grid.assumed, "lossless")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mw = 8", "mw = -8", "mw is -8"),
        ("mw = 8", "", "'mw' is missing"),
        ("= 2.5", "= 100", "loses 100% of its flow"),
        ("= 2.5", "= -1", "loses -1% of its flow"),
        ("= 2.5", "= nan", "loss_percent is nan"),
        ("loss_percent", "loss_pct", "did you mean 'loss_percent'"),
        ('"town"', "1", "joins bus 1 to itself"),
        ('"town"', "9", "bus 9 does not exist"),
    ],
)
def test_a_mistake_in_a_native_link_is_named(tmp_path, old, new, message):
    with pytest.raises(GridError, match=rf"\[\[link\]\] number 1 .*{message}"):
        read_text(tmp_path, ".toml", NATIVE + edited(LINK, old, new))


def test_matpowers_links_have_limits_unless_both_are_zero(tmp_path):
    rows = dcline(share=0.05) + dcline(most=0, fixed=1) + dcline(least=-9, most="Inf", share=0.1)
    grid = read_text(tmp_path, ".m", f"{MATPOWER}mpc.dcline = [{rows}];")
    bound = 10 * abs(grid.buses.load).sum()
    np.testing.assert_array_equal(grid.links.limits, [[0, np.nan, -9], [50, np.nan, bound]])
    assert grid.links.loss_share.tolist() == [0.05, 0, 0.1]
    assert says(grid.assumed, "hold their scheduled flow: 7-5#2 at 10 MW.")
    assert says(grid.ignored, "LOSS0", ": dcline row 2.")
    assert says(grid.ignored, "backward", ": dcline row 3.")
    with pytest.raises(GridError, match="dcline row 1: the least flow is 60, above the most of 50"):
        read_text(tmp_path, ".m", f"{MATPOWER}mpc.dcline = [{dcline(least=60)}];")


def test_a_links_cost_is_followed_if_it_is_linear(tmp_path):
    text = f"{MATPOWER}mpc.dcline = [{dcline() * 2}]; mpc.dclinecost = [2 0 0 3 0 4 0;"
    grid = read_text(tmp_path, ".m", text + "2 0 0 3 1 4 0];")
    assert grid.links.price.tolist() == [4, 0]
    assert says(grid.ignored, "Costs of HVDC links", ": dcline row 2.")
    with pytest.raises(GridError, match="dclinecost has 1 row for 2 dclines"):
        read_text(tmp_path, ".m", text + "];")


def test_a_link_delivers_what_matpowers_own_case_says(data):
    grid = read_grid(data / "cases/matpower-tests/t_case9_dcline.m")
    assert drawn(grid, [0, 0, 10])[grid.buses.ids.index("9")] == pytest.approx(-9.5)


def test_pandapowers_link_goes_the_way_of_its_p_mw(tmp_path):
    ends = {"from_bus": 0, "to_bus": 1, "max_p_mw": 30, "loss_percent": 0, "loss_mw": 0}
    changes = (
        {"p_mw": 5, "loss_percent": 2},
        {"p_mw": -5, "loss_mw": 1},
        {"p_mw": 5, "max_p_mw": None},
    )
    costs = [{"et": "dcline", "element": 0, "cp1_eur_per_mw": 3}]
    text = pandapower_json(dcline=[ends | each for each in changes], poly_cost=costs)
    grid = read_text(tmp_path, ".json", text)
    np.testing.assert_array_equal(grid.links.limits, [[0, -30, np.nan], [30, 0, np.nan]])
    assert (grid.links.loss_share.tolist(), grid.links.price.tolist()) == ([0.02, 0, 0], [3, 0, 0])
    assert says(grid.ignored, "loss_mw", ": dcline 1.")
