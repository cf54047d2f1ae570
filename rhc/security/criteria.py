"""Which failures a dispatch is judged against, and which of them it has to withstand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from rhc.arrays import Mask

Kept = Literal["n-1", "units", "frequency", "voltage"]
"""The words of ``operation.security``."""
Reported = Literal[Kept, "angle"]
"""The words of ``operation.margins``."""
KEPT: tuple[Kept, ...] = get_args(Kept)
REPORTED: tuple[Reported, ...] = get_args(Reported)

OUTAGE_ALLOWANCE = 0.05
"""Per unit by which a voltage may leave its band after an outage."""
LONGEST_CLEARING = 1.0
"""Seconds. No protection is slower, so no longer fault is tried."""
LARGEST_GROWTH = 9.0
"""The search for a collapse ends once the load has grown by this share."""
ROUNDING = 5e-4
"""A limit that is passed by less than this share, or per unit, would be named as just met."""


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """The defaults ask for nothing. Whatever is kept is also reported."""

    kept: tuple[Reported, ...] = ()
    reported: tuple[Reported, ...] = ()
    shedding_hertz: float = 0.7
    """How far below nominal the first stage of load shedding acts."""
    frequency_limit: float = 0.63
    """The fall in Hz that a secure dispatch keeps to, as ``rocof_limit`` is in Hz/s."""
    rocof_limit: float = 1.0
    voltage_margin: float = 0.05
    """The share by which a secure dispatch lets the load grow before the voltage collapses."""
    clearing_seconds: float = 0.1
    """How long protection takes to clear a fault."""

    @property
    def keeps_flows(self) -> bool:
        """Whether the lines have to stay within their emergency ratings after some outage."""
        return "n-1" in self.kept or "units" in self.kept

    def keeps(self, is_line: Mask) -> Mask:
        """Whether they have to after each of some outages, of a line or else of a unit or link."""
        return np.where(is_line, "n-1" in self.kept, "units" in self.kept)


def chosen(words: str | Sequence[str], among: Sequence[Reported]) -> tuple[Reported, ...]:
    """What a word or a list of them asks for, in the usual order."""
    given = {words} if isinstance(words, str) else set(words)
    return tuple(word for word in among if given & {word, "all"})
