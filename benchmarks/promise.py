"""Whether the promise is kept: time beyond the bounds over ε, and the margin's band.

python -m benchmarks.promise [GROUP ...] [--length SHARE]
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pandas.api.typing import DataFrameGroupBy

import sim
from benchmarks.measuring import LOSSLESS, case, data, measured_load
from sim.scenario.scenario import Source

_LEAST_SIGMA_SHARE = 1 / 20
_FLAT = {"load.profile": "flat"}


@dataclass(frozen=True)
class Calibration:
    ratios: np.ndarray
    """Time beyond the bound over ε, for the lines with a twentieth or more of the largest σ."""
    mva_ratios: np.ndarray
    """The same for MVA, which like ``voltage_ratios`` is empty off the AC network."""
    voltage_ratios: np.ndarray
    """By bus, over the 2ε of its two bounds."""
    below_band: float
    above_band: float
    expected_beyond_90: float
    beyond_90: int
    cost: float
    promise: str

    @classmethod
    def of(cls, run: sim.Run, epsilon: float) -> "Calibration":
        rows, lines = run.horizons, run.lines.groupby("line", sort=False)
        realised = rows["margin_realised"]
        return cls(
            ratios=_time_beyond(lines, "") / epsilon,
            mva_ratios=_time_beyond(lines, "mva_") / epsilon,
            voltage_ratios=_time_beyond(run.buses.groupby("bus"), "voltage_") / (2 * epsilon),
            below_band=(realised < rows["margin_low"]).mean(),
            above_band=(realised > rows["margin_high"]).mean(),
            expected_beyond_90=rows["chance_beyond_90"].sum(),
            beyond_90=int((realised < 0).sum()),
            cost=rows["cost_total"].sum(),
            promise=run.summary["promise"],
        )

    @property
    def in_band(self) -> float:
        return 1 - self.below_band - self.above_band

    def __str__(self) -> str:
        points = np.quantile(self.ratios, [0, 0.9, 0.95, 1])
        ratios = " | ".join(f"{ratio:.2f}" for ratio in (self.ratios.mean(), *points))
        band = f"{self.in_band:.0%} ({self.below_band:.0%} below)"
        of_ac = " | ".join(
            f"{each.mean():.2f} / {each.max():.2f}" if len(each) else "–"
            for each in (self.mva_ratios, self.voltage_ratios)
        )
        beyond = f"{self.expected_beyond_90:.1f} / {self.beyond_90}"
        return f"{ratios} | {band} | {beyond} | {of_ac} | {self.promise}"


def _time_beyond(elements: DataFrameGroupBy, prefix: str) -> np.ndarray:
    sigma = elements[f"{prefix}sigma_predicted"].mean()
    large = sigma >= _LEAST_SIGMA_SHARE * sigma.max()
    return elements[f"{prefix}over_bound"].mean()[large].to_numpy()


def random_native_grid(seed: int, folder: Path) -> Path:
    """A ring with chords and a spur, loaded and shaken about as hard as the paper's example."""
    random = np.random.default_rng(seed)
    count = int(random.integers(6, 15))
    ends = [(bus, (bus + 1) % count) for bus in range(count)] + [(0, count)]
    ends += [tuple(random.choice(count, 2, replace=False)) for _ in range(count // 4)]
    hosts = random.choice(count, max(count // 3, 2), replace=False)
    load = np.where(np.isin(np.arange(count + 1), hosts), 0.0, random.uniform(4, 11, count + 1))
    text = ""
    for bus, mw in enumerate(load):
        inertia, damping = random.uniform(
            *(((5, 2), (10, 4)) if bus in hosts else ((1, 1), (2, 2)))
        )
        text += f"[[bus]]\nid = {bus}\ninertia = {inertia}\ndamping = {damping}\n"
        text += f"noise = {random.uniform(1.2, 2.4)}\nload = {mw}\n"
    for tail, head in ends:
        text += f"[[line]]\nfrom = {tail}\nto = {head}\nweight = {random.uniform(40, 65)}\n"
    for bus in hosts:
        text += f"[[generator]]\nbus = {bus}\nmax = {1.5 * load.sum() / len(hosts)}\n"
    (path := folder / f"random-{seed}.toml").write_text(text, encoding="utf-8")
    return path


def calibrate(grid: object, settings: dict[str, object], epsilon: float = 1e-3) -> Calibration:
    return _run({"grid": {"case": str(grid)}, "control": {"epsilon": epsilon}}, settings, epsilon)


def _run(scenario: Source, settings: dict[str, object], epsilon: float) -> Calibration:
    with tempfile.TemporaryDirectory() as folder:
        run = sim.run(scenario, {"operation.margins": "none"} | settings, out=Path(folder, "run"))
        return Calibration.of(run, epsilon)


def native(length: float) -> Iterator[tuple[str, Calibration]]:
    with tempfile.TemporaryDirectory() as folder:
        for grid in ("two-rings", *(random_native_grid(seed, Path(folder)) for seed in range(5))):
            for epsilon, hours, minutes in ((1e-3, 24, 5), (1e-4, 96, 60)):
                settings = _FLAT | {"time.hours": hours * length, "time.horizon_minutes": minutes}
                yield f"{Path(grid).stem}, ε = {epsilon:g}", calibrate(grid, settings, epsilon)


def flat(length: float, plant: str = "machines") -> Iterator[tuple[str, Calibration]]:
    for grid in (case("case39"), case("case118"), data("cases/pglib/pglib_opf_case118_ieee.m")):
        for method in ("safest", "economic"):
            settings = _FLAT | {"time.hours": 24 * length, "control.method": method}
            yield f"{Path(grid).stem}, {method}", calibrate(grid, settings | {"plant.model": plant})


def ac(length: float) -> Iterator[tuple[str, Calibration]]:
    yield from flat(length, "ac")
    settings = measured_load() | {"time.hours": 96 * length}
    yield "case118, AEMO, safest", calibrate(case("case118"), settings)


def measured(length: float) -> Iterator[tuple[str, Calibration]]:
    for method in ("safest", "economic"):
        settings = LOSSLESS | {"time.hours": 335.9 * length, "control.method": method}
        yield f"case118, AEMO, {method}", calibrate(case("case118"), settings | measured_load())


def large(length: float, plant: str = "machines") -> Iterator[tuple[str, Calibration]]:
    for grid, days in ((case("case_ACTIVSg2000"), 7), (data("large/case_ACTIVSg10k.m.gz"), 2)):
        for method in ("safest", "economic"):
            settings = measured_load() | {"time.hours": 24 * days * length, "plant.model": plant}
            title = f"{Path(grid).name}, AEMO, {method}"
            yield title, calibrate(grid, settings | {"control.method": method})


def large_ac(length: float) -> Iterator[tuple[str, Calibration]]:
    return large(length, "ac")


def rts(length: float) -> Iterator[tuple[str, Calibration]]:
    for start in ("2020-01-01", "2020-07-05"):
        for method in ("safest", "economic"):
            settings = {"time.start": start, "time.hours": 336 * length, "control.method": method}
            found = calibrate(data("rts-gmlc-months"), LOSSLESS | settings)
            yield f"RTS-GMLC from {start}, {method}", found


def cost(length: float) -> Iterator[tuple[str, Calibration]]:
    """The paper's bound beside ours. Ratios are to the ε that its r stands for."""
    for title, level in (("ε = 0.001", {"epsilon": 1e-3}), ("r = 3.09", {"r": 3.09})):
        settings = LOSSLESS | {"time.start": "2020-07-05", "time.hours": 24 * length}
        scenario = {"grid": {"case": str(data("rts-gmlc-months"))}}
        found = _run(scenario | {"control": {"method": "economic", **level}}, settings, 1e-3)
        yield f"RTS-GMLC, {title}, at a cost of {found.cost:,.0f}", found


def year(length: float) -> Iterator[tuple[str, Calibration]]:
    """The example as it is bundled, with the paper's bound."""
    yield "two-rings, a year", _run("two-rings", {"time.hours": 8760 * length}, 1e-3)


GROUPS = {
    group.__name__: group
    for group in (native, flat, ac, measured, rts, cost, large, large_ac, year)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.promise", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of: {', '.join(GROUPS)}")
    parser.add_argument("--length", type=float, default=1.0, help="a share of each run's length")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    print(
        "| Run | Mean | Least | 9 in 10 | 19 in 20 | Most | In band | Beyond 90°, forecast / seen |"
        " MVA, mean / most | Voltage, mean / most | Promise |"
    )
    print("|---" * 11 + "|")
    for name in arguments.groups or GROUPS:
        for title, calibration in GROUPS[name](arguments.length):
            print(f"| {title} | {calibration} |", flush=True)
