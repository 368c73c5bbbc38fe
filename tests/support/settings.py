"""Settings for the tests that run Django inside the test process."""

from web.settings import *  # noqa: F403

SECRET_KEY = "only for tests"
UVAHA_HOME = None  # each test gets its own from the `keys` fixture
UVAHA_BROKER_URLS = []
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
