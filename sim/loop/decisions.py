"""Decisions by all that they read, so that none is worked out twice."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from rhc.control.observation import Observation
from sim.loop.operator import Setpoints, Situation
from sim.store.documents import pack

Decide: TypeAlias = Callable[[Situation], Setpoints]


class Decisions:
    """Those of one horizon. One that read the observation depends on noise, and is not kept."""

    def __init__(self) -> None:
        self._known: dict[bytes, Setpoints] = {}

    def get(self, situation: Situation, decide: Decide) -> Setpoints:
        if any(each.expected.index != situation.index for each in self._known.values()):
            self._known.clear()
        if (key := pack(situation.shared)) in self._known:
            return self._known[key]
        observed = False

        def observe() -> Observation | None:
            nonlocal observed
            observed = True
            return situation.observe()

        setpoints = decide(replace(situation, observe=observe))
        if not observed:
            self._known[key] = setpoints
        return setpoints

    def anticipate(self, likely: Callable[[], Situation], decide: Decide) -> None:
        """If things turn out otherwise, or this fails, the decision is simply not found."""
        with suppress(Exception):
            self.get(likely(), decide)
