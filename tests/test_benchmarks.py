"""The benchmarks need peers that the tests lack, so only what they take from us is checked."""

import ast
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

FILES = sorted((Path(__file__).parents[1] / "benchmarks").glob("*.py"))


def exists(module, name):
    """A package has a module as an attribute only once something has imported it."""
    found = import_module(module)
    return hasattr(found, name) or (hasattr(found, "__path__") and find_spec(f"{module}.{name}"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_what_a_benchmark_imports_exists(path):
    missing = [
        f"{node.module}.{alias.name}"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        and node.module.partition(".")[0] in ("rhc", "sim", "profiles", "reports")
        for alias in node.names
        if not exists(node.module, alias.name)
    ]
    assert not missing
