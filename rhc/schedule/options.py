"""What the scheduler is asked to do. This module imports no solver."""

from dataclasses import dataclass
from typing import Literal

from rhc.security.criteria import KEPT, chosen


@dataclass(frozen=True, kw_only=True)
class Operation:
    """The keys of ``[operation]``, resolved. The defaults ask for nothing."""

    commit: bool = False
    """Whether the scheduler chooses which units run."""
    replan_hours: float = 4.0
    """How often the plan is made again, besides at midnight and after a surprise; 0 for never."""
    look_ahead_minutes: float = 0.0
    """How far the window reaches beyond the current horizon."""
    storage: bool = False
    fast_starts: bool = False
    reserve: float | Literal["grid", "largest_unit"] = 0.0
    """The spinning reserve to hold: MW, the grid's own requirement, or the largest unit."""
    reserve_down: float | Literal["grid"] = 0.0
    links: bool = False
    """Whether any HVDC link is dispatched."""
    security: tuple[str, ...] | str = "none"
    """The failures to withstand, as ``margins`` are those to report: a word, or several."""
    margins: tuple[str, ...] | str = "all"
    frequency_limit: float | None = None
    """Hz below nominal. None goes by the first stage of load shedding."""
    rocof_limit: float = 1.0
    voltage_margin: float = 0.05
    clearing_ms: float = 100.0
    lost_load_cost: float = 10_000.0
    """The cost of a MWh of lost load."""
    voltage_control: Literal["optimal", "case"] | None = None
    """Whether the AC plant's setpoints are chosen or the case's. None goes by the controller."""

    @classmethod
    def automatic(cls) -> "Operation":
        """The defaults under ``generation.commitment = "auto"``."""
        return cls(
            commit=True,
            look_ahead_minutes=60.0,
            storage=True,
            fast_starts=True,
            reserve="grid",
            reserve_down="grid",
        )

    @property
    def scheduled(self) -> bool:
        """Whether there is work for the scheduler. It alone keeps the frequency secure."""
        wanted = self.commit, self.look_ahead_minutes, self.storage, self.fast_starts, self.links
        return any((*wanted, self.reserve, self.reserve_down)) or "frequency" in chosen(
            self.security, KEPT
        )
