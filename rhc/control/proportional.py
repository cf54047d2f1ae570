"""The plain baseline."""

from rhc.control.protocol import Decision, Problem


class Proportional:
    """Runs every generator at the same share of its capacity, and ignores the lines."""

    def decide(self, problem: Problem) -> Decision:
        return Decision(problem.proportional())
