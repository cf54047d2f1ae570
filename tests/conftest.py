"""What the tests need from outside the repository, and the rule on skips."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

NO_DATA = "RHC_TEST_DATA does not name a folder of public grids and load files"
NO_BROWSER = "Chromium is not on PATH"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Only absent data or an absent browser excuses a test."""
    report = yield
    if report.skipped and not any(why in str(report.longrepr) for why in (NO_DATA, NO_BROWSER)):
        report.outcome = "failed"
        report.longrepr = f"a skip counts as a failure: {report.longrepr}"
    return report
