"""What each trick for speed saves on 2,000 buses. One that saves under a quarter goes.

Each job runs in its own process, with every trick or with a plain stand-in for one of them.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.measuring import LOSSLESS, Row, case, measured_load


def rows() -> Iterator[Row]:
    for job, tricks in _TRICKS.items():
        whole = _seconds(job, "nothing")
        for trick in tricks:
            yield Row(f"{job}, ACTIVSg2000", whole, _STAND_INS[trick].__doc__, _seconds(job, trick))


def _one_thread() -> None:
    """one thread"""
    from sim.stepping import overlap

    overlap.FEWEST_LINE_STEPS = sys.maxsize


def _unshared() -> None:
    """one thread for σ and the outages"""
    from rhc import threads

    threads.FEWEST_BUSES = sys.maxsize


def _library_sine() -> None:
    """the C library's sine"""
    from functools import partial

    from rhc.lanes import arithmetic, primitives, trigonometry

    emit = partial(arithmetic._of_llvm, "sin")
    trigonometry.sine = primitives.primitive(lambda angle: angle, emit)(lambda angle: None)


def _plain_loops() -> None:
    """plain loops, which LLVM may vectorise"""
    from benchmarks import plain_inversion
    from rhc.compiling import inlined
    from rhc.lanes import arithmetic, indexing
    from rhc.risk import spectrum

    vars(spectrum).update(factorise=plain_inversion.factorise, spectra=plain_inversion.spectra)
    indexing.each = inlined(lambda array: range(len(array)))
    indexing.gather = inlined(lambda array, indices, item: array[indices[item]])
    arithmetic.splat = arithmetic.any_lane = inlined(lambda value: value)


_STAND_INS = {
    "thread": _one_thread,
    "sharing": _unshared,
    "sine": _library_sine,
    "lanes": _plain_loops,
}
_DAY, _AC_HOURS = "day", "six AC hours with margins"
_TRICKS = {_DAY: ("thread", "sine", "lanes"), _AC_HOURS: ("sharing",)}


def _seconds(job: str, without: str) -> float:
    """Compiled code does not know of a stand-in, so one that changes it gets a cache of its own."""
    with tempfile.TemporaryDirectory() as cache:
        own = {"NUMBA_CACHE_DIR": cache} if without in ("sine", "lanes") else {}
        command = [sys.executable, "-m", __name__, job, without]
        return float(subprocess.check_output(command, env=os.environ | own))


def _run(job: str, share: float) -> float:
    import sim

    settings = LOSSLESS | measured_load() | {"time.hours": 24 * share}
    if job != _DAY:
        settings = {"time.hours": max(6 * share, 1 / 12)}
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        sim.run(case("case_ACTIVSg2000"), settings, out=folder)
    return time.perf_counter() - began


if __name__ == "__main__":
    _STAND_INS.get(sys.argv[2], lambda: None)()
    _run(sys.argv[1], 1 / 144)  # compiles
    print(_run(sys.argv[1], 1.0))
