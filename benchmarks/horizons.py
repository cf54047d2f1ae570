"""A warm horizon of a large grid, against one dense eigenproblem of its size."""

import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

import sim
from benchmarks.measuring import Row, case, measured_load, median_seconds


def rows() -> Iterator[Row]:
    for name, hours in (("case_ACTIVSg500", 4), ("case_ACTIVSg2000", 1)):
        with tempfile.TemporaryDirectory() as folder:
            warm = sim.run(
                case(name), measured_load() | {"time.hours": hours}, out=folder
            ).horizons[1:]
        size = sim.check(case(name)).buses
        matrix = np.random.default_rng(0).normal(size=(size, size))
        yield Row(
            f"warm horizon, {name}",
            warm["solve_seconds"].mean(),
            "one `eigh`",
            median_seconds(partial(np.linalg.eigh, matrix + matrix.T), 5),
            f"{warm['evaluations'].mean():.1f} evaluations, with exact σ",
        )
