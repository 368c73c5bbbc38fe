"""A home with a database file, in this process, since a backup cannot read a test's transaction."""

import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from django.db import DEFAULT_DB_ALIAS

from control.fleet.keys import create_keys, load_keys
from web.recovery import rows


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory, django_db_blocker):
    file = tmp_path_factory.mktemp("empty") / "uvaha.db"
    with django_db_blocker.unblock(), rows.opened(file, DEFAULT_DB_ALIAS):
        rows.migrate()
    return file


@pytest.fixture
def move_to(settings, django_db_blocker):
    """Makes a folder the home, as if on another machine."""
    with django_db_blocker.unblock(), ExitStack() as stack:

        def move_to(home: Path):
            home.mkdir(mode=0o700, exist_ok=True)
            settings.UVAHA_HOME = home
            stack.enter_context(rows.opened(home / "uvaha.db", DEFAULT_DB_ALIAS))
            return home

        yield move_to


@pytest.fixture
def home(tmp_path, empty_database, move_to):
    (tmp_path / "home").mkdir(mode=0o700)
    shutil.copy(empty_database, tmp_path / "home")
    return move_to(tmp_path / "home")


@pytest.fixture
def keys(home):
    """In place of the usual one, so that `network` and `plant` run on the file."""
    create_keys()
    return load_keys()
