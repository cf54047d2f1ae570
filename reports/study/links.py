"""Links from the page of a study or a search to the pages of its runs."""

from collections.abc import Iterable

import pandas as pd

from reports import words
from reports.listing import Cell, Column


def run_links(results: pd.DataFrame) -> list[tuple[str, str]]:
    """The name and the page of each run that finished, among some rows of ``results.csv``."""
    finished = results.loc[results["error"] == "", ["replica", "folder"]].to_numpy()
    return [(f"replica {replica}", f"{folder}/report.html") for replica, folder in finished]


def reports_column(variants: Iterable[pd.DataFrame]) -> Column:
    """A cell of links for each variant's rows of ``results.csv``."""
    cells = [Cell("" if links else words.ABSENT, links=links) for links in map(run_links, variants)]
    return Column("Reports", cells, "prose")
