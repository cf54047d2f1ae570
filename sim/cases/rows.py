"""The rows of a grid's table, each of which knows its place in the file."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from profiles.reading.table import Table
from rhc.errors import GridError
from sim.cases.machine_table import read_numbers


class _Columns:
    """A table's columns, each converted once. One that it lacks is blank."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.has = cache(table.has)
        self.text = cache(self._text)
        self.numbers = cache(self._numbers)

    def _text(self, name: str) -> Sequence[str]:
        return self._table.text(name) if self.has(name) else [""] * len(self._table.rows)

    def _numbers(self, name: str) -> Sequence[float]:
        if not self.has(name):
            return [math.nan] * len(self._table.rows)
        return read_numbers(self._table, name)


@dataclass(frozen=True)
class Row:
    where: str
    columns: _Columns
    index: int

    def text(self, name: str) -> str:
        return self.columns.text(name)[self.index]

    def id(self, name: str) -> str:
        if not (text := self.text(name)):
            raise GridError(f"{self.where}: {name} is blank; fill it in")
        return without_decimals(text)

    def has(self, name: str) -> bool:
        return not math.isnan(self.columns.numbers(name)[self.index])

    def number(self, name: str, default: float | None = None) -> float:
        if self.has(name):
            return self.columns.numbers(name)[self.index]
        if default is None:
            raise GridError(f"{self.where}: {name} is blank or not a number; fill it in")
        return default


def rows_of(table: Table) -> Iterator[Row]:
    columns = _Columns(table)
    for index, line in enumerate(table.rows):
        yield Row(f"{table.source.name}, line {line}", columns, index)


def without_decimals(text: str) -> str:
    """pandas and spreadsheets may write the id 101 as 101.0."""
    return found[1] if (found := re.fullmatch(r"(\d+)[.,]0{1,2}", text)) else text
