"""What users may rely on.

``promised.txt`` lists the names that are offered today. ``released/`` has each release's names,
defaults and columns, in a file that never changes.
"""

import hashlib
import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
import typer.main

import rhc
import sim
from rhc.control import paper
from rhc.control.registry import CONTROLLERS
from sim.cli.app import app
from sim.gym import GridEnv
from sim.scenario import settings
from sim.scenario.edits import EDIT_TABLES
from sim.scenario.sources import EXAMPLES, bundled

HERE = Path(__file__).parent
RELEASES = {"7db3cc1": "bde51a8d2851ba0b"}
PACKAGES = ("sim", "sim.gym", "rhc", "rhc.control.paper", "profiles")
DOCUMENTED = {
    rhc.Problem: "generators demand lower upper previous start capacity schedule costs tolerance "
    "nearest proportional assess memory time lines forecast observation",
    rhc.Assessment: "objective utilisation mean sigma flow bound line_utilisation mean_jacobian "
    "sigma_gradient",
    rhc.Grid: "name buses lines generators links switches frequency assumed ignored",
    rhc.Observation: "lines in_service tripped flow generators on output energy unserved frequency",
    sim.Outcome: "",
    rhc.Noise: "amplitude seconds",
    paper.Backtracking: "shrink sufficient",
    paper.Domain: "partial_sums least_sums greatest_supply inequalities project",
    paper.Objective: "of at domain problem evaluations",
    paper.Point: "supply dispatch value line_values assessment case binding binding_ids derivative "
    "second_derivative sigma_derivatives gradients subgradient",
    paper.Result: "value supply point stop history evaluations",
}
"""Classes that also have internal members."""

CONSTRUCTED = {"sim.Simulation": sim.Simulation, "sim.gym.GridEnv": GridEnv}
"""Classes whose arguments are promised too."""
TABLES = {
    "event": settings.EventSettings,
    "event.load_step": settings.LoadStep,
    "event.derate_line": settings.Derating,
    "variant": settings.VariantSettings,
    "plant.load_shedding": settings.SheddingStage,
    "plant.line_protection": settings.LineProtection,
    **{name if name == "edit" else f"edit.{name}": table for name, table in EDIT_TABLES.items()},
}


def offered():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            yield from described(f"{package}.{name}", getattr(module, name))
    for name, kind in CONSTRUCTED.items():
        yield from described(name, kind.__init__)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"rhc {name}"
        yield from (
            f"rhc {name} {option}"
            for each in command.params
            for option in each.opts
            if option.startswith("-")
        )
    yield from (f"key {key}" for key in settings.KEYS)
    for name, table in TABLES.items():
        yield from (f"key {name}.{key}" for key in table.model_fields)
    yield from (f"controller {name}" for name in CONTROLLERS)
    yield from (f"example {name}" for name in bundled(EXAMPLES))


def described(name, thing):
    yield name
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
        for place, parameter in enumerate(parameters):
            keyword = parameter.kind is parameter.KEYWORD_ONLY
            optional = "" if parameter.default is parameter.empty else "="
            yield f"{name}({'*' if keyword else place}, {parameter.name}{optional})"
    elif inspect.isclass(thing):
        members = {*vars(thing), *inspect.get_annotations(thing)}
        if thing in DOCUMENTED:
            members &= set(DOCUMENTED[thing].split())
        for member in sorted(member for member in members if not member.startswith("_")):
            yield from described(f"{name}.{member}", getattr(thing, member, None))


def defaults():
    """Those that are plain values, of keys, flags, arguments and fields."""
    sections = {name: field.annotation for name, field in settings.Settings.model_fields.items()}
    sections |= {"event": settings.EventSettings, "variant": settings.VariantSettings}
    found = {
        f"key {name}.{key}": field.default
        for name, section in sections.items()
        for key, field in getattr(section, "model_fields", {}).items()
    }
    for name, command in typer.main.get_command(app).commands.items():
        found |= {f"rhc {name} {each.opts[0]}": each.default for each in command.params}
    for package in PACKAGES:
        module = import_module(package)
        things = {f"{package}.{name}": getattr(module, name) for name in module.__all__}
        things |= {"rhc.control.paper.Objective.of": paper.Objective.of}
        for name, thing in things.items():
            if inspect.isroutine(thing) or thing in (paper.Backtracking, paper.Tolerances):
                parameters = inspect.signature(thing).parameters.values()
                found |= {f"{name}({each.name})": each.default for each in parameters}
    for name, default in found.items():
        if default is None or isinstance(default, str | int | float):
            yield f"default {name} = {json.dumps(default)}"


def columns(folder):
    """With their places, since a new column goes after the old ones."""
    hour = {"time.hours": 0.25}
    run = sim.run("three-towns", hour, out=folder / "run")
    study = sim.study("three-towns", hour, out=folder / "study", workers=1)
    screen, solution = sim.screen(run.folder), sim.solve("three-towns")
    files = [*sim.export(run.folder), run.folder / "screen.csv", *study.folder.glob("*.csv")]
    tables = {file.name: file.read_text().splitlines()[0].split(",") for file in files}
    tables["Solution.lines"] = solution.lines.columns
    tables["Screen.base_violations"] = screen.base_violations.columns
    tables["Reading.table"] = sim.profile(HERE / "sim/kept/format-1/wind.csv").table.columns
    for name, headings in sorted(tables.items()):
        yield from (f"column {name} {place} {each}" for place, each in enumerate(headings))
    yield from (f"figure {name}" for name in study.comparison["figure"].unique())
    for key, value in run.summary.items():
        yield f"summary {key}"
        if isinstance(value, dict) and key != "statuses":
            yield from (f"summary {key}.{inner}" for inner in value)


def test_what_is_offered_is_what_was_promised():
    assert set(offered()) == set((HERE / "promised.txt").read_text().splitlines())


@pytest.mark.parametrize("release", RELEASES)
def test_all_that_a_release_offered_is_kept(release, tmp_path):
    frozen = (HERE / f"released/{release}.txt").read_bytes()
    assert hashlib.sha256(frozen).hexdigest()[:16] == RELEASES[release], "it must never change"
    today = {*offered(), *defaults(), *columns(tmp_path)}
    assert set(frozen.decode().splitlines()) - today == set()
