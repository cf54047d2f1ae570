"""The command that repeats a run with one more failure in it. ``proof.js`` spells it alike."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from reports.tables import RunTables

_TRIPS = {
    "line": "trip_line",
    "unit": "trip_generator",
    "generator": "trip_generator",
    "link": "trip_link",
}


class FailureEvent(NamedTuple):
    what: str
    """As in "the loss of line 7-8"."""
    action: str
    """Its event's action, as TOML that a shell's single quotes can hold."""


def proof_command(tables: RunTables, kind: str, element: str, row: int) -> str:
    """The run's own command, with a failure at the start of one horizon.

    ``kind`` is "line", "unit" or "link" for the loss of that element, or "fault" for a fault at
    that bus, which lasts as long as protection takes.
    """
    times = tables.horizons["time"]
    failure = failure_in(tables, kind, element)
    at = event_time(times.iloc[row], times.iloc[0].date())
    return f"{tables.basis.command} --event '{{at=\"{at}\", {failure.action}}}'"


def failure_in(tables: RunTables, kind: str, element: str) -> FailureEvent:
    return fault(element, tables.limits.clearing_ms) if kind == "fault" else loss(kind, element)


def loss(kind: str, element: str) -> FailureEvent:
    return FailureEvent(f"the loss of {kind} {element}", f"{_TRIPS[kind]}={_quoted(element)}")


def fault(bus: str, ms: float, line: str = "") -> FailureEvent:
    """A three-phase fault, and any line that opens to clear it."""
    what, keys = f"a fault of {ms:g} ms at bus {bus}", f"bus={_quoted(bus)}, ms={ms:g}"
    if line:
        what, keys = f"{what} that opens line {line}", f"{keys}, trip_line={_quoted(line)}"
    return FailureEvent(what, f"fault={{{keys}}}")


def event_time(time: pd.Timestamp, first_day: date | None) -> str:
    """The shortest ``event.at`` that can mean no other instant."""
    local = time.tz_localize(None)
    if pd.isna(local.tz_localize(time.tz, ambiguous="NaT")):
        return time.isoformat()
    clock = f"{local:%H:%M:%S}" if local.second else f"{local:%H:%M}"
    return clock if local.date() == first_day else f"{local:%Y-%m-%d}T{clock}"


def _quoted(name: str) -> str:
    """A TOML string with no apostrophe, and nothing that a clipboard or a terminal would alter."""

    def escaped(character: str) -> str:
        if character in '"\\':
            return f"\\{character}"
        if character.isprintable() and character != "'":
            return character
        return f"\\u{code:04x}" if (code := ord(character)) <= 0xFFFF else f"\\U{code:08x}"

    return f'"{"".join(map(escaped, name))}"'
