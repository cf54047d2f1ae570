"""What the tests need from outside the repository, the command, and the rule on skips."""

import logging
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from sim.cli import main

NO_DATA = "RHC_TEST_DATA does not name a folder of public grids and load files"
NO_BROWSER = "Chromium is not on PATH"
NO_FIREFOX = "Firefox is not installed"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# What a command prints must not depend on which test is the first to need a kernel.
logging.getLogger("rhc.compiling").disabled = True


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    import scipy.linalg  # noqa: F401 - the limit only reaches libraries that are loaded

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public grids and load files."""
    folder = os.environ.get("RHC_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip(NO_DATA)
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def browser():
    """The system's Chromium, headless."""
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip(NO_BROWSER)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable)
        yield chromium
        chromium.close()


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
    monkeypatch.setattr(logging.getLogger("sim.routine"), "disabled", False)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["rhc", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return call


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Only absent data or an absent browser excuses a test."""
    report = yield
    excuses = NO_DATA, NO_BROWSER, NO_FIREFOX
    if report.skipped and not any(why in str(report.longrepr) for why in excuses):
        report.outcome = "failed"
        report.longrepr = f"a skip counts as a failure: {report.longrepr}"
    return report
