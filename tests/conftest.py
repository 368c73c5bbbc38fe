import os
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data, which lies beside the checkout and never in it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the reference data in ../shared/data (see docs/development.md)")
    return SHARED_DATA


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("UVAHA_NO_SKIPS") and reporter.stats.get("skipped"):
        reporter.write_line("\nUVAHA_NO_SKIPS is set, so a skipped test fails the run.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
