"""Settings for the tests that run Django inside the test process."""

from pathlib import Path

from tests.support.processes import ON_POSTGRESQL
from web.databases import database
from web.settings import *  # noqa: F403

SECRET_KEY = "only for tests"
UVAHA_HOME = None  # each test gets its own from the `keys` fixture
UVAHA_BROKER_URLS = []
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
if ON_POSTGRESQL:
    # Each test is one long transaction. The port is filled in once the server runs.
    _URL = "postgresql://uvaha@127.0.0.1/postgres?options=-cidle_in_transaction_session_timeout%3D0"
    DATABASES = {"default": database(_URL, Path())}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
