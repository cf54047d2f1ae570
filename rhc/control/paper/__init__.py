"""The algorithms of Wang, Xi, Cheng, Lin and van Schuppen, in the order of their paper.

>>> from rhc.control import paper
>>> round(paper.two_step(paper.example(), [23, 19, 24]).value, 4)
1.0244
"""

from rhc.control.paper.controller import Paper
from rhc.control.paper.descent import Backtracking, steepest_descent
from rhc.control.paper.directions import linear_programme, subgradient_search
from rhc.control.paper.domain import Domain
from rhc.control.paper.method import two_step
from rhc.control.paper.objective import Objective
from rhc.control.paper.point import Case, Point, Tolerances
from rhc.control.paper.published import example
from rhc.control.paper.result import Result, Stage, Stop
from rhc.control.paper.subgradient import projected_subgradient

__all__ = [
    "Backtracking",
    "Case",
    "Domain",
    "Objective",
    "Paper",
    "Point",
    "Result",
    "Stage",
    "Stop",
    "Tolerances",
    "example",
    "linear_programme",
    "projected_subgradient",
    "steepest_descent",
    "subgradient_search",
    "two_step",
]
