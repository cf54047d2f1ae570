"""Telling the user what is going on, on standard error."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

_Item = TypeVar("_Item")

notes = logging.getLogger("sim")
"""What was assumed is logged as information, and what went wrong as warnings."""
routine_notes = logging.getLogger("sim.routine")
"""The notes on defaults, which the command prints only with ``--verbose``."""
compiling = logging.getLogger("rhc.compiling")
"""Where `rhc.compiling` logs each function that it begins, and each kernel that is finished."""


class _Display:
    """Rows on the terminal, which has room for only one live display."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bars: Any = None

    @property
    def is_live(self) -> bool:
        return self._bars is not None

    def refresh(self) -> None:
        with self._lock:
            if self._bars is not None:
                self._bars.refresh()

    @contextmanager
    def row(self, label: str, done: int, total: int | None) -> Iterator[Callable[[int], None]]:
        from rich import progress
        from rich.console import Console

        with self._lock:
            if self._bars is None:
                counts = progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
                columns = "{task.description}", progress.BarColumn(), *counts
                self._bars = progress.Progress(
                    *columns, console=Console(stderr=True), transient=True
                )
                self._bars.start()
            bars, task = self._bars, self._bars.add_task(label, total=total, completed=done)
        try:
            yield lambda count: bars.advance(task, count)
        finally:
            with self._lock:
                if len(bars.tasks) == 1:
                    bars.stop()
                    self._bars = None
                bars.remove_task(task)


class _Compiling(logging.Handler):
    """Says once that kernels are being compiled, and counts their functions in a row."""

    def __init__(self) -> None:
        super().__init__()
        self.always_shown = False
        self._functions, self._busy = 0, set[int | None]()
        self._row = ExitStack()
        self._advance: Callable[[int], None] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "finished", False):
            self._busy.discard(record.process)
            if not self._busy:
                self.hide()
            return
        if not self._functions:
            notes.info(
                "Compiling the kernels that this needs, which can take half a minute. "
                "That is done only once for this installation."
            )
        if self._advance is None and (self.always_shown or _display.is_live):
            row = _display.row("Compiling functions", self._functions, None)
            self._advance = self._row.enter_context(row)
        self._functions += 1
        self._busy.add(record.process)
        if self._advance:
            self._advance(1)
            _display.refresh()  # the row may be gone before the display's own timer is next due

    def hide(self) -> None:
        self._busy.clear()
        self._advance = None
        self._row.close()


_display, _compiling = _Display(), _Compiling()
compiling.handlers, compiling.propagate = [_compiling], False
compiling.setLevel(logging.DEBUG)


def show_compiling(*, always: bool) -> None:
    """Whether compiling has its row even while no other bar is shown."""
    _compiling.always_shown = always


@contextmanager
def progress_bar(
    label: str, done: int, total: int, *, shown: bool
) -> Iterator[Callable[[int], None]]:
    """Gives the function that counts some more as done."""
    if not shown:
        yield lambda _: None
        return
    with _display.row(label, done, total) as advance:
        try:
            yield advance
        finally:
            _compiling.hide()  # a worker that was stopped never says that it has finished


def counted(items: Iterable[_Item], advance: Callable[[int], None]) -> Iterator[_Item]:
    """The items, each of which counts as done once the next is asked for."""
    for item in items:
        yield item
        advance(1)
