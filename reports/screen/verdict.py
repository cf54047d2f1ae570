"""A screen in one sentence."""

from reports import words
from reports.tables import ScreenTables


def screen_verdict(tables: ScreenTables) -> str:
    """The first sentence of the screen's page, as plain text."""
    outages = tables.outages
    if outages.empty or tables.skipped == tables.horizons:
        return "No horizon had flows to screen, so no outage was assessed."
    clauses = [_overloads(tables)]
    if islanding := (outages["islanded_buses"] != "").sum():
        clauses.append(f"{words.count(islanding, 'outage')} would split the grid")
    if already := len(tables.base_violations):
        verb = "was" if already == 1 else "were"
        clauses.append(f"{words.count(already, 'line')} {verb} overloaded with no outage")
    if tables.skipped:
        clauses.append(f"{tables.skipped:,} of {tables.horizons:,} horizons could not be screened")
    return words.sentence("; ".join(clauses))


def _overloads(tables: ScreenTables) -> str:
    outages = tables.outages
    known = outages.dropna(subset="loading")
    if known.empty:
        return f"none of {words.count(len(outages), 'outage')} has a loading to judge"
    worst = known.iloc[int(known["loading"].argmax())]
    case = (
        f"losing {worst['kind']} {worst['outage']} loads line {worst['line']} "
        f"to {words.percent(worst['loading'])}"
    )
    if new := (outages["new_violations"] > 0).sum():
        return (
            f"{new:,} of {len(outages):,} single outages would overload a line (at worst, {case})"
        )
    assessed = words.count(len(known), "outage")
    return f"none of the {assessed} assessed would newly overload a line (at worst, {case})"
