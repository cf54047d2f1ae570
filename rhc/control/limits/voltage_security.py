"""Voltages after an outage, and the distance to collapse, by their linear estimates."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rhc.arrays import Floats
from rhc.control.horizon import Horizon
from rhc.control.limits.protocol import Limit
from rhc.control.limits.rows import LimitRows
from rhc.grid.model import BASE_MVA
from rhc.grid.network import Network
from rhc.risk.model import Assessment
from rhc.security.corrections import VoltageCuts

if TYPE_CHECKING:  # numba is slow to import
    from rhc.risk.ac.model import AcAssessment

# For each Mvar at the weak bus. A smaller slope would only fill the programme.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class VoltageSecurity(Limit):
    """Keeps Mvar in hand at each weak bus. A row is 1 less those, over ``BASE_MVA``."""

    penalty = 500.0
    in_utilisation = False

    names: NDArray[np.object_]
    constant: Floats
    on_dispatch: sparse.csr_array
    on_buses: sparse.csr_array

    @classmethod
    def of(cls, horizon: Horizon, network: Network, cuts: VoltageCuts) -> Self:
        own, units = np.isin(cuts.bus, network.buses), horizon.units_in(network)
        mvar = cuts.constant + cuts.on_running @ horizon.running + cuts.on_load @ horizon.load
        mvar -= cuts.at_setpoints + cuts.cushion
        on_output = cuts.on_output[own][:, units]
        names = [f"voltage at bus {horizon.grid.buses.ids[bus]}" for bus in cuts.bus[own]]
        return cls(
            np.array(names, np.object_),
            1 - mvar[own] / BASE_MVA,
            sparse.csr_array(-on_output * (abs(on_output) > _NEGLIGIBLE) / BASE_MVA),
            sparse.csr_array(-cuts.on_setpoint[own][:, network.buses] / BASE_MVA),
        )

    def rows(self, assessment: Assessment) -> LimitRows:
        voltage, count = cast("AcAssessment", assessment).point.voltage, len(self.names)
        return LimitRows(
            values=self.constant + self.on_dispatch @ assessment.output + self.on_buses @ voltage,
            names=self.names,
            mw=np.full(count, BASE_MVA),
            lines=np.empty((count, 0), np.intp),
            on_mean=np.empty((count, 0)),
            on_spread=np.empty((count, 0)),
            curved=np.zeros(count, np.bool_),
            on_dispatch=self.on_dispatch,
            on_buses=self.on_buses,
        )

    def describe(self, assessment: Assessment) -> str:
        """Nothing, since the outages that are solved for the result say what was kept."""
        return ""
