"""``--event``: events on top of a scenario's own, which ``--set event=…`` would replace."""

import tomllib
from collections.abc import Sequence
from typing import Any

from sim.errors import ScenarioError
from sim.scenario.scenario import Overrides, Scenario

_EXAMPLE = """--event '{at="18:02", trip_line="2-4"}'"""


def with_events(scenario: str, overrides: Overrides, texts: Sequence[str]) -> Overrides:
    """The overrides, with the whole list of events. One that is there already is not repeated."""
    if not (added := [*map(_parse, texts)]):
        return overrides
    events = Scenario.load(scenario, overrides).settings.event
    own = [event.model_dump(exclude_unset=True, by_alias=True) for event in events]
    return {**overrides, "event": own + [event for event in added if event not in own]}


def _parse(text: str) -> dict[str, Any]:
    try:
        event = tomllib.loads(f"event = {text}")["event"]
    except (ValueError, RecursionError):
        event = None
    if not isinstance(event, dict):
        raise ScenarioError(f"--event {text} is not a table of TOML; write it like {_EXAMPLE}")
    return event
