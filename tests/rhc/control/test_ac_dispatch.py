"""Optimal power flow beside PGLib's optima and PYPOWER, and the voltages that the operator sets."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pypower.api import ppoption, runopf

import rhc
import sim
from rhc.control.ac.descent import Descent
from rhc.control.ac.search import _Outcome
from rhc.control.economic import Economic
from rhc.control.limits.apparent_power import post_outage_rows
from rhc.control.limits.protocol import Limit
from rhc.control.limits.rows import LimitRows
from rhc.risk.ac.model import Margins
from rhc.risk.worst_outages import OutageFactors
from tests.ac import five_buses, model_of, pv_curve, run, stored, two_buses
from tests.rhc.grid.peer_flow import case_of

OPF = {"control.method": "economic", "control.r": 0}
# PGLib-OPF v23.07's baseline, by PowerModels.jl and Ipopt, in money an hour.
PGLIB = {
    "case5_pjm": 1.7552e4,
    "case14_ieee": 2.1781e3,
    "case73_ieee_rts": 1.8976e5,
    "case118_ieee": 9.7214e4,
    "case200_activ": 2.7558e4,
    "case240_pserc": 3.3297e6,
    "case300_ieee": 5.6522e5,
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(case, settings=None, **options):
    return sim.solve({"grid": {"case": case}}, settings, **options)


@pytest.mark.parametrize("name", PGLIB)
def test_the_least_cost_is_pglibs(data, name):
    solution = solve(data / f"cases/pglib/pglib_opf_{name}.m", OPF)
    assert solution.status == "ok"
    assert solution.cost == pytest.approx(PGLIB[name], rel=1e-4)
    assert solution.utilisation <= 1


@pytest.mark.parametrize(
    "name",
    [
        *("matpower/case9", "matpower/case30", "matpower/case39"),
        *("pglib/pglib_opf_case5_pjm", "pglib/pglib_opf_case118_ieee"),
    ],
)
def test_the_prices_and_losses_are_pypowers(data, name):
    path = data / f"cases/{name}.m"
    theirs = runopf(case_of(grid := rhc.read_grid(path)), ppoption(VERBOSE=0, OUT_ALL=0))
    ours = solve(path, OPF)
    assert theirs["success"]
    assert ours.cost == pytest.approx(theirs["f"], rel=1e-5)
    assert ours.bus_prices.to_numpy() == pytest.approx(theirs["bus"][:, 13], rel=1e-3)
    assert ours.dispatch.sum() == pytest.approx(grid.buses.load.sum() + ours.losses)
    assert ours.losses == pytest.approx(theirs["gen"][:, 1].sum() - grid.buses.load.sum(), rel=5e-3)


def test_a_lines_price_is_what_one_mva_more_would_save():
    def cost(rating):
        return solve(
            five_buses(), OPF | {"edit": [{"change_line": {"id": "1-2", "rating": rating}}]}
        )

    assert cost(70).prices["1-2"] == pytest.approx((cost(69.5).cost - cost(70.5).cost), rel=0.01)


def test_a_warm_horizon_takes_at_most_three_iterations(data, monkeypatch):
    counts, follow = [], Descent._follow

    class Counting(Economic):
        def decide(self, problem):
            counts.append(0)
            return super().decide(problem)

    def counted(self, step):
        counts[-1] += 1
        return follow(self, step)

    monkeypatch.setattr(Descent, "_follow", counted)
    morning = {"load.profile": "weekday", "time.start": "2024-01-01T06:00:00", "time.hours": 2}
    case = data / "cases/pglib/pglib_opf_case118_ieee.m"
    assert set(run(case, morning | {"control.method": Counting()}).horizons["status"]) == {"ok"}
    assert 1 <= np.mean(counts[1:]) <= 3


@pytest.mark.parametrize("method", ["economic", "safest"])
@pytest.mark.parametrize(("tolerance", "reached"), [(1e-4, 1.038), (1e-5, 1.039)])
def test_every_bound_is_within_its_limit(method, tolerance, reached):
    settings = {"control.method": method, "grid.voltage_band": [0.99, 1.04]}
    settings["control.tolerance"] = tolerance
    finished = run(
        five_buses(), settings | {"edit": [{"change_line": {"id": "1-2", "rating": 75}}]}
    )
    buses, lines = stored(finished, "by_bus"), stored(finished, "by_line")
    assert set(finished.horizons["status"]) == {"ok"}
    assert 0.99 <= buses["voltage_bound_low"].min() < buses["voltage_bound_high"].max() <= 1.04
    assert buses["voltage_bound_high"].max() > reached
    assert (lines["mva_predicted"] < lines["mva_bound"]).all()
    assert (lines["mva_bound"] <= lines["rating"]).all()
    assert finished.horizons["utilisation"].to_numpy() == pytest.approx(
        (lines["mva_bound"] / lines["rating"]).max(axis=1)
    )


def test_safest_is_no_worse_than_any_other_dispatch():
    best = solve(five_buses(), {"control.r": 0})
    for seed in range(12):
        change = np.random.default_rng(seed).normal(size=4) * 10
        other = (best.dispatch + change - change.mean()).clip(0, [220, 150, 80, 40])
        other *= best.dispatch.sum() / other.sum()
        assert solve(five_buses(), {"control.r": 0}, dispatch=other).utilisation > best.utilisation


def test_safest_leaves_voltages_that_hardly_matter_well_inside_their_band():
    grid = two_buses(100.0, 5.0, reactance=0.02)
    grid["line"][0] |= {"rating": 200.0, "charging": 0.2}
    assert 1.0 < solve(grid).voltages["1"] < 1.08


def test_a_limit_of_ones_own_binds_on_the_ac_network_too():
    class Corridor(Limit):
        def rows(self, assessment):
            return LimitRows.of_flows(assessment, ["out of 1"], [[0, 3]], [[1, -1]], mw=[120])

        def describe(self, assessment):
            return "The corridor is over." if self.rows(assessment).values[0] > 1 + 1e-9 else ""

    class Capped(Economic):
        def decide(self, problem):
            problem.limits += (Corridor(),)
            return super().decide(problem)

    solution = solve(five_buses(), OPF | {"control.method": Capped()})
    assert (solution.status, solution.binding) == ("ok", ("out of 1",))
    assert solution.lines["flow"][0] - solution.lines["flow"][3] == pytest.approx(120, abs=1e-3)


def test_n_1_security_holds_the_mva_after_an_outage():
    free, secure = (solve(five_buses(), OPF | {"operation.security": s}) for s in ("none", "n-1"))
    assert free.outage_loading > 1.2
    assert secure.status == "ok"
    assert 0.995 < secure.outage_loading <= 1


def test_a_lost_lines_mvar_move_with_its_mw():
    grid = two_buses(100.0, 60.0, reactance=0.01)
    grid["line"] = [grid["line"][0] | {"id": id_, "rating": 110.0} for id_ in ("L1", "L2")]
    finished = run(grid, {"operation.security": "n-1"})
    alone = solve(grid | {"line": grid["line"][:1]}, {"control.r": 0}).utilisation
    assert alone == pytest.approx(np.hypot(100, 60) / 110, rel=0.01)
    assert finished.horizons["outage_loading"].to_numpy() == pytest.approx(alone, rel=0.01)
    assert "2 outages could not be secured by any dispatch" in finished.verdict
    outages = sim.screen(finished.folder).outages.set_index("outage")
    assert outages.loc["L1", "loading"] == pytest.approx(alone, rel=0.01)
    assert outages.loc["L1", "flow"] == pytest.approx(100, rel=0.01)


def test_the_slopes_of_the_mva_after_an_outage_equal_finite_differences():
    model, grid = model_of(five_buses())
    lodf = OutageFactors.of(grid, model.network)
    dispatch, held = np.array([130.0, 70.0, 35.0, 30.0]), model.no_margins()
    before, after = (
        replace(model.assess_at(mw, model.setpoints + volts, None), held_margins=held)
        for mw, volts in (
            (dispatch, 0),
            (dispatch + np.array([1e-3, -1e-3, 0, 0]), [1e-5, 0, 0, 0]),
        )
    )
    pairs = lodf.worst(before.through, model.rating, above=0.0)
    rows, moved = (post_outage_rows(each, pairs, model.rating) for each in (before, after))
    [change] = before.point.along_lines((after.point.state - before.point.state)[None])
    expected = rows.along(change[0], 0 * dispatch, change[1:].T)
    assert len(rows) >= 8
    assert moved.values - rows.values == pytest.approx(expected, rel=1e-2)


def test_a_rating_is_judged_even_where_there_is_no_choice_of_mw():
    grid = two_buses(50.0, 10.0, min=50.0, max=100.0)
    grid["line"][0]["rating"] = 30.0
    assert solve(grid, OPF).status == "over_limit"


@pytest.mark.parametrize("noise", [0, 2])
def test_an_unstable_power_flow_is_no_equilibrium_with_or_without_noise(noise):
    grid = two_buses(240.0, max=260.0, min_mvar=-260.0, max_mvar=260.0)
    settings = {"grid.voltage_band": [0.5, 1.1], "operation.voltage_control": "case"}
    assert solve(grid, settings | {"noise.percent": noise}).status == "no_equilibrium"


@pytest.mark.parametrize(("change", "status"), [(0, "ok"), (-30, "failed"), (30, "failed")])
@pytest.mark.parametrize("voltages", [False, True])
def test_a_wrapped_decision_may_pay_its_own_losses_but_not_miss_the_load(change, status, voltages):
    class Wrapping:
        def decide(self, problem):
            decision = Economic().decide(problem)
            dispatch = decision.dispatch + np.array([min(change, 0), max(change, 0), 0, 0])
            return replace(decision, dispatch=dispatch) if voltages else dispatch

    assert solve(five_buses(), {"control.method": Wrapping()}).status == status


def test_margins_that_last_save_assessments_and_cost_next_to_nothing(data, monkeypatch):
    def hours():
        load = data / "profiles/aemo_PRICE_AND_DEMAND_202410_TAS1.csv"
        settings = {"load.profile": load, "load.column": "TOTALDEMAND", "time.hours": 3}
        settings |= {"control.method": "economic", "operation.margins": "none"}
        finished = run(data / "cases/matpower/case_ACTIVSg500.m", settings)
        assert set(finished.horizons["status"]) == {"ok"}
        return finished.horizons["evaluations"].sum(), finished.summary["cost_total"]

    evaluations, cost = hours()
    monkeypatch.setattr("rhc.control.ac.search._FADING", 0.0)
    afresh, least_cost = hours()
    assert evaluations < 0.85 * afresh
    assert cost == pytest.approx(least_cost, rel=2e-4)


def test_a_lasting_margin_follows_the_true_one_down():
    def with_margins(size):
        return SimpleNamespace(margins=Margins(*np.full((4, 1), size)))

    def lasting(own, before, *, met_corners=False):
        descent = SimpleNamespace(now=SimpleNamespace(assessment=with_margins(0.2)))
        return _Outcome(with_margins(own), descent, True, True, met_corners).lasting(before)

    assert not lasting(0.1, np.zeros((2, 1))).any()
    wide = lasting(0.1, np.zeros((2, 1)), met_corners=True)
    assert ((lasting(0.1, wide) < wide) & (wide > 0.1) & (wide < 0.2)).all()
    assert (lasting(0.001, wide) < 0.003).all()


def pocket(top, size=1.0, circuits=1):
    """Forty buses near the top of their band, whose voltages more flow on line L would lower."""
    buses, bus = range(3, 43), {"load": size, "voltage_min": 0.7, "voltage_max": top}
    grid = two_buses(100.0 * size, reactance=0.1 * circuits / size, max=5000.0 * size)
    grid["bus"][0] |= {"voltage_min": 1.0, "voltage_max": 1.0}
    grid["bus"] += [bus | {"id": each} for each in buses]
    line = grid["line"][0] | {"resistance": 0.03 * circuits / size, "rating": 100.0 * size}
    spur = {"from": 2, "resistance": 10 / size, "reactance": 1 / size}
    grid["line"] = [line | {"id": "L" * n} for n in range(1, circuits + 1)]
    grid["line"] += [spur | {"to": each} for each in buses]
    near = {"id": "near", "bus": 2, "max": 200.0 * size, "cost": 5.0}
    grid["generator"].append(near | {"min_mvar": 0.0, "max_mvar": 0.0})
    return grid


def with_overloaded_spur(grid):
    grid["bus"].append({"id": 99, "load": 100.0})
    grid["line"].append({"id": "spur", "from": 1, "to": 99, "reactance": 0.02, "rating": 70.0})
    return grid


@pytest.mark.parametrize("top", [0.87, 0.89])
@pytest.mark.parametrize("method", ["economic", "safest"])
@pytest.mark.parametrize(("size", "security"), [(1, "none"), (0.1, "none"), (1, "n-1")])
def test_no_line_is_overloaded_for_the_margins_of_many_voltages(method, top, size, security):
    settings = {"control.method": method, "noise.percent": 10, "operation.security": security}
    solution = solve(pocket(top, size, circuits=1 + (security == "n-1")), settings)
    assert solution.status == "ok"
    assert "Voltages’ bounds gave way to a line’s limit." in " ".join(solution.notes)
    # They give way no further than they must.
    assert solution.dispatch["G"] == pytest.approx(68 * size, rel=0.03)


@pytest.mark.parametrize("method", ["economic", "safest"])
@pytest.mark.parametrize(("top", "gives_way"), [(0.89, True), (0.91, False)])
def test_an_overload_that_nothing_mends_changes_no_other_priority(method, top, gives_way):
    settings = {"control.method": method, "noise.percent": 10}
    alone, beside = solve(pocket(top), settings), solve(with_overloaded_spur(pocket(top)), settings)
    assert beside.dispatch["near"] == pytest.approx(alone.dispatch["near"], abs=1.0)
    assert ("gave way" in " ".join(beside.notes)) == gives_way


def test_a_controller_keeps_its_memory_beside_that_of_the_search():
    seen = []

    class Counting(Economic):
        def decide(self, problem):
            problem.memory["prices"] = problem.memory.get("prices", np.zeros(1)) + 1
            seen.append(problem.memory["prices"][0])
            return super().decide(problem)

    run(five_buses(), {"control.method": Counting()})
    assert seen == [1, 2]


@pytest.mark.parametrize(
    ("way", "note"),
    [("case", "voltages were not used"), ("optimal", "at bus 3 were given different")],
)
def test_setpoints_that_cannot_be_held_are_noted(way, note):
    class Setting:
        def decide(self, problem):
            return rhc.Decision(problem.start, voltages=np.array([1.0, 1.0, 1.02, 1.0]))

    settings = {"control.method": Setting(), "operation.voltage_control": way}
    assert note in " ".join(solve(five_buses(), settings).notes)


@pytest.mark.parametrize("trips", [False, True])
def test_a_band_with_no_width_holds_the_plant_to_a_regulators_accuracy(trips):
    grid = five_buses()
    grid["bus"][2] |= {"voltage_min": 1.1, "voltage_max": 1.1}
    events = [{"at": "00:00:10", "trip_generator": unit} for unit in "BC" * trips]
    finished = run(grid, {"event": events, "time.hours": 1 / 12, "control.method": "economic"})
    excess = 1.095 - finished.buses.set_index("bus")["voltage"]["3"]
    assert (excess > 0) == trips
    voltage = finished.findings.set_index("topic").loc["Voltage"]
    assert (voltage["level"] == "violation") == trips
    assert ("below its limit of 1.095" in voltage["detail"]) == trips
    assert voltage["place"].startswith("bus 3 ") or not trips


@pytest.mark.parametrize("method", ["economic", "safest", "proportional"])
def test_a_band_that_cannot_be_met_names_the_bus_and_the_missing_mvar(method):
    settings = {"control.method": method, "control.r": 0, "grid.voltage_band": [0.95, 1.0]}
    solution = solve(two_buses(100.0, 50.0), settings)
    assert solution.status == "over_limit"
    assert solution.voltages.to_numpy() == pytest.approx([1.0, pv_curve(100, 50)], abs=1e-5)
    # At 0.95 per unit the line delivers Q = (√(V² − x² P²) − V²) / x.
    missing = 50 - 100 * (np.sqrt(0.95**2 - 0.2**2) - 0.95**2) / 0.2
    note = " ".join(solution.notes)
    assert "bus 2 is 0.8554 per unit, below its limit of 0.95" in note
    assert f"{missing:.0f} Mvar are missing: {missing:.0f} at bus 2" in note
    mended = solve(two_buses(100.0, 50.0 - missing - 0.01), settings)
    assert mended.status == "ok"


def test_mvar_can_be_missing_at_one_bus_and_in_excess_at_another():
    grid = two_buses(100.0, 50.0)
    grid["bus"].append({"id": 3, "shunt_mvar": 60.0})
    grid["line"].append({"from": 1, "to": 3, "reactance": 0.2})
    settings = {"grid.voltage_band": [0.95, 1.05], "operation.voltage_control": "case"}
    missing = run(grid, settings).buses["mvar_missing"][:3]
    needed = 50 - 100 * (np.sqrt(0.95**2 - 0.2**2) - 0.95**2) / 0.2
    assert missing.tolist() == pytest.approx([0, needed, 100 * 1.05 * 0.05 / 0.2 - 60 * 1.05**2])


def test_mvar_limits_that_cannot_be_kept_give_way_and_say_by_how_much():
    solution = solve(two_buses(100.0, 50.0, reactance=0.01, max_mvar=20.0), OPF)
    assert solution.status in ("over_limit", "no_equilibrium")
    assert f"{solution.mvar['G'] - 20:.0f} Mvar are missing" in " ".join(solution.notes)


def test_a_case_with_no_solution_is_refused_with_its_weak_bus_and_the_way_out():
    for command in (solve, run):
        with pytest.raises(rhc.GridError, match=r'weakest bus is 2,.*plant\.model = "machines"'):
            command(two_buses(600.0, 100.0))
    assert solve(two_buses(300.0, 200.0), {"plant.model": "machines"}).status == "ok"


def test_a_scenario_that_takes_a_sound_case_beyond_its_nose_has_no_equilibrium():
    settings = {"load.scale": 5, "operation.voltage_control": "case"}
    solution = solve(two_buses(100.0, 1e-6), settings)
    assert solution.status == "no_equilibrium"
    assert "beyond 50% of the load, where the weakest bus is 2" in solution.notes[0]
    assert np.isnan([solution.losses, *solution.voltages]).all()


def test_a_start_with_no_power_flow_is_rescued_by_way_of_a_smaller_load():
    grid = two_buses(700.0, 10.0)
    grid["generator"].append({"id": "near", "bus": 2, "max": 800.0, "cost": 50.0})
    solution = solve(grid, {"control.r": 0}, start=[700, 0])
    assert solution.status == "ok"
    assert solution.dispatch["near"] == pytest.approx(700, abs=1)


def test_a_search_that_ends_beyond_a_nose_starts_afresh(data):
    folder = data / "cases/psse/andes"
    finished = run(folder / "wecc.raw", {"grid.dynamics": folder / "wecc_full.dyr"})
    assert set(finished.horizons["status"]) == {"ok"}
    assert finished.horizons["voltage_low"].min() > 0.9


def test_the_operator_sets_the_voltages_of_a_given_dispatch_or_holds_the_cases():
    given = [130.0, 70.0, 35.0, 30.0]
    chosen, own = (
        solve(five_buses(), {"operation.voltage_control": way}, dispatch=given)
        for way in ("optimal", "case")
    )
    assert own.voltages[["1", "3"]].tolist() == [1.03, 1.03]
    assert chosen.losses < 0.95 * own.losses
    for solution in (chosen, own):
        assert solution.status == "ok"
        assert solution.dispatch.sum() == pytest.approx(265 + solution.losses)
        # The governors share the losses by their gains, and wind takes no part.
        taken = solution.dispatch - given
        assert taken.to_numpy() == pytest.approx(
            solution.losses * np.array([220, 150, 80, 0]) / 450, abs=1e-4
        )


def test_a_given_dispatch_is_short_only_of_the_load_itself():
    short = solve(five_buses(), dispatch=[120.0, 70.0, 35.0, 30.0])
    assert (short.status, short.shortfall) == ("shortfall", pytest.approx(10))
    assert solve(five_buses(), dispatch=[150.0, 70.0, 35.0, 30.0]).status == "surplus"
    assert solve(five_buses(), dispatch=solve(five_buses()).dispatch).status == "ok"


def test_a_users_controller_is_given_the_losses_at_its_start():
    seen = []

    class Staying:
        def decide(self, problem):
            assessment = problem.assess(problem.start)
            seen.append((problem.demand, assessment.output.sum()))
            assert isinstance(assessment, rhc.Assessment)
            assert assessment.mean_jacobian.shape == (5, 4)
            assert np.isfinite(assessment.sigma_gradient(np.ones(5))).all()
            return problem.start

    assert set(run(five_buses(), {"control.method": Staying()}).horizons["status"]) == {"ok"}
    for demand, needed in seen:
        assert demand > 266
        assert demand == pytest.approx(needed, abs=2e-3)


def test_capacity_that_meets_the_load_but_not_its_losses_is_a_shortfall():
    grid = two_buses(100.0, 10.0, max=101.0)
    grid["line"][0] |= {"resistance": 0.05, "reactance": 0.1}
    for method in ("economic", "proportional"):
        solution = solve(grid, {"control.method": method})
        assert solution.status == "shortfall"
        assert solution.shortfall == pytest.approx(100 + solution.losses - 101)
