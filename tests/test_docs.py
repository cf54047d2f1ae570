"""The manual's examples run, its links lead somewhere, and its reference is true."""

import re
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import sim
from sim.cli.app import app
from sim.scenario import settings
from tests.examples import examples_in, run_examples

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, rhc, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs/tutorial", tmp_path / "tutorial"))
    run_examples(examples_in(page.read_text()), rhc)


def test_the_readme_leads_from_a_case_and_a_load_file_to_a_price(rhc, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(data / "cases/matpower/case39.m", "case.m")
    shutil.copy(data / "profiles/aemo_PRICE_AND_DEMAND_202410_TAS1.csv", "load.csv")
    [command] = re.findall(r"```console\nrhc (.*)", (ROOT / "README.md").read_text())
    outcome = rhc(*command.split(), "--set", "time.hours=0.25", "--workers=1")
    base, secure = pd.read_csv("runs/case-study/results.csv")["cost_total"]
    assert secure > base
    assert f" {secure - base:,.0f} " in outcome.out.splitlines()[-2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_has_every_key_and_its_default():
    sections = {name: field.annotation for name, field in settings.Settings.model_fields.items()}
    sections |= {"event": settings.EventSettings, "variant": settings.VariantSettings}
    del sections["edit"]  # studies.md has these
    defaults = {
        f"{name}.{key}": field.default
        for name, section in sections.items()
        for key, field in section.model_fields.items()
    }
    rows = re.findall(
        r"^\| (`\w+\.[^|]*)\|([^|]*)\|", (ROOT / "docs/scenarios.md").read_text(), re.M
    )
    stated = {key: default.strip() for keys, default in rows for key in re.findall("`(.+?)`", keys)}
    assert stated.keys() == defaults.keys()
    for key, default in defaults.items():
        if isinstance(default, str | int | float):
            assert tomllib.loads(f"value = {stated[key].strip('`')}")["value"] == default
        else:
            assert not stated[key].startswith("`")


def test_the_tables_have_the_columns_that_are_documented_in_that_order(tmp_path):
    text = (ROOT / "docs/results.md").read_text()
    study = sim.study("two-rings", {"time.hours": 0.1}, out=tmp_path, workers=1)
    run = sim.open_run(tmp_path / study.results["folder"][0])
    for after, table in (
        ("### horizons.csv", run.horizons),
        ("Column of `lines.csv`", run.lines),
        ("Column of `results.csv`", study.results),
        ("## A screen", sim.screen(run.folder).outages),
    ):
        rows = text[text.index(after) :].split("|---|---|\n")[1].split("\n\n")[0].splitlines()
        documented = [name for row in rows for name in re.findall("`(.+?)`", row.split("|")[1])]
        assert list(table) == documented


def test_the_reference_has_every_command():
    listed = re.findall(r"^\| `rhc (\w+)", (ROOT / "docs/scenarios.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)
