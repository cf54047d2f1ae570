"""What a kind of limit has to say for itself, so that any controller can keep it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from rhc.arrays import Complexes, Floats
from rhc.control.limits.rows import LimitRows
from rhc.risk.model import Assessment


class Limit(ABC):
    """A limit on one island's dispatch. It is immutable, so several searches may share it."""

    penalty: float = np.inf
    """The least that a MWh beyond a soft limit weighs, in money. It is infinite for a hard limit.

    Where not every limit can be kept, the hard ones come first. The rows of a soft limit that have
    the same name pay for the worst of them alone, and so need the same ``mw``.
    """
    always_noted: bool = True
    """Whether a breach is noted under every controller, or only by one that promises to keep it."""
    in_utilisation: bool = True
    """Whether ``safest`` minimises it. If not, any controller's breach of it is ``over_limit``."""

    @abstractmethod
    def rows(self, assessment: Assessment) -> LimitRows:
        """The values and slopes at this dispatch. Every dispatch has the same rows, in order."""

    @abstractmethod
    def describe(self, assessment: Assessment) -> str:
        """A sentence that names what this dispatch breaks, or "" if it keeps the limit."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A dispatch that a search has reached or foresees, with its flows and margins in MW."""

    dispatch: Floats
    flow: Floats | Complexes
    """On the AC network, with the Mvar as its imaginary part."""
    margin: Floats
    shift: Floats
    """The flows that a redispatch in no special direction adds. No dispatch can help a row that
    this leaves alone, and in view it would only mask the others."""
    absorbed: Complexes | None = None
    """On the AC network, the MW + i Mvar that each line absorbs."""


class LazyLimit(Limit):
    """A limit with too many rows to form. ``rows`` gives those that have come into view."""

    @abstractmethod
    def watching(self, candidate: Candidate, level: float | None) -> Self:
        """This limit with the rows appended that are beyond ``level``, or itself if none is new.

        With no level, it appends the one worst row.
        """


def breaches(limits: Iterable[Limit], assessment: Assessment) -> list[str]:
    """The description of each of these limits that a dispatch breaks."""
    return [note for limit in limits if (note := limit.describe(assessment))]
