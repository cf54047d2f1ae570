"""One island's problem on the AC network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rhc.arrays import Floats
from rhc.control.protocol import Problem
from rhc.risk.ac.model import AcAssessment, AcRiskModel, Margins

LOSS_LEEWAY = 0.25
"""The share by which other voltages, or another dispatch, are expected to change the losses."""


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

    def balanced(self, dispatch: Floats, voltages: Floats | None) -> Floats:
        """It has to meet the load. It may pay for the losses at the start, its own, or neither."""
        total, risk = float(dispatch.sum()), self.risk
        dispatch, ends = dispatch.clip(self.lower, self.upper), [self.demand, risk.case.demand]

        def is_between() -> bool:
            return min(ends) - self.rounding <= total <= max(ends) + self.rounding

        if not is_between():
            setpoints = voltages if voltages is not None and self.sets_voltages else risk.setpoints
            if flow := risk.power_flow(dispatch, setpoints, risk.start):
                ends.append(risk.case.demand + (1 + LOSS_LEEWAY) * float(flow.point.losses.sum()))
        return dispatch if is_between() else super().balanced(dispatch, voltages)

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
