import os
from contextlib import closing
from pathlib import Path

import pytest
from django.conf import settings

from tests.support.browser import chromium, watched_page
from tests.support.field import Field
from tests.support.postgresql import shared_postgres
from tests.support.processes import ON_POSTGRESQL, Installation
from tests.support.studies import Town
from web.garbage import collect_less

collect_less()

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data, which lies beside the checkout and never in it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the reference data in ../shared/data (see docs/development.md)")
    return SHARED_DATA


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    if ON_POSTGRESQL:
        settings.DATABASES["default"]["PORT"] = shared_postgres().port


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "town")


@pytest.fixture
def uvaha(tmp_path):
    with Installation(tmp_path) as installation:
        yield installation


@pytest.fixture
def field(tmp_path):
    with closing(Field(tmp_path)) as field:
        yield field


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page


def pytest_collection_modifyitems(items):
    """Files that start servers take longest, so they go first and the quick ones fill the gaps."""
    if ON_POSTGRESQL:
        stored = (item for item in items if {"db", "uvaha"} & set(item.fixturenames))
        items[:] = [item for item in stored if not item.get_closest_marker("one_database")]
    slow = {item.path for item in items if "uvaha" in item.fixturenames}
    items.sort(key=lambda item: item.path not in slow)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("UVAHA_NO_SKIPS") and reporter.stats.get("skipped"):
        reporter.write_line("\nUVAHA_NO_SKIPS is set, so a skipped test fails the run.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
