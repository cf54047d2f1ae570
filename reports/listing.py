"""Tables for the page. ``listing.js`` sorts them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from math import isfinite

from reports.words import ABSENT


@dataclass(frozen=True)
class Cell:
    text: str
    key: float | None = None
    """What it sorts by, if not its text."""
    alarming: bool = False
    note: str = ""
    """Shown small, under the text."""
    link: str = ""
    """The page that the text leads to, as a relative path."""
    links: Sequence[tuple[str, str]] = ()
    """More pages, each as its text and its relative path."""
    at: datetime | None = None
    """The moment that the text leads to, in the run's page: this one, or that of ``link``."""
    proofs: Sequence[Mapping[str, str]] = ()
    """What choosing its row offers to simulate, as ``proof.js`` takes it."""


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[Cell]
    kind: str = "name"
    """``name``, ``number`` (aligned right) or ``prose`` (given room to wrap)."""


@dataclass(frozen=True, kw_only=True)
class Listing:
    name: str
    """Its id in the page."""
    title: str
    caption: str = ""
    columns: Sequence[Column]
    sortable: bool = True
    printed: int = 40
    """The most rows on paper."""
    shown: int | None = None
    """The most rows on the screen. One beyond them appears when its name is typed."""

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    @property
    def has_proofs(self) -> bool:
        return any(cell.proofs for cell in self.columns[0].cells)

    @property
    def rows(self) -> Iterator[tuple[Cell, ...]]:
        return zip(*(column.cells for column in self.columns), strict=True)


def text_column(heading: str, texts: Iterable[str]) -> Column:
    return Column(heading, [Cell(text) for text in texts])


def prose_column(heading: str, texts: Iterable[str]) -> Column:
    return Column(heading, [Cell(text) for text in texts], "prose")


def number_column(
    heading: str,
    values: Iterable[float],
    spell: Callable[[float], str],
    alarming: Callable[[float], bool] = lambda _: False,
) -> Column:
    cells = [Cell(spell(value), sort_key(value), bool(alarming(value))) for value in values]
    return Column(heading, cells, "number")


def without_empty(columns: Iterable[Column]) -> list[Column]:
    return [column for column in columns if any(cell.text != ABSENT for cell in column.cells)]


def sort_key(value: float) -> float | None:
    return float(f"{value:.10g}") if isfinite(value) else None
