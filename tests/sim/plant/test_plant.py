from dataclasses import replace

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from rhc.grid.plant_model import SwingModel
from rhc.lanes.trigonometry import sine
from sim.inputs.step import default_step
from sim.plant.integrator import Setup
from sim.plant.lossless.integrator import LosslessIntegrator
from sim.plant.normals import block_counters, fill_normals, noise_keys
from sim.plant.ramps import Ramps
from tests.grids import incidence, make_grid, random_grid, risk_of


def setup_of(grid, **changes):
    setup = Setup(
        lines_in_service=np.ones(len(grid.lines), bool),
        running=grid.generators.in_service,
        noise=grid.buses.noise,
        limit=np.full(len(grid.lines), np.pi / 2),
    )
    return replace(setup, **changes)


def ramps(grid, knots, *injections):
    """Each injection is a ramp's pair of ends, or one value for both."""
    ends = np.array([np.broadcast_to(each, (2, len(grid.buses))) for each in injections], float)
    units = np.zeros((2, len(ends), 2, len(grid.generators)))
    return Ramps(np.array(knots, float), ends, *units, np.broadcast_to(grid.buses.load, ends.shape))


def hold(plant, grid, until, injection, **changes):
    plant.advance(setup_of(grid, **changes), ramps(grid, [plant.time, until], injection))


def started(grid, injection, *, seconds=None, step=None, seed=0, bound=np.inf):
    step = step or default_step(grid, grid.buses.load, seconds)
    plant = LosslessIntegrator(
        SwingModel(grid), step=step, correlation_seconds=seconds, seed=seed, replica=0
    )
    plant.start(setup_of(grid), ramps(grid, [0, 1], injection))
    plant.watch(np.full(len(grid.lines), bound))
    return plant


def held(grid, injection, duration, **options):
    plant = started(grid, injection, **options)
    hold(plant, grid, duration, injection)
    return plant.collect()


def proportional(grid):
    dispatch = grid.generators.maximum * grid.buses.load.sum() / grid.generators.maximum.sum()
    return dispatch, grid.at_buses(dispatch) - grid.buses.load


def test_the_sine():
    angles = np.linspace(-np.pi, np.pi, 201)
    assert_allclose([sine(angle) for angle in angles], np.sin(angles), atol=1e-9)
    assert_allclose([sine(angle / 2) for angle in angles], np.sin(angles / 2), atol=1e-15)


def test_the_deviates_are_normal_and_independent():
    counters = block_counters(noise_keys(0, 0, "ab"), 500_000)
    even, odd = np.empty((2, len(counters)))
    fill_normals(counters, 12345, even, odd)
    both = np.append(even, odd)
    assert scipy.stats.kstest(both, "norm").pvalue > 0.01
    assert (abs(both) > 3.5).mean() == pytest.approx(2 * scipy.stats.norm.sf(3.5), rel=0.1)
    # Two buses, two steps of a pair, the next pair, and a square.
    streams = [even[:-2:2], even[1:-2:2], odd[:-2:2], even[2::2], odd[:-2:2] ** 2]
    assert abs(np.corrcoef(streams) - np.eye(5)).max() < 0.005


def test_two_buses_have_the_exact_nonlinear_distribution():
    grid = make_grid([(0, 1, 10)], [0, 3], [(0, 5)], noise=np.sqrt(2 * 0.6))
    realised = held(grid, np.array([3.0, -3.0]), 4 * 86_400, bound=0.8)
    assert realised.mean[0] == pytest.approx(0.3154, abs=0.003)
    assert realised.sigma[0] == pytest.approx(0.2560, rel=0.01)
    assert realised.flow[0] == pytest.approx(3.0, abs=0.01)
    angles = np.linspace(-2.8, 2.8, 5601)
    density = np.exp((10 * np.cos(angles) + 3 * angles) / 0.6)
    beyond = density[abs(angles) > 0.8].sum() / density.sum()
    assert realised.over_bound[0] == realised.any_over_bound == pytest.approx(beyond, rel=0.05)


@pytest.mark.parametrize("seconds", [None, 10.0])
@pytest.mark.parametrize("factor", [1.0, -9.0, np.inf])
def test_small_noise_gives_the_predicted_mean_flow_and_sigma(seconds, factor):
    grid = random_grid(7, shifters=True)
    weight = grid.lines.weight * np.where(np.arange(len(grid.lines)) == 3, factor, 1)
    buses = replace(grid.buses, noise=grid.buses.noise / 10)
    grid = replace(grid, lines=replace(grid.lines, weight=weight), buses=buses)
    dispatch, injection = proportional(grid)
    predicted = risk_of(grid, seconds=seconds).assess(dispatch)
    realised = held(grid, injection, 86_400, seconds=seconds)
    assert_allclose(realised.sigma, predicted.sigma, rtol=0.03)
    assert_allclose(realised.mean, predicted.mean, atol=3e-4)
    assert_allclose(realised.flow, predicted.flow, atol=0.02)
    assert_allclose(incidence(grid) @ realised.flow, injection, atol=0.02)


def test_a_ramp_is_followed_to_second_order_in_the_step():
    grid = make_grid([(0, 1, 10)], [0, 3], [(0, 5)], noise=0.0)
    push = np.array([1.0, -1.0])

    def error(step):
        plant = started(grid, 3 * push, step=step)
        plant.advance(setup_of(grid), ramps(grid, [0, 2], [3 * push, 7 * push]))
        angle = plant.state()["motion"][0]
        # The three-step average delays the power by a step, and the midpoint advances it by half.
        exact = scipy.integrate.solve_ivp(
            lambda t, x: [x[1], 2 * (3 + 2 * max(t - step / 2, 0) - 10 * np.sin(x[0])) - x[1]],
            (0, 2),
            [np.arcsin(0.3), 0],
            rtol=1e-11,
            atol=1e-12,
        )
        return abs(angle[0] - angle[1] - exact.y[0, -1])

    assert error(0.02) < 1e-3
    assert error(0.02) / error(0.01) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("short_steps", [False, True])
def test_ramps_that_are_taken_at_once_give_what_they_give_one_by_one(short_steps):
    """They jump at their knots, and one is shorter than a step."""
    grid, knots = random_grid(3), [0, 0.7, 0.701, 9, 20]
    injection = proportional(grid)[1]
    ends = np.random.default_rng(0).uniform(0.5, 1, (4, 2, 1)) * injection
    at_once, singly = started(grid, injection), started(grid, injection)
    if short_steps:
        at_once.disturb()
        singly.disturb()
    at_once.advance(setup := setup_of(grid), ramps(grid, knots, *ends))
    for ramp, pair in enumerate(ends):
        singly.advance(setup, ramps(grid, knots[ramp : ramp + 2], pair))
    assert_allclose(at_once.state()["motion"], singly.state()["motion"], atol=1e-10)
    assert_allclose(at_once.state()["last"]["injection"], ends[-1, 1])
    one, other = at_once.collect(), singly.collect()
    assert_allclose([one.flow, one.sigma], [other.flow, other.sigma], atol=1e-9)
    assert one.frequency.low_time == other.frequency.low_time


def test_the_integral_of_ramps_is_their_area():
    grid = make_grid([(0, 1, 10)], [0, 3], [(0, 5)])
    whole = ramps(grid, [1, 3, 7], [[0, 0], [4, 2]], [[10, 1], [2, 1]])
    for until, area in {1: [0, 0], 2: [1, 0.5], 4: [13, 3], 7: [28, 6]}.items():
        assert_allclose(whole.integral(whole.injection, until), area)
    part = whole.within(2, 4)
    assert_allclose(part.integral(part.injection, 4), [12, 2.5])


def test_a_lasting_imbalance_settles_at_the_droop_frequency():
    grid = make_grid([(0, 1, 10)], [0, 3], [(0, 5)], damping=[3, 1], noise=0.0)
    plant, short = started(grid, np.array([3.0, -3.0])), np.array([3.0, -3.5])
    hold(plant, grid, 60, short)
    assert plant.collect().frequency.high == pytest.approx(0, abs=1e-3)
    plant.watch(np.ones(1))
    hold(plant, grid, 120, short)
    assert plant.collect().frequency.mean == pytest.approx(-0.5 / (2 * np.pi * 4), rel=1e-9)


def test_a_slip_is_recorded_and_the_plant_recovers():
    grid = make_grid([(0, 1, 50), (1, 2, 10)], [0, 0, 3], [(0, 20)], damping=4.0, noise=0.0)
    push = np.array([1.0, 0.0, -1.0])
    plant = started(grid, 3 * push)
    for until, power in [(100, 3), (130, 12), (200, 3)]:
        hold(plant, grid, until, power * push)
    lost = plant.collect()
    assert (lost.slip.line, lost.peak[1]) == (1, np.pi)
    assert 100 < lost.slip.time < 110
    plant.watch(np.ones(2))
    hold(plant, grid, 300, 3 * push)
    after = plant.collect()
    assert after.slip is None
    assert_allclose(after.mean, np.arcsin([3 / 50, 3 / 10]), atol=1e-9)


def test_the_trace_surrounds_the_worst_moment():
    grid = random_grid(1)
    realised = held(grid, proportional(grid)[1], 300, step=0.05)
    worst = realised.worst
    assert worst.angle == realised.peak.max() == realised.peak[worst.line]
    assert abs(worst.trace).max() == pytest.approx(worst.angle, rel=1e-6)
    assert worst.trace_start + 0.05 * abs(worst.trace).argmax() == pytest.approx(worst.time)


@pytest.mark.parametrize("seconds", [None, 10.0])
def test_noise_depends_on_bus_and_time_but_not_on_cuts_or_order(seconds):
    grid = random_grid(4)
    injection = proportional(grid)[1]
    whole = held(grid, injection, 100, seconds=seconds)
    assert_array_equal(held(grid, injection, 100, seconds=seconds).sigma, whole.sigma)
    assert abs(held(grid, injection, 100, seconds=seconds, seed=1).mean - whole.mean).max() > 1e-4

    back, last = slice(None, None, -1), len(grid.buses) - 1
    columns = ("ids", "load", "inertia", "damping", "noise")
    mirrored = replace(
        grid,
        buses=replace(grid.buses, **{name: getattr(grid.buses, name)[back] for name in columns}),
        lines=replace(
            grid.lines, from_bus=last - grid.lines.from_bus, to_bus=last - grid.lines.to_bus
        ),
        generators=replace(grid.generators, bus=last - grid.generators.bus),
    )
    plant = started(mirrored, injection[back], seconds=seconds)
    for until in (0.1, 33.3, 71.0, 100):
        hold(plant, mirrored, until, injection[back])
    assert_allclose(plant.collect().peak, whole.peak, rtol=1e-9)


def test_an_island_goes_dark_and_is_closed_in_again():
    grid = make_grid([(0, 1, 20), (1, 2, 20)], [0, 2, 1], [(0, 5)], noise=0.0)
    injection = np.array([3.0, -2.0, -1.0])
    plant = started(grid, injection)
    hold(plant, grid, 600, injection, lines_in_service=np.array([True, False]))
    split = plant.collect()
    assert split.flow[1] == 0
    assert split.frequency.high == pytest.approx(1 / (2 * np.pi * 2), rel=1e-6)
    plant.watch(np.ones(2))
    hold(plant, grid, 1200, injection)
    joined = plant.collect()
    assert joined.peak.max() < 0.3
    assert_allclose(joined.flow, [3, 1], atol=0.01)
