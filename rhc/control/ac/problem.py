"""One island's problem on the AC network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats
from rhc.control.protocol import Problem
from rhc.risk.ac.model import AcAssessment, AcRiskModel, Margins


@dataclass(eq=False, kw_only=True)
class AcProblem(Problem):
    """`assess` takes the voltage setpoints that are in force, and `assess_at` any others."""

    risk: AcRiskModel
    sets_voltages: bool
    """Whether the setpoints are to be chosen. If not, they are the case's own."""
    own: Floats
    """The MW by unit that the case itself has."""
    margins: Margins | None = None
    """The last horizon's margins for risk, if there was one."""

    def assess(self, dispatch: ArrayLike) -> AcAssessment:
        return self.assess_at(np.asarray(dispatch, np.float64), self.risk.setpoints)

    def assess_at(
        self, dispatch: Floats, setpoints: Floats, start: Floats | None = None
    ) -> AcAssessment:
        """``start`` is θ and V by bus, near the solution."""
        recent = [known for known in self._recent if isinstance(known, AcAssessment)]
        for known in recent:
            same = np.array_equal(known.setpoints, setpoints, equal_nan=True)
            if same and known.model is self.risk and np.array_equal(known.dispatch, dispatch):
                return known
        self.evaluations += 1
        if start is None:
            start = recent[-1].point.state if recent else self.risk.start
        self._recent.append(assessment := self.risk.assess_at(dispatch, setpoints, start))
        return assessment
