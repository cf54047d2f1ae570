"""The controller that follows the user's own plan."""

import numpy as np

from rhc.balance import spread
from rhc.control.protocol import Decision, Problem


class Schedule:
    """Follows the plan within the bounds, and shares the gap to the forecast by room to spare.

    A generator that the plan leaves out is planned at its lowest output.
    """

    needs = ("schedule",)

    def decide(self, problem: Problem) -> Decision:
        lower, upper = problem.lower, problem.upper
        planned = np.clip(np.nan_to_num(problem.schedule), lower, upper)
        room = upper - planned if planned.sum() < problem.demand else planned - lower
        return Decision(spread(planned, room, lower, upper, problem.demand))
