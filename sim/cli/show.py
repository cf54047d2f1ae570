"""Results as text on standard output."""

from __future__ import annotations

import math
import shlex
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Sequence

    from sim import Check, Reading, Run, Screen, Search, Solution, Study

_ROWS_SHOWN = 10
_OF_A_STUDY = {
    "total cost": ("cost_total", "mean", 1, 0),
    "change": ("cost_total", "difference", 1, 0),
    "insecure": ("insecure", "mean", 1, 0),
    "unserved MWh": ("unserved_mwh", "mean", 1, 1),
    "loading %": ("loading", "mean", 100, 1),
    "N-1 %": ("outage_loading", "mean", 100, 1),
    "N-1 Hz": ("trip_nadir", "mean", 1, 2),
    "least pu": ("voltage_low", "mean", 1, 3),
    "margin °": ("margin_realised", "mean", math.degrees(1), 1),
}
"""By heading: a figure and a column of ``comparison``, its scale and its decimals."""


def run(result: Run) -> None:
    """The verdict, and a row for each limit in trouble, each margin and the total cost."""
    rows = result.findings
    section, has_value = rows["section"], rows["value"] != ""
    is_trouble = section.isin(("limits", "cautions")) & rows["level"].isin(("caution", "violation"))
    is_total = (section == "cost") & ~section.duplicated()
    shown = rows[is_trouble | (has_value & (is_total | (section == "margins")))]
    print(result.verdict)
    _table([(row["topic"], row["level"], _in_brief(row)) for _, row in shown.iterrows()])
    print(f"Report: {result.report}")


def solution(result: Solution, *, as_json: bool) -> None:
    if as_json:
        tables: dict[str, object] = {
            "dispatch": result.dispatch.to_dict(),
            "lines": result.lines.to_dict("records"),
        }
        for name in ("bus_prices", "voltages", "mvar"):
            series = getattr(result, name)
            tables[name] = None if series is None else series.to_dict()
        of_ac = ("losses", "voltages", "mvar") if result.voltages is None else ()
        _print_json(
            {name: each for name, each in (vars(result) | tables).items() if name not in of_ac}
        )
        return
    print(f"Status: {result.status}", *result.notes, sep="\n")
    if math.isfinite(result.objective):
        print(f"Objective: {result.objective:.6f} rad ({math.degrees(result.objective):.2f}°)")
        print(f"Utilisation: {result.utilisation:.2%}")
    if math.isfinite(result.outage_loading):
        print(f"Loading after the worst line outage: {result.outage_loading:.2%}")
    if (voltages := result.voltages) is not None and math.isfinite(result.losses):
        print(f"Losses: {result.losses:,.2f} MW")
        ends = (
            f"{voltages[str(bus)]:.4f} per unit at bus {bus}"
            for bus in (voltages.idxmin(), voltages.idxmax())
        )
        print("Voltages: from {} to {}".format(*ends))
    if math.isfinite(result.cost):
        print(f"Cost: {result.cost:,.2f} an hour")
    print(f"Evaluations: {result.evaluations}, in {1000 * result.seconds:,.1f} ms")
    prices = {line: f" (price of risk {price:,.2f} a MWh)" for line, price in result.prices.items()}
    _section("Binding lines", [line + prices.get(line, "") for line in result.binding])
    width = max(map(len, result.dispatch.index), default=0)
    title = "Closest dispatch" if result.status == "no_equilibrium" else "Dispatch"
    _section(title, [f"{unit:<{width}} {mw:12,.4f} MW" for unit, mw in result.dispatch.items()])


def check(result: Check, *, as_json: bool) -> None:
    if as_json:
        _print_json(asdict(result))
        return
    islands = f", in {result.islands} islands" if result.islands > 1 else ""
    print(f"Buses: {result.buses:,}{islands}")
    print(f"Lines: {result.lines:,}")
    print(f"Generators: {result.generators:,}, with {result.capacity:,.8g} MW")
    print(f"Load: {result.load:,.8g} MW")
    print(f"Horizons: {result.horizons:,}, from {result.start} to {result.end}")
    for title in ("edits", "events", "variants", "assumed", "ignored"):
        _section(title.capitalize(), getattr(result, title))
    _section("A run would execute this code, which the check did not", result.executes)


def reading(result: Reading, *, as_csv: bool) -> None:
    table = result.table
    if as_csv:
        print(*(f"note: {note}" for note in result.notes + result.gaps), sep="\n", file=sys.stderr)
        spelt = table.assign(time=[time.isoformat() for time in table["time"]])
        spelt.to_csv(sys.stdout, index=False, lineterminator="\n")
        return
    print(*result.notes, sep="\n")
    low, mean, high = table["mw"].agg(["min", "mean", "max"])
    print(f"Values run from {low:,.8g} to {high:,.8g} MW, with a mean of {mean:,.6g}.")
    _section("Gaps", result.gaps)
    first = table.head(3).itertuples(index=False)
    _section("First rows", [f"{time.isoformat()}  {mw:,.8g} MW" for time, mw in first])


def study(result: Study) -> None:
    ranking, rows = result.ranking.set_index("variant"), result.comparison.set_index("variant")
    table = ranking[["rank", "violations"]].astype("string").fillna("-")
    for heading, (figure, column, scale, decimals) in _OF_A_STUDY.items():
        if (values := scale * rows.loc[rows["figure"] == figure, column]).notna().any():
            table[heading] = values.map(f"{{:z,.{decimals}f}}".format, "ignore")
    print(result.headline)
    print(table.rename_axis(None).to_string(na_rep="-"))
    print(f"Report: {result.report}")


def search(result: Search, *, as_json: bool) -> None:
    if as_json:
        names = ("holds", "fails", "holds_mw", "fails_mw", "binds", "monotonic", "verdict")
        told = {name: getattr(result, name) for name in names}
        _print_json(
            told | {"report": str(result.report), "points": result.points.to_dict("records")}
        )
        return
    print(result.verdict)
    print(f"Report: {result.report}")


def screen(result: Screen) -> None:
    outages = result.outages
    worst = outages.dropna(subset="severity").head(_ROWS_SHOWN)
    print(result.verdict)
    short = outages.loc[outages["deficit"] > 0, ["kind", "outage", "deficit"]].head(_ROWS_SHOWN)
    _section("Not made up", [f"{kind} {id_}: {mw:,.4g} MW" for kind, id_, mw in short.to_numpy()])
    _section("Worst", [_nearest(outage) for _, outage in worst.iterrows()])
    splits = outages.loc[outages["islanded_buses"] != "", ["outage", "islanded_buses"]]
    _section(
        "Islanding",
        [f"{id_} cuts off bus{'es' * (',' in buses)} {buses}" for id_, buses in splits.to_numpy()],
    )
    print(f"Report: {result.report}")
    print(f"To simulate the worst: rhc study {shlex.quote(str(result.variants))}")


def _nearest(outage: Any) -> str:
    """An outage with its nearest margin."""
    voltage, nadir = outage["voltage"], outage["nadir"]
    effects = {
        "loading": f"{outage['line'] or outage['emergency_line']} at {outage['loading']:.1%}",
        "frequency": f"down to {nadir:.2f} Hz" if nadir else "a blackout",
        "voltage": f"bus {outage['voltage_bus']} at {voltage:.3f} pu" if voltage else "no solution",
        "angle": f"to be cleared in {outage['clearing_ms']:.0f} ms",
    }
    return f"{outage['kind']} {outage['outage']}: {effects[outage['nearest']]}"


def _in_brief(finding: Any) -> str:
    """Its value and place, or its detail if it has neither."""
    value = f"{finding['value']} {finding['measure']}".strip()
    return ": ".join(filter(None, (value, finding["place"]))) or str(finding["detail"])


def _table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        print("  ".join(("", *map(str.ljust, cells, widths))).rstrip())


def _section(title: str, rows: Sequence[str]) -> None:
    if rows:
        print(f"{title}:", *(f"  {row}" for row in rows), sep="\n")


def _print_json(value: object) -> None:
    from sim.results.text_files import to_json

    print(to_json(value))
