from shares import tilted

import rhc


class Counting:
    def decide(self, problem):
        count = problem.memory["count"] = problem.memory.get("count", 0) + 1
        return rhc.Decision(tilted(problem, count / 20), note=f"Call {count:.0f}.")
