def tilted(problem, tilt):
    return problem.nearest(problem.proportional() * [1 + tilt, 1 - tilt])
