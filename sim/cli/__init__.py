"""The ``rhc`` command. It imports nothing slow until a job needs it."""

import logging
import os
import sys

from sim.cli.app import app
from sim.errors import RunError, ScenarioError, StoreError
from sim.process import ONE_THREAD, collect_garbage_rarely
from sim.progress import show_compiling

_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 1, 130
_KEPT = " Finished horizons are kept; to go on, repeat the command"
_TO_GO_ON = {"run": f"{_KEPT} with --resume.", "study": f"{_KEPT}.", "search": f"{_KEPT}."}


def main() -> None:
    os.environ.update(ONE_THREAD | dict(os.environ))
    collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    notes = logging.getLogger("sim")
    notes.handlers, notes.propagate = [_Notes()], False
    notes.setLevel(logging.INFO)
    show_compiling(always=sys.stderr.isatty())
    try:
        app(prog_name="rhc")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            print(f"Interrupted.{_TO_GO_ON.get(sys.argv[1], '')}", file=sys.stderr)
        raise
    except (ValueError, RunError, OSError, MemoryError) as error:
        status = _status(error)
        if status is None:
            raise
        print(f"error: {str(error) or 'there is not enough memory'}", file=sys.stderr)
        sys.exit(status)


def _status(error: Exception) -> int | None:
    """None for a fault of ours, whose traceback is worth having."""
    from profiles.errors import ProfileError
    from rhc.errors import GridError

    if isinstance(error, ScenarioError | StoreError | GridError | ProfileError):
        return _BAD_INPUT
    return None if isinstance(error, ValueError) else _FAILED


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "note" if record.levelno <= logging.INFO else "warning"
        print(f"{kind}: {record.getMessage()}", file=sys.stderr)
