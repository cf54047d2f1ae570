import pickle
import subprocess
import sys
import tracemalloc
from typing import NamedTuple

import numpy as np
import pytest

from rhc.compiling import inlined
from rhc.risk.tails import deviations

KERNEL = """
import resource, sys
from rhc.compiling import compiled

@compiled
def scaled(x):
    return {factor} * x

if room := int(sys.argv[1]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
print(scaled(1), sum(scaled.stats.cache_hits.values()))
"""


def test_a_cache_with_no_room_is_named_and_leaves_no_stale_code(tmp_path, monkeypatch):
    def run(room=0):
        """The answer and the cache's hits, and any warning."""
        command = [sys.executable, script, str(room)]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        return done.stdout.split(), done.stderr

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (script := tmp_path / "kernel.py").write_text(KERNEL.format(factor=2))
    assert (run(), run()) == ((["2", "0"], ""), (["2", "1"], ""))

    script.write_text(KERNEL.format(factor=30))
    printed, warning = run(room=3000)  # enough for the index, but not for the code
    assert printed == ["30", "0"]
    assert f"cannot be written to {tmp_path / 'cache'}" in warning
    assert "set NUMBA_CACHE_DIR" in warning
    assert run() == (["30", "0"], "")


PACKAGE = {
    "__init__": "",
    "constants": "FACTOR = 2",
    "helper": """
from rhc.compiling import inlined
from toy.constants import FACTOR

@inlined
def scaled(x):
    return FACTOR * x
""",
    "kernel": """
from rhc.compiling import compiled
from toy import helper

@compiled
def answer(x):
    return helper.scaled(x)
""",
    "unrelated": "NOTE = 1",
}


def test_a_kernel_is_compiled_again_when_a_file_that_it_uses_is_edited(tmp_path, monkeypatch):
    def run():
        """The answer, and whether it came from the cache."""
        program = (
            "import toy.unrelated; from toy.kernel import answer; "
            "print(answer(1), sum(answer.stats.cache_hits.values()))"
        )
        printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
        return tuple(map(int, printed.split()))

    def edit(module, old, new):
        path = tmp_path / "toy" / f"{module}.py"
        path.write_text(path.read_text().replace(old, new))

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "toy").mkdir()
    for module, source in PACKAGE.items():
        (tmp_path / "toy" / f"{module}.py").write_text(source)
    assert run() == (2, 0)
    edit("unrelated", "1", "10")
    assert run() == (2, 1)
    edit("helper", "FACTOR * x", "FACTOR * x + 1")
    assert run() == (3, 0)
    edit("constants", "2", "20")
    assert run() == (21, 0)


class Pair(NamedTuple):
    left: np.ndarray
    right: np.ndarray


@inlined
def _adds(pair, row):
    for place, value in enumerate(pair.left[row]):
        pair.right[row, place] += value


@inlined
def _first_row(pair):
    return pair.left[0]


@inlined
def _sum_of_picked(pair, picked):
    return pair.left[picked].sum() + (2 * pair.right).sum() + pair.left.copy().sum()


@inlined
def _all_of_them(pair, picked):
    own = Pair(pair.left.copy(), pair.right)
    _adds(own, 1)
    return _first_row(own), _sum_of_picked(own, picked)


def references(pair):
    return [sys.getrefcount(array) for array in pair]


def counts_references(kernel):
    [code] = kernel.inspect_llvm().values()
    return "call void @NRT_decref" in code


def test_a_function_that_only_borrows_arrays_counts_no_references():
    pair = Pair(np.ones((2, 3)), np.ones((2, 3)))
    before = references(pair)
    _adds(pair, 1)
    assert pair.right.tolist() == [[1, 1, 1], [2, 2, 2]]
    assert references(pair) == before
    _first_row(pair)
    assert (counts_references(_adds), counts_references(_first_row)) == (False, True)


def test_arrays_that_are_made_or_returned_live_as_long_as_they_are_used_and_no_longer():
    pair, picked = Pair(np.arange(2e5).reshape(2, -1), np.zeros((2, 100_000))), np.array([1])
    _all_of_them(pair, picked)
    before = references(pair)
    tracemalloc.start()
    try:
        row, total = _all_of_them(pair, picked)
        assert tracemalloc.get_traced_memory()[0] == pytest.approx(pair.left.nbytes, rel=0.1)
        assert np.array_equal(row, pair.left[0])
        assert total == pair.left.sum() + (1 + 2 * 2) * pair.left[1].sum()
        del row
        assert tracemalloc.get_traced_memory()[0] < pair.left.nbytes / 10
    finally:
        tracemalloc.stop()
    assert references(pair) == before


def test_a_kernel_is_pickled_by_its_name():
    assert pickle.loads(pickle.dumps(deviations)) is deviations
