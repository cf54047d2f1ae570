"""Tables in, HTML out: one offline page and one plain sentence for a run, a study or a screen."""

from reports.paper.page import paper_page
from reports.run.page import run_page
from reports.run.verdict import verdict
from reports.screen.page import screen_page
from reports.screen.verdict import screen_verdict
from reports.study.page import study_page
from reports.study.verdict import study_verdict

__all__ = [
    "paper_page",
    "run_page",
    "screen_page",
    "screen_verdict",
    "study_page",
    "study_verdict",
    "verdict",
]
