"""What users see of a run on the AC network, against the closed form of two buses."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import sim
from reports.run.bands import BandViolations
from reports.run.verdict import run_verdict
from reports.timeline import Timeline
from sim.results.tables import run_tables
from sim.store.database import Store
from tests.ac import two_buses
from tests.reports import pages, radial
from tests.reports.radial import BUS, HALF_HOUR, RATING, far_voltage, grid, sent

STILL = HALF_HOUR | {"noise.percent": 0}
UNJUDGED = STILL | {"operation.margins": "none"}
OVERLOAD = {"event": [{"at": "00:12", "until": "00:14", "load_step": {"bus": BUS, "mw": 350}}]}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def still(tmp_path_factory):
    return sim.run(grid(), STILL, out=tmp_path_factory.mktemp("still"))


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    return sim.run(grid(), HALF_HOUR | {"time.hours": 8}, out=tmp_path_factory.mktemp("noisy"))


@pytest.fixture(scope="module")
def sagging(tmp_path_factory):
    """The far bus leaves its band once one of two circuits has tripped."""
    trip = {"event": [{"at": "00:12", "trip_line": "c1"}]}
    return sim.run(grid(circuits=2), STILL | trip, out=tmp_path_factory.mktemp("sagging"))


def page_of(run):
    return run.report.read_text("utf-8")


def tables_of(run):
    with Store(run.folder) as store:
        return run_tables(store).held()


def test_the_tables_have_the_closed_form(still):
    sim.export(still.folder)
    horizons, dispatch, lines, buses = (
        pd.read_csv(still.folder / f"{name}.csv").iloc[-1]
        for name in ("horizons", "dispatch", "lines", "buses")
    )
    voltage, lost = far_voltage(), sent().real - radial.LOAD
    assert (horizons["voltage_low_bus"], horizons["voltage_high_bus"]) == (BUS, "near")
    for found, expected in (
        (horizons[["voltage_low", "voltage_high", "band_excess"]], [voltage, 1, 0.9 - voltage]),
        (horizons[["losses", "losses_predicted", "mvar_missing"]], [lost, lost, 0]),
        (dispatch[["mvar", "voltage_setpoint"]], [sent().imag, 1]),
        (lines[["mva", "mva_predicted", "mva_bound"]], [abs(sent())] * 3),
        (buses[["load", "shed", "voltage", "voltage_predicted"]], [100, 0, voltage, voltage]),
    ):
        assert found.tolist() == pytest.approx(expected, abs=1e-4)
    assert len(still.buses) == 2 * len(still.horizons)
    summary = json.loads((still.folder / "summary.json").read_text("utf-8"))
    totals = [summary[name] for name in ("losses_mwh", "voltage_low", "collapses")]
    assert totals == pytest.approx([lost / 2, voltage, 0], abs=1e-4)


def test_an_outcome_has_them_too():
    with sim.Simulation(grid(), STILL) as simulation:
        outcome = simulation.apply(simulation.decide(simulation.forecast()))
    assert (outcome.voltage_low, outcome.voltage_low_bus) == (pytest.approx(far_voltage()), BUS)


def test_a_plant_with_no_voltages_leaves_them_empty_and_not_assessed():
    run = sim.run(grid(), STILL | {"plant.model": "machines"})
    sim.export(run.folder)
    assert "; voltage was not assessed. " in run.verdict
    assert "Voltage Not assessed" in pages.text(page_of(run))
    assert run.horizons[["losses", "voltage_low", "mvar_missing"]].isna().all(axis=None)
    assert np.isnan([run.summary[name] for name in ("losses_mwh", "collapses")]).all()
    assert run.buses.empty
    assert not (run.folder / "buses.csv").exists()


def test_a_table_of_buses_that_is_the_users_is_kept(sagging, rhc):
    (own := sagging.folder / "buses.csv").write_text("mine")
    assert "in the way" in rhc("export", sagging.folder).err
    assert own.read_text() == "mine"
    own.unlink()
    assert str(own) in rhc("export", sagging.folder).out
    settled = sagging.traces["voltage_low"].iloc[-1]
    assert settled == pytest.approx(sagging.horizons["voltage_low"][2], abs=2e-3)


def test_the_page_is_in_mva_and_its_balance_adds_up(noisy):
    page, first = page_of(noisy), noisy.lines.iloc[-1]
    text, figures = pages.text(page), pages.figures(page)
    assert "rated 150 MVA" in text
    assert "150 MW" not in text
    assert "lossless" not in text
    utilisation = pages.trace(figures["line"], "Utilisation")["y"][-1]
    assert utilisation == pytest.approx(100 * first["mva_bound"] / RATING, abs=0.06)
    assert first["mva_bound"] > abs(sent()) > radial.LOAD
    assert set(pages.trace(figures["critical-1"], "Rating")["y"]) == {RATING}
    room = float(re.search(r"allowed ([\d.]+)% of the rating", text)[1])
    assert room == pytest.approx(3.09 * 2 * abs(sent()) / RATING, rel=0.25)
    said = re.search(r"supplied (\S+) MWh, for (\S+) MWh of load served and (\S+) MWh", text)
    supplied, served, lost = map(float, said.groups())
    assert [served, lost] == pytest.approx([800, 8 * (sent().real - radial.LOAD)], abs=0.2)
    assert supplied == pytest.approx(served + lost, abs=2)


def test_a_line_is_over_its_limit_by_its_mva_alone():
    """Its 103 MW are within a rating of 110, and its 116 MVA are not."""
    case = grid(voltage_min=0.95)
    case["line"][0]["rating"] = 110
    run = sim.run(case, STILL | {"control.method": "proportional"})
    text, share = pages.text(page_of(run)), f"{abs(sent()) / 110:.1%}"
    assert f"line c0 carried {share} of its 110 MVA rating" in text
    assert f"Predicted bound over limit: c0 ({share})" in text
    assert f"Utilisation reached {share} at 00:00, on line c0" in re.sub(
        r"at 00:\d\d,", "at 00:00,", text
    )


def test_a_voltage_outside_its_band_is_a_violation_with_its_bus_value_and_time(sagging):
    low = sagging.horizons["voltage_low"].min()
    assert sagging.verdict.startswith(
        f"The voltage at bus {BUS} was below its limit of 0.9 ({low:.3f} per unit from 00:12), "
        "after line c1 tripped at 00:12"
    )
    assert sagging.summary["level"] == "violation"
    assert BUS not in pages.content(page_of(sagging))


def test_a_plan_that_lacks_mvar_says_how_many_and_where():
    run = sim.run(grid(voltage_min=0.96), STILL)
    missing = radial.MVAR - brentq(lambda mvar: far_voltage(mvar=mvar) - 0.96, 0, 40)
    assert "also flagged: reactive power" in run.verdict
    said = pages.text(page_of(run))
    assert "could not keep the voltage bands in 6 horizons" in said
    assert f"It lacked {missing:.0f} Mvar at bus {BUS}" in said
    assert f"planned at {far_voltage():.3f} per unit" in said

    tables = tables_of(run)
    unknown = replace(
        tables,
        horizons=tables.horizons.assign(mvar_missing=0.0),
        by_bus=lambda rows: {**tables.by_bus(rows), "mvar_missing": np.zeros((len(rows), 2))},
    )
    assert "also flagged: reactive power" in run_verdict(unknown).sentence


def test_a_plan_beyond_a_units_mvar_says_so():
    run = sim.run(grid(max_mvar=45), STILL)
    assert "could not keep the units’ Mvar limits" in run.verdict
    assert f"{sent().imag - 45:.1f} Mvar missing at bus near" in run.verdict


def test_a_collapse_leads_the_verdict():
    run = sim.run(grid(), STILL | OVERLOAD)
    assert run.verdict.startswith(f"Voltage collapsed at bus {BUS} at 00:12:0")
    assert "by undervoltage relays" in pages.text(page_of(run))
    assert run.summary["collapses"] == 1
    assert not re.search(r"\b(nan|inf|NaT|None)\b", pages.text(page_of(run)))


def test_only_a_bus_that_is_held_on_an_edge_is_allowed_its_noise():
    run = sim.run(grid(setpoint=1.1), HALF_HOUR | {"time.hours": 4})
    assert (run.horizons["band_excess"] > 1e-5).sum() > 10
    assert "Voltage Within limits" in pages.text(page_of(run))

    tables = tables_of(run)
    timeline, rows = Timeline(tables.horizons), tables.horizons
    sigma = run.buses.query("bus == 'near'")["voltage_sigma"].mean()
    beyond = replace(tables, horizons=rows.assign(band_excess=1, band_excess_voltage=1.1 + sigma))
    assert BandViolations.of(beyond, timeline).found.mean() > 0.9
    narrower = replace(tables, buses=tables.buses.assign(voltage_max=1.1 - 1e-5))
    assert BandViolations.of(narrower, timeline).found.sum() > 10


def test_the_promise_is_judged_for_mva_and_voltage(noisy):
    calibration = noisy.summary["calibration"]
    for own, beyond, promised in (
        (calibration, noisy.lines["over_bound"], 1e-3),
        (calibration["mva"], noisy.lines["mva_over_bound"], 1e-3),
        (calibration["voltage"], noisy.buses["voltage_over_bound"], 2e-3),
    ):
        assert own["observed"] == pytest.approx(beyond.mean())
        assert own["promised"] == pytest.approx(promised, rel=0.05)
    assert noisy.summary["promise"] != "broken"
    assert re.search("for angle .* for MVA .* for voltage ", pages.text(page_of(noisy)))


@pytest.mark.parametrize(
    ("part", "column", "subject"),
    [
        ("by_line", "over_bound", "the angle of the average line"),
        ("by_line", "mva_over_bound", "the MVA of the average line"),
        ("by_bus", "voltage_over_bound", "the voltage of the average bus"),
    ],
)
def test_any_one_of_the_three_breaks_the_promise(noisy, part, column, subject):
    tables = tables_of(noisy)

    def worse(rows):
        figures = getattr(tables, part)(rows)
        return {**figures, column: figures[column] + 0.02}

    verdict = run_verdict(replace(tables, **{part: worse}))
    assert verdict.summary["promise"] == "broken"
    assert f"the promise was not kept, as {subject} was" in verdict.sentence.replace("The", "the")


def test_a_study_counts_voltage_violations_and_collapses():
    variants = [
        {"name": "collapse", **OVERLOAD},
        {"name": "narrow", "set": {"grid.voltage_band": [0.97, 1.1]}},
        {"name": "blind", "set": {"plant.model": "machines"}},
    ]
    study = sim.study({"grid": {"case": grid()}, "variant": variants}, UNJUDGED, workers=1)
    assert study.verdict.startswith("Against the base case, “collapse” raised the number of horiz")
    assert "“collapse” had a voltage collapse" in study.verdict
    assert "“narrow” had a voltage outside its band" in study.verdict
    assert "voltage was not assessed in every run" in study.verdict
    ranking = pages.text(page_of(study)).partition("Ranking")[2]
    assert (
        ranking.index(" base Within")
        < ranking.index(" narrow Had")
        < ranking.index(" collapse Had")
    )
    assert "blind Within limits, voltage not assessed" in ranking


def test_a_search_finds_the_load_at_which_the_band_is_left():
    short = STILL | {"time.hours": 1 / 12}
    found = sim.search(grid(), short, over="load.scale=1:2", keep="band_excess<=0", workers=1)
    assert found.holds < brentq(lambda scale: far_voltage(scale) - 0.9, 1, 2) < found.fails
    loose = sim.search(grid(), short, over="load.scale=1:2", keep="voltage_low>=0.5", workers=1)
    assert "had a voltage outside its band" in loose.verdict


def test_a_screen_solves_the_mva_and_the_voltage_after_an_outage():
    screen = sim.screen(sim.run(grid(circuits=2), STILL).folder)
    # Twice the impedance is as twice the load.
    voltage, row = far_voltage(scale=2), screen.outages.set_index("outage").loc["c0"]
    assert (row["voltage"], row["voltage_bus"]) == (pytest.approx(voltage, abs=1e-5), BUS)
    sending = np.hypot(radial.LOAD, radial.MVAR) / voltage
    assert row["loading"] == pytest.approx(sending / RATING, abs=1e-5)


def test_a_screen_of_a_meshed_grid_finds_the_runs_own_worst_outage(data):
    run = sim.run(data / "cases/matpower/case39.m", {"time.hours": 0.25})
    worst = sim.screen(run.folder).outages.query("kind == 'line'")["emergency_loading"].max()
    assert run.horizons["outage_loading"].max() == pytest.approx(worst)


def test_voltage_in_the_browser(browser, sagging):
    low = sagging.horizons["voltage_low"]
    with pages.opened(browser, sagging.report) as tab:
        assert pages.undrawn(tab) == []
        label = pages.hover(tab, "voltage", 100, 0.95)
        assert f"Lowest: {far_voltage():.4f} per unit" in label
        assert "Foot of its band: 0.9000" in label
        assert "Below its band" in pages.hover(tab, "voltage", 1000, 0.95)
        for stretch, ring, ending in ((0, 1, "per unit"), (4, 3, "outside its band")):
            tab.locator("#diagram input").fill(str(stretch))
            buses = tab.locator("#diagram > .plot").evaluate("(plot) => plot.data.at(-1)")
            assert buses["marker"]["color"] == pytest.approx([1, low[stretch]], abs=2e-3)
            assert buses["marker"]["line"]["width"] == [1, ring]
            assert buses["hovertext"][1].endswith(ending)
        assert tab.locator("main b:text-is('far'), svg tspan:text-is('far')").count() == 0
        assert pages.first_page_sheets(tab, "Letter") == 1
        pages.resize(tab, 390)
        assert pages.overflowing(tab) == []


@pytest.mark.parametrize(("percent", "flagged"), [(20.0, False), (35.0, True)])
def test_a_likely_error_that_passes_the_nose_is_a_caution(tmp_path, percent, flagged):
    (path := tmp_path / "load.csv").write_text(
        "time,load\n" + "".join(f"2024-06-01 00:{5 * row:02},120\n" for row in range(4))
    )
    settings = {"load.profile": path, "forecast.error": "stated", "forecast.percent": percent}
    settings |= {"time.hours": 1 / 6, "operation.voltage_control": "case"}
    run = sim.run({"grid": {"case": two_buses(120.0, 12.0)}}, settings, out=tmp_path / "run")
    assert run.horizons["unsettled_mw"].notna().all() == flagged
    assert ("a deficit of 106 MW" in run.findings.to_csv()) == flagged
