"""What users may rely on. ``promised.txt`` only ever grows."""

import inspect
from importlib import import_module
from pathlib import Path

import typer.main

import rhc
from rhc.control import paper
from rhc.control.registry import CONTROLLERS
from sim.cli.app import app
from sim.scenario import settings
from sim.scenario.sources import EXAMPLES, bundled

PACKAGES = ("sim", "rhc", "rhc.control.paper", "profiles")
DOCUMENTED = {
    rhc.Problem: "generators demand lower upper previous start capacity schedule costs tolerance "
    "nearest proportional assess memory",
    rhc.Assessment: "objective utilisation mean sigma flow bound line_utilisation mean_jacobian "
    "sigma_gradient",
    rhc.Noise: "amplitude seconds",
    paper.Backtracking: "shrink sufficient",
    paper.Domain: "partial_sums least_sums greatest_supply inequalities project",
    paper.Objective: "of at domain problem evaluations",
    paper.Point: "supply dispatch value line_values assessment case binding binding_ids derivative "
    "second_derivative sigma_derivatives gradients subgradient",
    paper.Result: "value supply point stop history evaluations",
}
"""Classes that also have internal members."""


def offered():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            yield from described(f"{package}.{name}", getattr(module, name))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"rhc {name}"
        yield from (
            f"rhc {name} {option}"
            for each in command.params
            for option in each.opts
            if option.startswith("-")
        )
    yield from (f"key {key}" for key in settings.KEYS)
    yield from (f"key event.{key}" for key in settings.EventSettings.model_fields)
    yield from (f"key variant.{key}" for key in settings.VariantSettings.model_fields)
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


def test_what_is_offered_is_what_was_promised():
    promised = Path(__file__).with_name("promised.txt").read_text().splitlines()
    assert set(offered()) == set(promised)
