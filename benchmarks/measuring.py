"""The time that a call or a command takes, and the row that reports it."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

LOSSLESS: dict[str, object] = {"plant.model": "machines"}
"""The network that the peers solve, for a grid whose default is the AC one."""
MARGINS: dict[str, object] = {"operation.margins": "all"}
"""The default, which `command` otherwise turns off."""

# A child's peak memory starts at its parent's, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
sys.exit(done.stderr if done.returncode else 0)
"""


@dataclass(frozen=True)
class Row:
    work: str
    seconds: float
    peer: str = ""
    peer_seconds: float | None = None
    remark: str = ""

    def __str__(self) -> str:
        peer = ratio = ""
        if self.peer_seconds is not None:
            peer, share = _spelt(self.peer_seconds), self.seconds / self.peer_seconds
            ratio = f"{1 / share:,.1f}× faster" if share < 1 else f"{share:.1f}× its time"
        cells = self.work, _spelt(self.seconds), self.peer, peer, ratio, self.remark
        return f"| {' | '.join(cells)} |"


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    """Over all threads and workers."""
    megabytes: float

    def row(self, work: str, peer: str = "", peer_seconds: float | None = None) -> Row:
        remark = f"{_spelt(self.cpu_seconds)} of CPU; {self.megabytes:,.0f} MB"
        return Row(work, self.seconds, peer, peer_seconds, remark)


def data(path: str) -> Path:
    if "RHC_TEST_DATA" not in os.environ:
        sys.exit("Set RHC_TEST_DATA to the folder of public cases; see docs/validation.md.")
    return Path(os.environ["RHC_TEST_DATA"], path).resolve()


def case(name: str) -> str:
    return name if name == "two-rings" else str(data(f"cases/matpower/{name}.m"))


def measured_load() -> dict[str, object]:
    profile = data("profiles/aemo_PRICE_AND_DEMAND_202410_TAS1.csv")
    return {"load.profile": profile, "load.column": "TOTALDEMAND"}


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        call()
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(repeats))


def eigh_seconds(size: int = 2000) -> float:
    """One dense symmetric eigenproblem, the yardstick that large grids are timed against."""
    matrix = np.random.default_rng(0).normal(size=(size, size))
    return median_seconds(partial(np.linalg.eigh, matrix + matrix.T), 3)


def command(*words: object, settings: dict[str, object] | None = None, repeats: int = 1) -> Usage:
    """The median of ``rhc`` as a user runs it, in an empty folder, start-up included."""
    if {"run", "study"} & {*words}:  # no peer has margins
        settings = {"operation.margins": "none"} | (settings or {})
    sets = [f"--set={key}={value}" for key, value in (settings or {}).items()]
    arguments = [str(Path(sys.executable).with_name("rhc")), *map(str, words), *sets]
    usages = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            watched = [sys.executable, "-c", _WATCHER, *arguments]
            usages.append(Usage(*map(float, subprocess.check_output(watched, cwd=folder).split())))
    return sorted(usages, key=lambda usage: usage.seconds)[repeats // 2]


def _spelt(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:,.1f} s"
