import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from reports.run import security
from reports.study import page as study_pages
from reports.study import verdict as study_verdicts
from reports.study.estimate import Estimate
from reports.study.judgement import StudyJudgement
from reports.study.measures import BEYOND_BOUND, MARGIN
from sim.results.totals import FIGURES
from sim.studies.intervals import compare
from sim.studies.manifest import Manifest
from sim.studies.tables import study_tables
from tests.reports import pages
from tests.reports.triangle import VARIANT


def study_page(tables):
    return study_pages.study_page(StudyJudgement(tables))


def study_verdict(tables):
    return study_verdicts.study_verdict(StudyJudgement(tables))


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
        comparison=compare(results, list(FIGURES)),
        variants=tables.variants[tables.variants["variant"].isin(results["variant"])],
        courses={name: each for name, each in tables.courses.items() if name in finished},
        **changes,
    )


def failing(tables, rows):
    results = tables.results.copy()
    results.loc[rows, list(FIGURES)], results.loc[rows, "error"] = np.nan, "the disk is full"
    return with_results(tables, results)


def without_the_trip(tables):
    return with_results(tables, tables.results[tables.results["variant"] != "trip"])


def test_the_verdict_leads_with_the_largest_change_and_names_all_trouble(study):
    means = study.results.groupby("variant")[["loading", "cost_total"]].mean()
    before, after = means["loading"][["base", "trip"]]
    assert re.match(rf"Against the base case, “trip” [^“]*{after:.1%}", study.verdict)
    assert f"{before:.1%}" in study.verdict
    saved = 1 - means["cost_total"][VARIANT] / means["cost_total"]["base"]
    assert re.search(rf"“{re.escape(VARIANT)}” [^“]*saved \S+ \(-{saved:.1%}\)", study.verdict)
    assert f"“{VARIANT}” ranks first: it is the cheapest with no violation" in study.verdict
    assert "“trip” overloaded a line" in study.verdict
    assert "every variant came within one failure of an overload" in study.verdict
    assert pages.first_sentence(study.report.read_text("utf-8")) == study.verdict
    assert study.winner == VARIANT


def test_the_base_case_is_not_hailed_for_having_no_outage(tables):
    results = tables.results[tables.results["variant"] != VARIANT]
    assert "first" not in study_verdict(with_results(tables, results))


def copies(tables, replicas, *changes, paired=True, cautions=None):
    """The base case, and for each set of changes a copy with those added to its figures."""
    base = tables.results.iloc[[0] * replicas].assign(replica=range(replicas))
    names = [f"v{number + 1}" for number in range(len(changes))]
    others = [
        base.assign(variant=name, **{figure: base[figure] + by for figure, by in own.items()})
        for name, own in zip(names, changes, strict=True)
    ]
    variants = tables.variants.iloc[[0] * (len(names) + 1)].assign(
        variant=["base", *names], paired=[True] + [paired] * len(names)
    )
    tables = replace(tables, variants=variants, cautions=cautions or {}, replicas=replicas)
    return with_results(tables, pd.concat([base, *others], ignore_index=True))


def ranked(tables):
    ranking = StudyJudgement(tables).ranking
    ranks = {each.variant: rank for each, rank in ranking.ranks.items()}
    return ranks, ranking.winner and ranking.winner.variant


def test_noise_alone_seldom_makes_a_winner_among_many(tables):
    """Without the correction, one of the six would lead all the others more often than 5%."""
    draws = 10 * np.random.default_rng(1).normal(size=(100, 6, 8))
    noisy = (copies(tables, 8, *({"cost_total": c - d[0]} for c in d[1:])) for d in draws)
    assert sum(ranked(each)[1] is not None for each in noisy) <= 5


def test_only_a_winner_is_corrected_for_its_many_comparisons(tables):
    """v1 saves at t = 3.06, which is beyond 2.36 for one comparison and short of 4.03 for ten."""
    saving = {"cost_total": np.array([-1.0, -7, -2, -8, 1, -5, 0, -6])}
    assert ranked(copies(tables, 8, saving)) == ({"v1": 1, "base": 2}, "v1")
    many = copies(tables, 8, saving, *[{"cost_total": 500.0}] * 9)
    ranks, winner = ranked(many)
    assert (ranks["v1"], ranks["base"], winner) == (1, 2, None)
    assert "“v1” is ahead, but too narrowly to be named the winner" in study_verdict(many)


@pytest.mark.parametrize(
    ("replicas", "changes", "paired", "ranks", "winner"),
    [
        (4, {"cost_total": -1.0, "margin_realised": -0.1}, True, [2, 1], "v1"),
        (4, {"cost_total": -0.001, "margin_realised": -0.1}, True, [1, 1], None),
        (4, {"cost_total": np.array([-9, 7, -8, 6])}, True, [1, 1], None),
        (4, {"loading": np.array([0, 0, 0, 0.9])}, True, [1, 2], None),
        (4, {"loading": 0.9, "cost_total": -100.0}, True, [1, 2], "base"),
        (1, {"cost_total": -1.0}, True, [2, 1], "v1"),
        (1, {"cost_total": -1.0}, False, [2, 1], None),
    ],
)
def test_violations_rank_before_cost(tables, replicas, changes, paired, ranks, winner):
    found = ranked(copies(tables, replicas, changes, paired=paired))
    assert found == (dict(zip(["base", "v1"], ranks, strict=True)), winner)


def test_ties_do_not_chain(tables):
    """Each is within 0.01% of the next, and none is of the next but one."""
    step = 0.6e-4 * tables.results["cost_total"][0]
    ranks, _ = ranked(copies(tables, 1, *({"cost_total": n * step} for n in range(1, 6))))
    assert list(ranks.values()) == [1, 1, 3, 3, 5, 5]


def test_no_variant_shares_a_rank_with_one_that_clearly_beats_it(tables):
    """The cheapest is too noisy to differ from either of the others."""
    noisy = {"cost_total": np.array([-60.0, 50, -40, 46])}
    ranks, _ = ranked(copies(tables, 4, noisy, {"cost_total": 5.0}))
    assert ranks == {"v1": 1, "base": 1, "v2": 3}


def test_a_caution_only_breaks_a_tie_and_only_if_not_all_share_it(tables):
    low = {"frequency_low": -0.3}
    assert ranked(copies(tables, 2, low))[0] == {"base": 1, "v1": 2}
    assert ranked(copies(tables, 2, low | {"cost_total": -1.0}))[0] == {"v1": 1, "base": 2}
    worse = copies(tables, 2, {"frequency_low": -0.2})
    shared = with_results(
        worse, worse.results.assign(frequency_low=lambda r: r.frequency_low - 0.3)
    )
    assert ranked(shared)[0] == {"base": 1, "v1": 1}


def test_more_insecure_horizons_rank_lower_whatever_they_save(tables):
    study = copies(tables, 1, {"cost_total": -50.0})
    assert ranked(with_results(study, study.results.assign(insecure=[72, 120])))[1] == "base"


def test_a_difference_that_is_not_clear_is_still_stated(tables):
    study = copies(tables, 4, {"cost_total": np.array([-9, 7, -8, 6])})
    assert (
        "made no clear difference: the total cost changed by -1.00 (-14.8 to +12.8)."
        in study_verdict(study)
    )
    assert "-14.8 to +12.8, no clear difference" in pages.text(study_page(study))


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
    study = copies(tables, 2, {"unserved_mwh": 2.0, "shortfall_mwh": shortfall})
    assert f"“v1” {said}" in study_verdict(study)
    assert "even a large change may not be clear" in pages.text(study_page(study))


def test_each_variants_promise_is_told(tables):
    results = tables.results.assign(promise=["kept"] * 7 + ["broken", "doubtful"])
    text = pages.text(study_page(with_results(tables, results)))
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
    assert len(figures["course-loading"]["data"]) == 3
    assert {"cost-margin_realised", "cost-loading", "change-cost_total"} < set(figures)


def test_a_wide_margin_does_not_outrank_an_overload(tables):
    results = tables.results.copy()
    results.loc[results["variant"] == "trip", "margin_realised"] = 1.5
    assert "3 trip" in pages.text(study_page(with_results(tables, results)))


@pytest.mark.parametrize(
    ("base", "trip", "first"),
    [
        ({"loading": 1.03}, {"loading": 1.48, "cost_total": 0.5}, "base"),
        ({"loading": 1.03}, {"loading": 1.04, "cost_total": 0.5}, "trip"),
        ({"shortfall_mwh": 50.0}, {"shortfall_mwh": 5.0}, "trip"),
        ({"unserved_mwh": 0.06}, {"unserved_mwh": 0.5, "cost_total": 0.5}, "trip"),
        ({"loading": 1.1, "shortfall_mwh": 5.0}, {"loading": 1.5}, "trip"),
        ({"loading": 1.5, "shortfall_mwh": 5.0}, {"slips": 1, "cost_total": 0.5}, "base"),
    ],
)
def test_the_graver_and_the_plainly_larger_violation_rank_lower(tables, base, trip, first):
    results = tables.results[tables.results["variant"] != VARIANT]
    results = results.assign(loading=0.5, not_ok=0, cost_total=1.0)
    for variant, figures in (("base", base), ("trip", trip)):
        results.loc[results["variant"] == variant, list(figures)] = list(figures.values())
    assert ranked(with_results(tables, results))[1] == first


def test_with_no_costs_the_margin_ranks(tables):
    study = copies(tables, 2, {"margin_realised": 0.1})
    assert ranked(with_results(study, study.results.assign(cost_total=np.nan)))[1] == "v1"


def test_horizons_that_were_not_ok_come_with_their_cause(tables):
    clean = without_the_trip(tables)
    statuses = {name: {"ok", "no_equilibrium"} for name in clean.statuses}
    troubled = with_results(clean, clean.results.assign(not_ok=1), statuses=statuses)
    assert "not ok (no equilibrium)" in study_verdict(troubled)


def test_a_clean_study_is_fine(tables):
    page = study_page(without_the_trip(tables))
    assert pages.first_sentence(page).endswith("Every limit held in every run.")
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
    assert "from one draw of the noise" in study_verdict(single)
    assert "95% interval" not in pages.text(study_page(single)).partition("The variants")[0]


def test_no_ratings_and_no_costs_are_not_assessed(tables):
    clean = without_the_trip(tables)
    page = study_page(with_results(clean, clean.results.assign(loading=np.nan, cost_total=np.nan)))
    assert "thermal loading was not assessed." in pages.first_sentence(page)
    assert "Cost was not assessed" in pages.text(page)


def test_variants_on_different_days_are_overlaid_from_their_starts(tables):
    later = tables.courses["trip"].copy()
    later[["time", "end"]] += pd.Timedelta(days=90)
    page = study_page(replace(tables, courses={**tables.courses, "trip": later}))
    figure = pages.figures(page)["course-loading"]
    assert figure["clock"] is None
    assert pages.trace(figure, "trip")["x"][-1] == pytest.approx(1, abs=1e-3)


def test_many_variants_keep_the_first_page_to_one_sheet(browser, tables, tmp_path):
    def repeated(table):
        copies = [table.assign(variant=table["variant"] + f" of sweep {n}") for n in range(20)]
        return pd.concat([table, *copies], ignore_index=True)

    variants, results = repeated(tables.variants), repeated(tables.results)
    courses = dict(zip(variants["variant"], [*tables.courses.values()] * 21, strict=True))
    many = with_results(replace(tables, variants=variants, courses=courses), results)
    assert "21 of 63 variants overloaded" in study_verdict(many)
    (tmp_path / "report.html").write_text(study_page(many), "utf-8")
    with pages.opened(browser, tmp_path / "report.html") as tab:
        assert pages.undrawn(tab) == []
        assert pages.first_page_sheets(tab, "Letter") == 1
