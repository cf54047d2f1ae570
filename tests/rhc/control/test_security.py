from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from rhc.control.economic import Economic
from rhc.control.plan import assess, plan
from rhc.control.proportional import Proportional
from rhc.control.safest import Safest
from rhc.control.security import decide_securely
from rhc.powerflow.sine_law import angle_limit
from rhc.security.criteria import Criteria
from sim.cases.grids import load_grid
from tests.grids import horizon_of, incidence, make_grid, random_grid
from tests.rhc.control.test_economic import linear

pytestmark = pytest.mark.usefixtures("either_route")


def decide(grid, controller, *, secure=True, r=0.0, flow="paper", **changes):
    emergency = angle_limit(grid.lines.rating * 11 / 9, grid.lines.weight)
    horizon = horizon_of(grid, r=r, flow=flow, emergency_limit=emergency, **changes)
    return decided(horizon, controller, secure)


def decided(horizon, controller, secure):
    horizon = replace(horizon, criteria=Criteria(kept=("n-1",) * secure, reported=("n-1",)))
    ask = partial(plan, controller=controller(), previous=None, tolerance=1e-6)
    return decide_securely(horizon, ask, None).plan


def triangle(most=100, prices=(10, 50), **options):
    """Equal lines rated 90, and so 110 in an emergency. The cheap unit is across from the load."""
    lines = [(0, 1, 2000), (1, 2, 2000), (0, 2, 2000)]
    units = [(0, 1000), (2, most)]
    return make_grid(lines, [0, 0, 150], units, rating=90, costs=linear(*prices), **options)


def test_the_triangle_unsecured():
    result = decide(triangle(), Economic, secure=False)
    assert_allclose(result.dispatch, [135, 15], atol=1e-3)
    assert_allclose(result.bus_prices, [10, 30, 50], atol=1e-3)
    assert result.figures["outage_loading"] == pytest.approx(135 / 110, abs=1e-5)
    assert not result.notes


@pytest.mark.parametrize("flow", ["paper", "exact"])
def test_the_triangle_secured(flow):
    result = decide(triangle(), Economic, flow=flow)
    assert (result.status, result.notes) == ("ok", ())
    assert_allclose(result.dispatch, [110, 40], atol=1e-3)
    assert result.cost == pytest.approx(3100, rel=1e-6)
    assert_allclose(result.bus_prices[[0, 2]], [10, 50], atol=1e-3)
    assert 1 - 1e-5 < result.figures["outage_loading"] <= 1


def test_the_margin_covers_sigma_on_the_grid_without_the_lost_line():
    grid, slow = triangle(noise=2.0, inertia=0.01), {"r": 3.0, "seconds": 60.0, "flow": "exact"}
    result = decide(grid, Economic, **slow)
    worst = 0.0
    for lost in range(3):
        horizon = horizon_of(grid, lines_in_service=np.arange(3) != lost, **slow)
        worst = max(worst, 2000 * np.sin(assess(horizon, result.dispatch).objective))
    assert result.dispatch[0] < 107
    assert 107 < worst < 110.01


@pytest.mark.parametrize("controller", [Economic, Safest, Proportional])
def test_where_security_cannot_be_had_the_outage_and_the_line_are_named(controller):
    result = decide(triangle(most=29), controller)
    assert result.status == "over_limit"
    assert result.dispatch.sum() == pytest.approx(150)
    loading = "132.5%" if controller is Proportional else "110.0%"
    assert f"losing L2 loads L0 to {loading}" in result.notes[0]


def test_security_that_can_be_had_is_bought_however_dear():
    # The dear unit is nearly as far from the load, so each MW of it relieves the line by little.
    lines = [(0, 2, 2000), (0, 2, 2000), (0, 1, 5e4), (0, 1, 5e4), (1, 2, 2000)]
    rating = [81.3 * 9 / 11] * 2 + [np.inf] * 3
    units = [(0, 200), (1, 200)]
    grid = make_grid(lines, [0, 0, 162], units, rating=rating, costs=linear(10, 50))
    result = decide(grid, Economic)
    assert result.status == "ok"
    assert max(result.prices.values()) > 1000
    assert result.cost == pytest.approx(whole_programme(grid, "cost"), rel=1e-4)


def test_an_overload_outranks_one_after_an_outage():
    result = decide(triangle(most=10), Economic)
    assert result.status == "over_limit"
    assert_allclose(result.dispatch, [140, 10], atol=0.02)
    assert result.bus_prices is None


def test_a_spur_is_not_constrained_and_leaves_no_figure():
    grid = make_grid([(0, 1, 500)], [0, 30], [(0, 50), (1, 50)], rating=40, costs=linear(10, 50))
    result = decide(grid, Economic)
    assert_allclose(result.dispatch, [30, 0], atol=1e-4)
    assert "outage_loading" not in result.figures


def whole_programme(grid, aim):
    """One LP with a row for every line under every outage, each from its own power flow."""
    b, units, rows, limits = incidence(grid), grid.generators, [], []
    for lost in (None, *range(len(grid.lines))):
        w = grid.lines.weight * (np.arange(len(grid.lines)) != lost)
        rating = np.minimum(grid.lines.rating * (1 if lost is None else 11 / 9), grid.lines.weight)
        shares = (w / rating)[:, None] * b.T @ np.linalg.pinv(b * w @ b.T)
        for sign in (1, -1):
            rows.append(np.column_stack((sign * shares[:, units.bus], -np.ones(len(w)))))
            limits.append(sign * shares @ grid.buses.load)
    costs = [cost.polynomial[1] * (aim == "cost") for cost in units.costs]
    return scipy.optimize.linprog(
        [*costs, aim == "utilisation"],
        np.vstack(rows),
        np.concatenate(limits),
        [[*np.ones(len(units)), 0]],
        [grid.buses.load.sum()],
        [*zip(units.minimum, units.maximum, strict=True), (0, 1 if aim == "cost" else None)],
    ).fun


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_optimum_of_the_whole_programme(seed):
    grid, random = random_grid(seed), np.random.default_rng(seed)
    # A unit at every bus lets the dispatch influence every line, and stiff lines make sines linear.
    count, lines = len(grid.buses), grid.lines
    grid = make_grid(
        list(zip(lines.from_bus, lines.to_bus, 100 * lines.weight, strict=True)),
        grid.buses.load,
        [(bus, most) for bus, most in enumerate(random.uniform(3, 14, count))],
        rating=random.uniform(3, 9, len(lines)),
        costs=linear(*random.uniform(10, 60, count)),
    )
    least = whole_programme(grid, "utilisation")
    safest = decide(grid, Safest)
    worst = max(safest.utilisation, safest.figures["outage_loading"])
    assert (safest.status, worst) == ("ok", pytest.approx(least, rel=1e-5, abs=1e-7))

    rating = grid.lines.rating * max(1.3 * least, 0.5)
    grid = replace(grid, lines=replace(grid.lines, rating=rating))
    secured = decide(grid, Economic)
    assert secured.status == "ok"
    assert secured.cost == pytest.approx(whole_programme(grid, "cost"), rel=1e-6)


def test_a_secured_horizon_of_rts_gmlc_costs_what_pypsas_does(data):
    """The figure is PyPSA 1.2.4's ``optimize_security_constrained`` on this network.

    Its outages were those of every line that islands nothing.
    """
    grid = load_grid(data / "cases/matpower/case_RTS_GMLC.m").grid
    lines, units, buses = grid.lines, grid.generators, np.array(grid.buses.ids)
    # PyPSA has one rating a line, and one price a unit.
    prices = np.random.default_rng(0).uniform(10, 60, len(units))
    lines = replace(lines, rating=1.15 * lines.rating, emergency_rating=None)
    grid = replace(grid, lines=lines, generators=replace(units, costs=linear(*prices)))
    horizon = horizon_of(
        replace(grid, buses=replace(grid.buses, noise=np.zeros(len(buses)))), r=0.0, flow="paper"
    )

    free, secured = (decided(horizon, Economic, secure) for secure in (False, True))
    assert secured.status == "ok"
    assert secured.cost == pytest.approx(315_166.597338, rel=1e-6)
    assert secured.cost > 1.001 * free.cost
