"""What has to hold on any grid."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sim
from profiles import ProfileError
from rhc import GridError
from rhc.control.plan import assess, plan
from rhc.control.registry import CONTROLLERS
from sim.scenario.settings import KEYS
from sim.scenario.sources import EXAMPLES
from sim.scenario.values import parse_assignment
from tests.grids import horizon_of, random_grid, with_costs_and_ratings

OURS = sim.ScenarioError, GridError, ProfileError
seeds = st.integers(0, 10_000)
grids = st.builds(random_grid, seeds, uniform=st.booleans(), shifters=st.booleans())
models = st.fixed_dictionaries(
    {"flow": st.sampled_from(["exact", "paper"]), "seconds": st.sampled_from([None, 10.0])}
)
quickly = settings(max_examples=30)


def predicted(grid, model):
    units = grid.generators
    dispatch = units.maximum * grid.buses.load.sum() / units.maximum.sum()
    return assess(horizon_of(grid, **model), dispatch)


@quickly
@given(grids, models, st.sampled_from(sorted(set(CONTROLLERS) - {"paper"})), st.floats(0, 3), seeds)
def test_dispatch_is_balanced_and_within_its_bounds(grid, model, method, share, seed):
    grid, random = with_costs_and_ratings(grid, seed), np.random.default_rng(seed)
    units, demand = grid.generators, share * grid.buses.load
    previous = random.uniform(units.minimum, units.maximum)
    ramp_limit = random.uniform(0.1, 2, len(units)) * units.maximum
    horizon = horizon_of(
        grid, demand=demand, ramp_up=ramp_limit, ramp_down=ramp_limit, committed=True, **model
    )
    result = plan(horizon, CONTROLLERS[method](), previous=previous, tolerance=1e-4)
    lower = np.maximum(units.minimum, previous - ramp_limit)
    upper = np.minimum(units.maximum, previous + ramp_limit)
    assert result.status != "failed"
    assert ((lower - 1e-9 <= result.dispatch) & (result.dispatch <= upper + 1e-9)).all()
    closest = np.clip(demand.sum(), lower.sum(), upper.sum())
    assert_allclose([result.dispatch.sum(), demand.sum() - result.shortfall], closest, atol=1e-6)


@quickly
@given(grids, models, seeds)
def test_renumbering_buses_changes_no_prediction(grid, model, seed):
    order = np.random.default_rng(seed).permutation(len(grid.buses))
    buses, lines, units, place = grid.buses, grid.lines, grid.generators, np.argsort(order)
    moved = {name: getattr(buses, name)[order] for name in ("load", "inertia", "damping", "noise")}
    renumbered = replace(
        grid,
        buses=replace(buses, **moved),
        lines=replace(lines, from_bus=place[lines.from_bus], to_bus=place[lines.to_bus]),
        generators=replace(units, bus=place[units.bus]),
    )
    one, other = predicted(grid, model), predicted(renumbered, model)
    assert_allclose([other.mean, other.sigma], [one.mean, one.sigma], atol=1e-10)


@quickly
@given(grids, models, seeds)
def test_reversing_a_line_changes_only_its_sign(grid, model, seed):
    lines = grid.lines
    sign = np.random.default_rng(seed).choice([-1, 1], len(lines))
    tail, head = np.where(sign > 0, (lines.from_bus, lines.to_bus), (lines.to_bus, lines.from_bus))
    lines = replace(lines, from_bus=tail, to_bus=head, shift=sign * lines.shift)
    one, other = predicted(grid, model), predicted(replace(grid, lines=lines), model)
    assert_allclose([other.mean, other.sigma], [sign * one.mean, one.sigma], atol=1e-10)


@quickly
@given(grids, models, st.floats(-3, 4))
def test_scaling_everything_alike_changes_no_angle(grid, model, exponent):
    def scaled(table, *names):
        return replace(table, **{name: 10**exponent * getattr(table, name) for name in names})

    larger = replace(
        grid,
        buses=scaled(grid.buses, "load", "inertia", "damping", "noise"),
        lines=scaled(grid.lines, "weight"),
        generators=scaled(grid.generators, "minimum", "maximum"),
    )
    one, other = predicted(grid, model), predicted(larger, model)
    assert_allclose([other.mean, other.sigma], [one.mean, one.sigma], atol=1e-10)
    best = [
        plan(horizon_of(each, **model), CONTROLLERS["safest"](), previous=None, tolerance=1e-6)
        for each in (grid, larger)
    ]
    assert_allclose(best[0].objective, best[1].objective, rtol=1e-5)


ODD = [
    "",
    "0",
    "-1",
    "1e400",
    "nan",
    "true",
    "[]",
    "{}",
    "[[1]]",
    "{a=1}",
    "'",
    "\0",
    "é",
    "/",
    ":",
]
ODD += ["9" * 400, "24:00", "0001-01-01", "9999-12-31T23:59:59", "ring:0", "a:b", ".:b", "~x"]


@settings(max_examples=300)
@given(st.sampled_from([*KEYS, "event"]), st.sampled_from(ODD) | st.text(max_size=8))
def test_any_override_is_taken_or_refused_in_our_own_words(key, text):
    with suppress(*OURS):
        assert sim.check("three-towns", dict([parse_assignment(f"{key}={text}")])).horizons > 0


@settings(max_examples=150)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(ODD)), max_size=2))
def test_a_damaged_scenario_is_read_or_refused_in_our_own_words(tmp_path_factory, edits):
    text = (EXAMPLES / "outage-at-peak.toml").read_text()
    for share, removed, added in edits:
        at = int(share * len(text))
        text = text[:at] + added + text[at + removed :]
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(text, encoding="utf-8")
    with suppress(*OURS):
        assert sim.check(path).horizons > 0
