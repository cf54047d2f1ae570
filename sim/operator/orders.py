"""What the scheduler hands to the operator for one horizon."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rhc.arrays import Floats, Mask
from rhc.schedule.look_ahead import Window
from rhc.schedule.status import Trajectories, UnitStatus
from rhc.schedule.surplus import Relief


@dataclass(frozen=True, eq=False, kw_only=True)
class Orders:
    status: UnitStatus
    """How the units stand when the horizon begins, as ``energy`` is each store's MWh then."""
    energy: Floats
    committed: Mask
    planned: Mask
    """The units that the commitment itself has on, without any fast start."""
    keeps_minima: bool
    """False where minimum outputs may be relaxed, since nothing chose which units run."""
    trajectories: Trajectories
    window: Window | None = None
    """The periods to look ahead over, where there is anything to schedule."""
    relief: Relief | None = None
    """None unless something is done about a surplus."""
    for_lines: Mask | None = None
    """The fast starts that are for a line or for security, and not for capacity."""
    replanned: str = ""
    """Why a plan was made in this horizon, if one was."""
    storage_price: Floats | None = None
    """What each store's MWh is worth, for the whole run."""
    notes: tuple[str, ...] = ()
    state: Mapping[str, Any] = field(default_factory=dict)
