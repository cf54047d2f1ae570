"""Tables in, HTML out: one offline page and one plain sentence for a run, a study or a screen."""

from reports.run.page import run_page
from reports.run.verdict import verdict

__all__ = ["run_page", "verdict"]
