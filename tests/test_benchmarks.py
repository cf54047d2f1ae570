"""The benchmarks need peers that the tests lack, so only what they take from us is checked."""

import ast
from importlib import import_module
from pathlib import Path

import pytest

FILES = sorted((Path(__file__).parents[1] / "benchmarks").glob("*.py"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_what_a_benchmark_imports_exists(path):
    missing = [
        f"{node.module}.{alias.name}"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        and node.module.partition(".")[0] in ("rhc", "sim", "profiles", "reports")
        for alias in node.names
        if not hasattr(import_module(node.module), alias.name)
    ]
    assert not missing
