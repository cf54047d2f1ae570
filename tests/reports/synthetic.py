"""Tables of a run that never took place, of any size, with any column set by hand."""

import numpy as np
import pandas as pd

from reports.tables import Basis, RunTables, ScreenTables, SecurityLimits
from sim.results.columns import HORIZONS

BASIS = Basis(
    name="made-up",
    command="rhc run made-up.toml",
    version="1.2.3",
    seed=7,
    settings={"grid.case": "made-up.m"},
    files=pd.DataFrame({"key": ["grid.case"], "path": ["made-up.m"], "sha256": ["ab" * 32]}),
    assumed=("Machines have H = 5 s.",),
    ignored=(),
)
LIMITS = SecurityLimits(
    kept=(),
    reported=("n-1", "units", "frequency", "voltage", "angle"),
    shedding_hertz=0.7,
    frequency_limit=0.63,
    rocof_limit=1.0,
    voltage_margin=0.05,
    outage_allowance=0.05,
    rounding=5e-4,
    largest_growth=9.0,
    clearing_ms=100.0,
    longest_clearing_ms=1000.0,
)


def run_tables(buses=6, horizons=48, start="2024-06-01", zone="UTC", by_line=None, **columns):
    """A ring with chords, safe throughout. ``by_line`` may change the figures of some rows."""
    random, lines, units = np.random.default_rng(0), buses * 8 // 5, max(buses // 4, 2)
    edges = pd.date_range(start, periods=horizons + 1, freq="5min", tz=zone)
    swell = 0.8 + 0.2 * np.sin(np.arange(horizons) / 46) + random.normal(0, 0.01, horizons)
    angle = np.append(0.2, random.uniform(-0.15, 0.15, lines - 1))
    from_bus = np.arange(lines) % buses
    reach = np.where(np.arange(lines) < buses, 1, random.integers(2, buses // 40 + 4, lines))

    def figures(rows):
        mean, ones = np.outer(swell[rows], angle), np.ones((len(rows), lines))
        found = {
            "mean_predicted": mean,
            "sigma_predicted": 0.01 * ones,
            "flow_predicted": 1000 * np.sin(mean),
            "mean": mean.copy(),
            "sigma": 0.01 * ones,
            "peak": abs(mean) + 0.04,
            "flow": 1000 * np.sin(mean),
            "over_bound": 0.0005 * ones,
            "over_limit": 0 * ones,
            "bound": np.nan * ones,
            "risk": 0.001 * ones,
            "limit": np.arcsin(0.3) * ones,
            "rating": 300 * ones,
        }
        if by_line:
            by_line(np.array(rows), found)
        usual = abs(found["mean_predicted"]) + 3.09 * found["sigma_predicted"]
        found["bound"] = np.where(np.isnan(found["bound"]), usual, found["bound"])
        rated = np.where(np.isinf(found["rating"]), np.nan, found["rating"])
        return found | {"loading": abs(found["flow"]) / rated}

    table = pd.DataFrame(
        {
            **{name: pd.NaT if name.endswith("_time") else np.nan for name in HORIZONS},
            "relaxed": False,
            "time": edges[:-1],
            "end": edges[1:],
            "status": "ok",
            "demand_forecast": 1000 * swell + random.normal(0, 5, horizons),
            "demand_actual": 1000 * swell,
            "margin_predicted": np.pi / 2 - 0.2 * swell - 0.03,
            "margin_realised": np.pi / 2 - 0.2 * swell - 0.04,
            "worst_time": edges[:-1] + pd.Timedelta(seconds=90),
            "slip_time": edges[:-1] + pd.Timedelta(seconds=80),
            "loading": np.sin(0.2 * swell) / 0.3,
            "loading_time": edges[:-1],
            "loading_end_time": edges[1:],
            "cost": 2000 * swell,
            "evaluations": np.where(np.arange(horizons), 2, 6),
            "solve_seconds": random.uniform(0.002, 0.004, horizons),
            "frequency_low": random.uniform(49.95, 49.98, horizons),
            "frequency_mean": random.uniform(49.99, 50.01, horizons),
            "frequency_high": random.uniform(50.02, 50.05, horizons),
            "weather_forecast": 100 * swell,
            "weather_actual": 101 * swell,
            "any_over_bound": 0.004,
            "foreseen": True,
            "slips": 0,
            **dict.fromkeys(("worst_line", "loading_line", "slip_line"), "L0"),
            **dict.fromkeys(("shortfall", "unserved", "curtailment", "moved"), 0.0),
            **dict.fromkeys(("note", "cause", "insecure_line", "insecure_lost"), ""),
            **{name: "" for name in HORIZONS if name.endswith("_bus")},
            **columns,
        }
    )
    return RunTables(
        basis=BASIS,
        method="safest",
        forecast="persistence",
        frequency=50.0,
        step_seconds=0.1,
        step_too_long=False,
        noise_seconds=10.0,
        planned_horizons=horizons,
        limits=LIMITS,
        horizons=table,
        buses=pd.DataFrame(
            {"id": [f"B{n}" for n in range(buses)], "name": "", "x": np.nan, "y": np.nan}
        ),
        lines=pd.DataFrame(
            {
                "id": [f"L{n}" for n in range(lines)],
                "from_bus": from_bus,
                "to_bus": (from_bus + reach) % buses,
                "weight": 1000.0,
                "rating": 300.0,
            }
        ),
        generators=pd.DataFrame(
            {"id": [f"G{n}" for n in range(units)], "bus": np.arange(units), "fuel": ""}
        ).assign(maximum=2000 / units, firm=True),
        switchings=pd.DataFrame(
            {"time": edges[:0], "kind": [], "description": []}
            | {name: [] for name in ("nadir", "nadir_seconds", "rocof", "recovery_seconds")}
        ),
        frequency_trace=lambda row: pd.Series([50.0, 49.9, 50.0], [0.0, 1.0, 2.0]),
        voltage_trace=lambda row: pd.Series(np.nan, [0.0, 1.0, 2.0]),
        by_bus=lambda rows: {},
        by_generator=lambda rows: {
            "on": np.ones((len(rows), units), bool),
            "mw_actual": np.outer(swell[rows], np.full(units, 1000 / units)),
            "energy": np.full((len(rows), units), np.nan),
        },
        events=pd.DataFrame(
            {"at": edges[:0], "until": edges[:0], "description": [], "planned": []}
        ),
        binding=pd.DataFrame(columns=["horizon", "line", "price"]),
        dispatch=lambda rows: np.outer(swell[rows], np.full(units, 1000 / units)),
        by_line=figures,
        trace=lambda row: pd.Series(
            [0.2, 0.24, 0.2], table["worst_time"][row] + pd.to_timedelta([-1, 0, 1], "s")
        ),
    )


def one_off(rows, row, usual, odd):
    """A column that is ``odd`` in one row."""
    return [odd if each == row else usual for each in range(rows)]


def odd(**values):
    """A safe run but for its horizon from 00:25. Each value is a pair, usual and odd."""
    return run_tables(**{name: one_off(48, 5, *pair) for name, pair in values.items()})


def screen_tables(screen, outages):
    """A screen with these outages in place of its own, and no overload without one."""
    return ScreenTables(
        basis=BASIS,
        horizons=12,
        skipped=0,
        outages=outages,
        base_violations=screen.base_violations[:0],
        variants_file="screen.toml",
        frequency=50.0,
        limits=LIMITS,
    )
