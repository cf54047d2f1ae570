"""What a first run says while it compiles. Its controller has a kernel that is new in each test."""

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.sim.support import write

CONTROLLER = """
from rhc.compiling import compiled, inlined

@inlined
def half():
    return 0.5

@compiled
def whole():
    return half() + half()

class Same:
    def decide(self, problem):
        return problem.start * whole()
"""
SCENARIO = '[grid]\ncase = "two-rings"\n[time]\nhours = 0.1\n[control]\nmethod = "same:Same"'
RHC = sys.executable, "-m", "sim.cli"
RUN = *RHC, "run", "mine.toml", "--out", "out", "--force"
STUDY = *RHC, "study", "mine.toml", "--replicas", "2", "--workers", "2"
ONCE = "only once for this installation"


@pytest.fixture(autouse=True)
def _scenario():
    write("same.py", CONTROLLER)
    write("mine.toml", SCENARIO)


def piped(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr


def on_a_terminal(*command):
    ours, theirs = pty.openpty()
    environment, shown = os.environ | {"TERM": "xterm", "COLUMNS": "200"}, b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        with suppress(OSError):  # how Linux ends a terminal
            while more := os.read(ours, 65536):
                shown += more
    os.close(ours)
    assert process.returncode == 0, shown
    return re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", shown.decode())


def test_a_pipe_gets_one_line_and_a_later_run_none():
    [line] = [line for line in piped(*RUN).splitlines() if "ompil" in line]
    assert line.startswith("note: ")
    assert ONCE in line
    assert "ompil" not in piped(*RUN)


@pytest.mark.parametrize("command", [RUN, STUDY], ids=["run", "study"])
def test_a_terminal_is_told_once_and_sees_a_count_rise(command):
    shown = on_a_terminal(*command)
    assert shown.count(ONCE) == 1
    counts = [int(count) for count in re.findall(r"Compiling functions\D*(\d+)/\?", shown)]
    assert counts == sorted(counts)
    assert counts[-1] >= counts[0] + 2


def test_python_prints_nothing_unless_it_is_asked_to():
    assert "ompil" not in on_a_terminal(sys.executable, "-c", "import sim; sim.run('mine.toml')")
