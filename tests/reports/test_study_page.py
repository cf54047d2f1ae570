import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from reports.run import security
from reports.study.estimate import Estimate
from reports.study.measures import BEYOND_BOUND, MARGIN
from reports.study.page import study_page
from reports.study.ranking import Ranking
from reports.study.verdict import study_verdict
from sim.results.totals import TOTALS
from sim.studies.intervals import compare
from sim.studies.manifest import Manifest
from sim.studies.tables import study_tables
from tests.reports import pages
from tests.reports.triangle import VARIANT


@pytest.fixture(scope="module")
def tables(study):
    """As if every variant had been within its margins."""
    tables = study_tables(study.folder, Manifest.read(study.folder))
    cautions = {
        run: [each for each in own if each.topic not in security.TOPICS]
        for run, own in tables.cautions.items()
    }
    return replace(tables, cautions=cautions)


def with_results(tables, results, **changes):
    finished = set(results.loc[results["error"] == "", "variant"])
    return replace(
        tables,
        results=results,
        comparison=compare(results, list(TOTALS)),
        variants=tables.variants[tables.variants["variant"].isin(results["variant"])],
        margins={name: each for name, each in tables.margins.items() if name in finished},
        **changes,
    )


def failing(tables, rows):
    results = tables.results.copy()
    results.loc[rows, list(TOTALS)], results.loc[rows, "error"] = np.nan, "the disk is full"
    return with_results(tables, results)


def without_the_trip(tables):
    return with_results(tables, tables.results[tables.results["variant"] != "trip"])


def test_the_verdict_names_trouble_first_and_then_what_each_variant_did(study):
    assert study.verdict.startswith("“trip” overloaded a line")
    means = study.results.groupby("variant")[["loading", "cost_total"]].mean()
    saved = 1 - means["cost_total"][VARIANT] / means["cost_total"]["base"]
    assert re.search(
        rf"“{re.escape(VARIANT)}” lowered [^“]* saved .* \(-{saved:.1%}\)", study.verdict
    )
    before, after = means["loading"][["base", "trip"]]
    assert f"“trip” raised the highest loading from {before:.1%} to {after:.1%}" in study.verdict
    assert "every variant came within one failure of an overload" in study.verdict
    assert study.verdict.endswith(f"“{VARIANT}” ranks first.")
    assert pages.first_sentence(study.report.read_text("utf-8")) == study.verdict


def test_the_base_case_is_not_hailed(tables):
    verdict = study_verdict(
        with_results(tables, tables.results[tables.results["variant"] != VARIANT])
    )
    assert "“trip” raised" in verdict
    assert "first" not in verdict


def twins(tables, replicas, paired=True, **changes):
    """The base case, and a copy called "trip" with these added to its figures."""
    base = tables.results.iloc[[0] * replicas].assign(replica=range(replicas))
    other = base.assign(variant="trip", **{name: base[name] + by for name, by in changes.items()})
    variants = tables.variants.assign(paired=[True, True, paired])
    tables = replace(tables, variants=variants, cautions={})
    return with_results(tables, pd.concat([base, other], ignore_index=True), replicas=replicas)


def test_noise_alone_seldom_makes_a_winner(tables):
    draws = np.random.default_rng(1).normal(size=(60, 3, 8))
    studies = (
        twins(tables, 8, cost_total=cost, margin_realised=0.01 * margin, loading=0.01 * loading)
        for cost, margin, loading in draws
    )
    assert sum(Ranking.of(each).winner is not None for each in studies) <= 6


@pytest.mark.parametrize(
    ("replicas", "changes", "winner"),
    [
        (4, {"cost_total": -1.0, "margin_realised": -0.1}, "trip"),
        (4, {"cost_total": -0.001, "margin_realised": -0.1}, "base"),
        (4, {"cost_total": np.array([-9, 7, -8, 6]), "margin_realised": 0.1}, "trip"),
        (4, {"cost_total": -0.001, "margin_realised": np.radians(0.009)}, None),
        (4, {"loading": np.array([0, 0, 0, 0.9])}, None),
        (1, {"cost_total": -1.0, "margin_realised": 0.1}, None),
        (1, {"cost_total": -1.0, "cost": -0.9}, "trip"),
        (1, {"cost_total": -1.0, "cost": -0.9, "paired": False}, None),
    ],
)
def test_only_a_clear_difference_makes_a_winner(tables, replicas, changes, winner):
    study = twins(tables, replicas, **changes)
    ranking = Ranking.of(study)
    assert (ranking.winner and ranking.winner.variant) == winner
    assert ranking.ranks == [1, 2 if winner else 1]
    assert ("made no clear difference" in study_verdict(study)) == (winner is None)


def test_the_risk_of_a_false_claim_is_shared_among_figures_and_pairs(tables):
    ranking = Ranking.of(tables)
    margins = np.degrees(
        tables.results.pivot(index="replica", columns="variant", values="margin_realised")
    )
    level = 1 - 0.05 / (3 * len(ranking.pairing.measures))
    expected = scipy.stats.ttest_rel(margins["trip"], margins["base"]).confidence_interval(level)
    change = ranking.from_base(ranking.summaries[2], MARGIN).estimate
    assert (change.low, change.high) == pytest.approx(tuple(expected))


def test_a_share_of_time_that_was_zero_is_zero(tables):
    comparison = with_results(tables, tables.results.assign(any_over_bound=0.0)).comparison
    rows = comparison[comparison["figure"] == "any_over_bound"]
    assert (rows[["mean", "low", "high"]] == 0).all(axis=None)


def test_only_a_figure_that_can_be_negative_has_an_interval_below_zero():
    estimate = Estimate(0.004, -0.006, 0.014)
    assert BEYOND_BOUND.scaled(estimate).low == 0
    assert MARGIN.scaled(estimate).low == pytest.approx(np.degrees(-0.006))


@pytest.mark.parametrize(("shortfall", "said"), [(0, "left load unserved"), (1, "fell short of")])
def test_load_shed_with_the_forecast_met_is_no_shortfall(tables, shortfall, said):
    study = twins(tables, 2, unserved_mwh=2.0, shortfall_mwh=shortfall)
    assert study_verdict(study).startswith(f"“trip” {said}")
    assert "even a large change may not be clear" in pages.text(study_page(study))


def test_each_variants_promise_is_told(tables):
    promises = {"base": ("kept",) * 3, "trip": ("kept", "broken", "doubtful")}
    text = pages.text(study_page(replace(tables, promises=promises)))
    assert re.search(r"base Within limits Kept .* trip Overloaded[^%]* Not kept ?in 1 of 3", text)


def test_any_variant_is_the_reference_and_each_run_is_linked(browser, study):
    with pages.opened(browser, study.report) as tab:
        tab.select_option("#reference", label="trip")
        assert tab.locator("#references h3:visible").all_inner_texts() == ["Changes from “trip”"]
        assert tab.locator("#runs a").count() == 9
        link = tab.locator("#runs a").nth(4).evaluate("link => link.href")
        ranked = tab.locator("#ranking a", has_text="trip").get_attribute("href")
    assert ranked == f"{study.results['folder'][6]}/report.html"
    assert link == (study.folder / study.results["folder"][4] / "report.html").as_uri()


def test_the_page_ranks_and_compares(tables):
    page = study_page(tables)
    text, figures = pages.text(page), pages.figures(page)
    assert re.search(rf"1 {re.escape(VARIANT)} Within limits.* 2 base .* 3 trip Overloaded", text)
    assert "load.scale is 0.8" in text
    assert len(figures["margins"]["data"]) == 3
    assert {"cost-margin_realised", "cost-loading", "change-cost_total"} < set(figures)

    row = tables.comparison.set_index(["variant", "figure"]).loc[VARIANT, "margin_realised"]
    [drawn] = figures["change-margin_realised"]["data"]
    assert drawn["x"][0] == pytest.approx(np.degrees(row["difference"]), abs=1e-4)
    assert drawn["x"][0] + drawn["error_x"]["array"][0] > np.degrees(row["difference_high"])


def test_a_wide_margin_does_not_outrank_an_overload(tables):
    results = tables.results.copy()
    results.loc[results["variant"] == "trip", "margin_realised"] = 1.5
    assert "3 trip" in pages.text(study_page(with_results(tables, results)))


@pytest.mark.parametrize(
    ("base", "trip", "first"),
    [
        ({"loading": 1.03}, {"loading": 1.48}, "base"),
        ({"shortfall_mwh": 5.0}, {"shortfall_mwh": 50.0}, "base"),
        ({"loading": 1.5}, {"loading": 1.1, "shortfall_mwh": 5.0}, "base"),
        ({"loading": 1.5, "shortfall_mwh": 5.0}, {"slips": 1}, "base"),
        ({"loading": 1.48}, {"loading": 1.48 + 1e-12}, "trip"),
    ],
)
def test_margin_only_breaks_a_tie_between_troubles(tables, base, trip, first):
    results = tables.results[tables.results["variant"] != VARIANT].assign(loading=0.5, not_ok=0)
    for variant, figures in (("base", base), ("trip", trip | {"margin_realised": 1.5})):
        results.loc[results["variant"] == variant, list(figures)] = list(figures.values())
    assert (
        Ranking.of(with_results(tables, results.assign(cost_total=1.0))).order[0].variant == first
    )


def test_horizons_that_were_not_ok_come_with_their_cause(tables):
    clean = without_the_trip(tables)
    statuses = {name: {"ok", "no_equilibrium"} for name in clean.statuses}
    troubled = with_results(clean, clean.results.assign(not_ok=1), statuses=statuses)
    assert "not ok (no equilibrium)" in study_verdict(troubled)


def test_a_clean_study_is_fine(tables):
    page = study_page(without_the_trip(tables))
    assert pages.first_sentence(page).startswith("Every limit held in every run")
    assert pages.tone(page) == "fine"


@pytest.mark.parametrize("rows", [[0], [0, 1, 2], [3, 4, 5]])
def test_failed_runs_come_first_and_are_never_fine(tables, rows):
    page = study_page(failing(without_the_trip(tables), rows))
    assert pages.first_sentence(page).startswith(f"{len(rows)} of 6 runs gave no result")
    assert pages.tone(page) != "fine"
    assert "the disk is full" in pages.text(page)
    assert len(re.findall(r">Within limits<", page)) == 1


def test_a_study_with_no_result_assesses_nothing(tables):
    page = study_page(failing(tables, tables.results.index))
    assert pages.first_sentence(page) == "No run of 9 has a result, so nothing was assessed."
    assert pages.figures(page) == {}


def test_one_replica_claims_no_interval(tables):
    single = with_results(tables, tables.results[tables.results["replica"] == 0], replicas=1)
    assert "a small change may be chance" in pages.text(study_page(single))


def test_no_ratings_and_no_costs_are_not_assessed(tables):
    clean = without_the_trip(tables)
    page = study_page(with_results(clean, clean.results.assign(loading=np.nan, cost_total=np.nan)))
    assert "thermal loading was not assessed." in pages.first_sentence(page)
    assert "Cost was not assessed" in pages.text(page)


def test_variants_on_different_days_are_overlaid_from_their_starts(tables):
    later = tables.margins["trip"].copy()
    later[["time", "end"]] += pd.Timedelta(days=90)
    page = study_page(replace(tables, margins={**tables.margins, "trip": later}))
    figure = pages.figures(page)["margins"]
    assert figure["clock"] is None
    assert pages.trace(figure, "trip")["x"][-1] == pytest.approx(1, abs=1e-3)


def test_many_variants_keep_the_first_page_to_one_sheet(browser, tables, tmp_path):
    def repeated(table):
        copies = [table.assign(variant=table["variant"] + f" of sweep {n}") for n in range(20)]
        return pd.concat([table, *copies], ignore_index=True)

    variants, results = repeated(tables.variants), repeated(tables.results)
    margins = dict(zip(variants["variant"], [*tables.margins.values()] * 21, strict=True))
    many = with_results(replace(tables, variants=variants, margins=margins), results)
    assert "21 of 63 variants overloaded" in study_verdict(many)
    (tmp_path / "report.html").write_text(study_page(many), "utf-8")
    with pages.opened(browser, tmp_path / "report.html") as tab:
        assert pages.undrawn(tab) == []
        assert pages.first_page_sheets(tab, "Letter") == 1
