import logging
import sys
from dataclasses import dataclass

import pytest

from sim.cli import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def rhc(monkeypatch, capsys):
    """The command, in this process. An error that it would show as a traceback is raised."""
    for name in ("handlers", "propagate", "level"):
        monkeypatch.setattr(logging.getLogger("sim"), name, getattr(logging.getLogger("sim"), name))

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["rhc", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return call
