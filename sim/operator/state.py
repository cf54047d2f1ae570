"""What one decision hands to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field, is_dataclass
from typing import Any, Self

import numpy as np

from rhc.arrays import Floats
from rhc.control.horizon import WarmStart
from rhc.control.island import Memory
from rhc.schedule.fleet import Fleet
from rhc.schedule.status import UnitStatus
from rhc.security.corrections import Corrections, VoltageCuts
from rhc.security.margins import OutageSurvey
from sim.operator.periods import LineMargins, Seen


@dataclass(frozen=True, eq=False, kw_only=True)
class OperatorState:
    status: UnitStatus
    dispatch: Floats | None = None
    """The last setpoints in MW, with NaN for a unit that was not running. None before the first."""
    memory: Memory = field(default_factory=dict)
    """The controller's own arrays."""
    lines: LineMargins | None = None
    schedule: Mapping[str, Any] = field(default_factory=dict)
    """The scheduler's plan and roster, as ``warm`` is the basis of its last window."""
    warm: Mapping[str, Any] = field(default_factory=dict)
    ac: WarmStart | None = None
    """The last AC power flow."""
    survey: OutageSurvey | None = None
    corrections: Corrections | None = None

    @classmethod
    def of(cls, arrays: Mapping[str, Any], fleet: Fleet) -> Self:
        """From a checkpoint's named arrays, of which there are none before the first horizon."""
        if not arrays:
            return cls(status=UnitStatus.stated(fleet))
        on = arrays["committed"]
        return cls(
            status=UnitStatus(
                on=on,
                hours=arrays["hours"],
                known=np.ones_like(on),
                mw=arrays["dispatch"],
                held=arrays["held"],
            ),
            dispatch=arrays["dispatch"],
            memory=arrays["memory"],
            lines=LineMargins(**arrays["lines"]) if "lines" in arrays else None,
            schedule=arrays["schedule"],
            warm=arrays["warm"],
            ac=WarmStart(**arrays["ac"]) if "ac" in arrays else None,
            survey=OutageSurvey(**arrays["survey"]) if "survey" in arrays else None,
            corrections=_corrections(**arrays["corrections"]) if "corrections" in arrays else None,
        )

    def seen(self, lines: LineMargins) -> Seen:
        return Seen(lines, self.corrections, float(self.warm.get("calibration", 1.0)))

    def arrays(self) -> dict[str, Any]:
        status = {"committed": self.status.on, "hours": self.status.hours, "held": self.status.held}
        optional = {name: getattr(self, name) for name in ("lines", "ac", "survey", "corrections")}
        kept = {name: getattr(self, name) for name in ("dispatch", "memory", "schedule", "warm")}
        return kept | status | {name: _stated(each) for name, each in optional.items() if each}


def _stated(value: object) -> dict[str, Any]:
    stated = {name: each for name, each in vars(value).items() if each is not None}
    return {name: _stated(each) if is_dataclass(each) else each for name, each in stated.items()}


def _corrections(cuts: Mapping[str, Any] | None = None, **arrays: Any) -> Corrections:
    return Corrections(**arrays, cuts=VoltageCuts(**cuts) if cuts else None)
