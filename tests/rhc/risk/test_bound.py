"""The bound and the peak against closed forms, direct integrals and plain sampling."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from rhc.grid.network import islands
from rhc.risk.forecast_errors import SIZE_EDGES, ForecastErrors, student_sizes
from rhc.risk.imbalance import Imbalance
from rhc.risk.prediction import predict
from rhc.risk.spectrum import resistances
from rhc.risk.tails import Tails, chances, quantiles
from tests.grids import horizon_of, incidence, make_grid, random_grid, risk_of
from tests.rhc.risk.oracle import with_governors


def pair(load, weight=1e5, **options):
    """One line, from a generator to a load."""
    return make_grid([(0, 1, weight)], [0.0, load], [(0, 2 * load + 1)], **options)


def heavy_errors(mw):
    load = np.array([[0.0], [mw]])
    return ForecastErrors(load=load, available=np.zeros((1, 1)), sizes=student_sizes())


def foreseen(assessment, excess=None):
    model = assessment.model
    excess = np.zeros(len(model.demand)) if excess is None else excess
    return predict([assessment], len(model.limit), excess)


@pytest.mark.parametrize("epsilon", [0.05, 1e-3, 1e-9, 1e-20])
@pytest.mark.parametrize("load", [0.0, 30.0, 500.0])
def test_a_linear_line_has_the_quantile_of_the_folded_normal(load, epsilon):
    found = risk_of(pair(load), epsilon=epsilon).assess([load])
    folded = stats.foldnorm(abs(found.mean[0]) / found.sigma[0], scale=found.sigma[0])
    assert folded.sf(found.bound[0]) == pytest.approx(epsilon, rel=1e-3)


def test_r_keeps_the_papers_bound_and_is_told_its_real_risk():
    found = risk_of(pair(0.0), r=2.0).assess([0.0])
    assert found.bound == 2.0 * found.sigma
    assert foreseen(found).risk == pytest.approx(2 * stats.norm.sf(2.0))


@pytest.mark.parametrize("machines", [False, True])
def test_an_r_whose_chance_underflows_has_no_risk(machines):
    found = risk_of(pair(30.0), r=100.0, machines=machines).assess([30.0])
    assert foreseen(found).risk == pytest.approx(0.0, abs=1e-20)


@pytest.mark.parametrize("epsilon", [1e-3, 1e-5])
def test_white_noise_on_a_pendulum_has_the_tail_of_gibbs(epsilon):
    """The relative angle obeys δ″ + δ′ = 2 (p − w sin δ) + noise, whose density is exact."""
    found = risk_of(pair(15.0, 30.0, noise=1.0), epsilon=epsilon).assess([15.0])
    angle = np.linspace(-np.pi / 2, np.pi - found.mean[0], 200_000)
    density = np.exp((15.0 * angle + 30.0 * (np.cos(angle) - 1)) / 0.5)
    beyond = density[abs(angle) > found.bound[0]].sum() / density.sum()
    assert beyond == pytest.approx(epsilon, rel=0.08)
    assert stats.norm.sf(found.deviations[0]) < epsilon / 2


def test_slow_noise_moves_the_flow_normally_and_the_angle_by_its_arcsine():
    found = risk_of(pair(15.0, 30.0, noise=3.0), epsilon=1e-3, seconds=1e4).assess([15.0])
    flow = stats.norm(15.0, 3.0 / np.sqrt(2))
    assert flow.sf(30.0 * np.sin(found.bound[0])) == pytest.approx(1e-3, rel=0.08)


@pytest.mark.parametrize("noise", [0.0, 1.0, 4.0])
def test_heavy_errors_and_noise_are_added_as_distributions(noise):
    grid, errors = pair(500.0, noise=noise), heavy_errors(2.0)
    found = risk_of(grid, epsilon=1e-3, seconds=1e4, errors=errors).assess([500.0])
    error = stats.t.ppf(np.linspace(0, 1, 400_001)[1:-1], 4) / np.sqrt(2)
    room = 1e5 * np.sin(found.bound[0]) - 500.0
    beyond = stats.norm.sf((room - error) / max(noise / np.sqrt(2), 1e-9)).mean()
    assert beyond == pytest.approx(1e-3, rel=0.06)


@pytest.mark.parametrize("freedoms", [(3, 6), (6, 3)])
def test_a_line_that_a_deficit_loads_has_only_the_deficits_tail(freedoms):
    beyond = 2 * stats.t.sf(SIZE_EDGES, np.array(freedoms)[:, None])
    errors = replace(heavy_errors(2.0), sizes=-np.diff(beyond, prepend=1.0, append=0.0))
    found = risk_of(pair(500.0, noise=0.0), epsilon=1e-3, errors=errors).assess([500.0])
    assert 1e5 * found.spread[0] == pytest.approx(stats.t.isf(1e-3, freedoms[0]), rel=0.05)


def test_wind_that_is_dispatched_in_full_can_only_fall_short():
    grid = make_grid([(0, 1, 1e5)], [0.0, 100.0], [(0, 100.0), (1, 100.0)], noise=0.0)
    errors = ForecastErrors(load=np.zeros((2, 1)), available=np.array([[4.0], [0.0]]))
    capped, taken = (
        risk_of(grid, epsilon=1e-3, errors=errors, must_take=np.array([must, False]))
        for must in (False, True)
    )
    assert capped.assess([100.0, 0.0]).spread == pytest.approx(0.0, abs=1e-9)
    figures = foreseen(capped.assess([100.0, 0.0])).figures
    assert 1e5 * np.cos(figures["margin_high"]) == pytest.approx(100 - 2.0 * 1.645, abs=0.05)
    assert taken.assess([100.0, 0.0]).spread * 1e5 == pytest.approx(2.0 * 3.0902, rel=1e-3)


def test_one_wind_farm_cannot_exceed_its_dispatch_while_another_falls_short():
    """Each has a spur to the load, where a free unit makes up for both."""
    units = [(0, 100.0), (1, 100.0), (2, 300.0)]
    grid = make_grid([(0, 2, 1e5), (1, 2, 1e5)], [0, 0, 300], units, damping=1e-4, noise=0.0)
    errors = ForecastErrors(load=np.zeros((3, 2)), available=4.0 * np.eye(3, 2))
    risk = risk_of(with_governors(grid, gain=10.0), epsilon=1e-3, errors=errors, machines=True)
    assert (1e5 * risk.assess([100.0, 100.0, 100.0]).spread < 0.01).all()


def two_units(most, **options):
    grid = make_grid([(0, 2, 1e4), (1, 2, 1e4)], [0, 0, 200], [(0, most), (1, 300)], damping=0.1)
    grid = replace(grid, buses=replace(grid.buses, noise=np.array([0.0, 0.0, 2.0])))
    options = {"epsilon": 1e-3, "seconds": 1e3, "machines": True} | options
    return risk_of(with_governors(grid, gain=10.0), **options)


@pytest.mark.parametrize("headroom", [2.0, 5.0])
def test_no_bound_has_a_unit_give_more_than_its_headroom(headroom):
    """The error is slow, so that the unit's inertia gives nothing."""
    load, available = np.array([[0.0], [0.0], [20.0]]), np.zeros((2, 1))
    errors = ForecastErrors(load=load, available=available, sizes=student_sizes(), drift=1.0)
    found = two_units(100 + headroom, errors=errors).assess([100, 100])
    damping = 20.0 * stats.t.isf(1e-3, 4) / np.sqrt(2) * 0.1 / (10.0 + 0.3)
    assert 1e4 * found.spread[0] == pytest.approx(headroom + damping, rel=0.05)


def test_a_unit_that_a_lasting_error_holds_at_its_maximum_swings_in_full():
    errors = ForecastErrors(load=np.array([[0.0], [0.0], [40.0]]), available=np.zeros((2, 1)))
    turning, held = (
        two_units(100, seconds=5.0, errors=each).assess([100, 100]).distribution.tails.stretch[0, 0]
        for each in (None, errors)
    )
    assert turning < 0.9
    assert held == pytest.approx(1.0, abs=0.01)


def test_a_unit_at_its_maximum_leaves_a_rise_in_load_to_the_other():
    free, pinned = (1e4 * two_units(most).assess([100, 100]).spread for most in (300, 100))
    assert free == pytest.approx([3.09, 3.09], rel=0.03)
    assert pinned[0] < 0.5
    assert pinned[1] == pytest.approx(6.18, rel=0.03)


def test_the_old_flow_counts_against_a_bound_but_never_past_the_limit():
    found = two_units(300).assess([100, 100])
    lowered = foreseen(found, np.array([20.0, -20.0, 0.0])).bound
    assert 1e4 * lowered[0] == pytest.approx(100 + 20 * np.exp(-0.3 / 2), abs=1.0)
    assert lowered[1] == pytest.approx(found.bound[1])
    rated = replace(found.model, limit=np.full(2, 0.011)).assess([100, 100])
    assert foreseen(rated, np.array([20.0, -20.0, 0.0])).bound[0] == 0.011


def test_an_estimate_at_the_same_dispatch_has_the_same_bound():
    exact = two_units(101).assess([100, 100])
    estimate = exact.model.estimate(exact.dispatch, exact.unit_variance)
    assert estimate.bound == pytest.approx(exact.bound, rel=1e-12)


def test_resistances_are_those_of_the_pseudo_inverse():
    grid = random_grid(3)
    b, weight = incidence(grid), grid.lines.weight
    truth = np.diag(b.T @ np.linalg.pinv(b * weight @ b.T) @ b)
    assert resistances(islands(grid)[0], weight[None])[0] == pytest.approx(truth, rel=1e-10)


@pytest.mark.parametrize("uniform", [False, True])
@pytest.mark.parametrize("seconds", [None, 2.0])
def test_the_speed_has_the_variance_of_its_spectrum(uniform, seconds):
    grid = random_grid(1, uniform=uniform)
    dispatch = grid.generators.maximum * grid.buses.load.sum() / grid.generators.maximum.sum()
    found, b = risk_of(grid, seconds=seconds).assess(dispatch), incidence(grid)
    omega = np.geomspace(1e-3, 1e5, 6000)
    s = 1j * omega[:, None, None]
    z = s**2 * np.diag(grid.buses.inertia) + s * np.diag(grid.buses.damping)
    gain = abs(s * b.T @ np.linalg.inv(z + b * found.equilibrium.stiffness @ b.T)) ** 2
    power = np.ones(6000) if seconds is None else 2 * seconds / (1 + (omega * seconds) ** 2)
    truth = power * omega * np.log(omega[1] / omega[0]) / np.pi @ (gain @ grid.buses.noise**2)
    assert found.noise_variance.speed_variance == pytest.approx(truth, rel=1e-3)


def test_lines_that_move_as_one_have_the_peak_of_one():
    one = make_grid([(0, 1, 30.0)], [0.0, 15.0], [(0, 30.0)], noise=1.5)
    three = make_grid([(0, 1, 10.0)] * 3, [0.0, 15.0], [(0, 30.0)], noise=1.5)
    first, second = (foreseen(risk_of(grid).assess([15.0])).figures for grid in (one, three))
    assert first["margin_low"] < first["margin_expected"] < first["margin_high"]
    assert second["margin_expected"] == pytest.approx(first["margin_expected"], abs=0.03)
    assert second["chance_beyond_90"] == pytest.approx(first["chance_beyond_90"], rel=0.3)


def test_the_forecasts_error_is_one_draw_a_horizon():
    errors = ForecastErrors(load=np.array([[0.0], [2.0]]), available=np.zeros((1, 1)))
    found = risk_of(pair(500.0, noise=0.0), epsilon=1e-3, errors=errors).assess([500.0])
    figures = foreseen(found).figures
    flows = [1e5 * np.cos(figures[f"margin_{name}"]) for name in ("low", "expected", "high")]
    assert flows == pytest.approx([501.645, 500.0, 498.355], abs=0.03)


@pytest.mark.parametrize("machines", [False, True])
@pytest.mark.parametrize("epsilon", [0.5, 1e-3, 1e-15])
@pytest.mark.parametrize(("load", "noise"), [(10.0, 0.0), (29.99, 1.0), (10.0, 50.0), (1.0, 1e-9)])
def test_extremes_give_finite_and_ordered_predictions(load, noise, epsilon, machines):
    grid = pair(load, 30.0, noise=noise)
    found = horizon_of(grid, epsilon=epsilon, machines=machines).risk_in(islands(grid)[0])
    found = found.assess([load])
    figures = foreseen(found).figures
    assert abs(found.mean) <= found.bound < np.inf
    assert noise > 0 or found.bound == abs(found.mean)
    assert figures["margin_low"] <= figures["margin_expected"] <= figures["margin_high"]
    assert 0 <= figures["chance_beyond_90"] <= 1
    assert (figures["chance_beyond_90"] > 0.9) == (noise >= 1)


def test_a_small_sigma_on_a_steep_line_still_feels_the_sine():
    found = risk_of(pair(27.0, 30.0, noise=0.4), epsilon=1e-3, seconds=1e4).assess([27.0])
    assert found.sigma**2 < 1e-3
    flow = stats.norm(27.0, 0.4 / np.sqrt(2))
    assert flow.sf(30.0 * np.sin(found.bound[0])) == pytest.approx(1e-3, rel=0.08)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_found_where_one_side_is_far_stiller_than_the_other(seed):
    """As on the transformer of a unit at its maximum, whose tail ends in a cliff."""
    random, ones = np.random.default_rng(seed), np.ones(500)
    sigma = 1e-3 * 10 ** random.uniform(-4, 0, (2, 500))
    signs = random.choice([-1.0, 1.0], (2, 500))
    imbalance = Imbalance(np.ones(2), np.ones(2), heavy_errors(0.0).shapes, 1e-3)
    tails = Tails(
        mode=random.uniform(-0.3, 0.3, 500),
        sine=ones,
        spring=0 * ones,
        slow=random.random(500),
        variance=(sigma**2).mean(axis=0),
        stretch=random.uniform(0.6, 1.4, (2, 500)),
        reach=np.tile(3 * sigma.max(axis=0), (2, 1)),
        noise_slope=signs * sigma,
        noise_rest=(0.01 * sigma) ** 2,
        error_slope=np.array([signs * sigma] * 2) * random.random(500),
        error_rest=np.zeros((2, 500)),
        kink=np.zeros((imbalance.edges.size, 500)),
        offset=1e-3 * random.normal(size=500) * (seed % 2),
        handover=2 / 300,
        bands=imbalance.bands,
    )
    bound = quantiles(tails, 1e-3, abs(tails.mode) + 3 * sigma.max(axis=0))
    assert chances(tails, bound) == pytest.approx(1e-3, rel=0.03)


@pytest.mark.parametrize("headroom", [4.0, 6.0, 9.0, 14.0])
def test_a_line_that_a_moderate_error_loads_most_is_bounded_there(headroom):
    """Its unit takes half of an error until it is full, and the load beside that unit a fifth."""
    units = [(0, 150 + headroom), (1, 400)]
    grid = make_grid([(0, 1, 1e4)], [50, 250], units, damping=1e-3, noise=0.0)
    errors = ForecastErrors(load=np.array([[4.0], [16.0]]), available=np.zeros((2, 1)), drift=1.0)
    risk = risk_of(with_governors(grid, gain=10.0), epsilon=1e-3, errors=errors, machines=True)
    error = stats.norm.ppf(np.linspace(0, 1, 100_001)[1:-1], scale=20.0)
    truth = np.quantile(np.minimum(error / 2, headroom) - error / 5, 1 - 1e-3)
    # The corner lies somewhere within a band, whose normal distribution only roughly has it.
    assert 0.85 * truth < 1e4 * risk.assess([150, 150]).spread[0] < 1.4 * truth
