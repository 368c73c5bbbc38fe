"""Django's settings. Those that an installation may change come from UVAHA_* variables."""

import logging
import os
from importlib.metadata import distribution
from pathlib import Path

from django.utils.functional import SimpleLazyObject

from control import ControlError
from control.links.brokers import split_url
from web.databases import database
from web.home import home, site_secret
from web.site_url import host_of, site_url


def _list(name: str) -> list[str]:
    return os.environ.get(name, "").replace(",", " ").split()


def _files_of(package: str, directory: str) -> Path:
    # As installed apps these packages would be imported by every command, and slow it.
    return Path(str(distribution(package).locate_file(directory)))


def _is_news(record: logging.LogRecord) -> bool:
    return record.getMessage() not in (
        "Service Unavailable: /healthz",
        "Service Unavailable: /api/v1/system-fault",
        "socket.send() raised exception.",  # a browser has left in the middle of a long event
    )


def _niceness() -> int:
    if (given := os.environ.get("UVAHA_JOB_NICENESS") or "19") not in map(str, range(20)):
        raise ControlError("UVAHA_JOB_NICENESS is a whole number from 0 to 19.")
    return int(given)


UVAHA_HOME = home()
UVAHA_SITE_URL = site_url()
UVAHA_BROKER_URLS = _list("UVAHA_BROKER_URLS")
UVAHA_NATS_SERVER = os.environ.get("UVAHA_NATS_SERVER", "")
UVAHA_TLS_CERT = os.environ.get("UVAHA_TLS_CERT", "")
UVAHA_TLS_KEY = os.environ.get("UVAHA_TLS_KEY", "")
UVAHA_TLS_CA = os.environ.get("UVAHA_TLS_CA", "")
UVAHA_SMTP_URL = os.environ.get("UVAHA_SMTP_URL", "")
UVAHA_MAIL_FROM = os.environ.get("UVAHA_MAIL_FROM", "")
UVAHA_FAULT_RELAY = os.environ.get("UVAHA_FAULT_RELAY", "")
UVAHA_CAP_PUBLIC = os.environ.get("UVAHA_CAP_PUBLIC") == "1"
UVAHA_CAP_SENDER = os.environ.get("UVAHA_CAP_SENDER", "")
# No browser asks for these until its user turns the street map on.
UVAHA_TILES_URL = os.environ.get(
    "UVAHA_TILES_URL", "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
)
UVAHA_TILES_CREDIT = os.environ.get("UVAHA_TILES_CREDIT", "© OpenStreetMap contributors")
UVAHA_JOB_NICENESS = _niceness()
for _url in UVAHA_BROKER_URLS:
    split_url(_url)

# Lazy, so that tools can import the settings without creating a home.
SECRET_KEY = SimpleLazyObject(site_secret)
DEBUG = False
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *_list("UVAHA_ALLOWED_HOSTS")]
if UVAHA_SITE_URL:
    ALLOWED_HOSTS.append(host_of(UVAHA_SITE_URL))
    CSRF_TRUSTED_ORIGINS = [UVAHA_SITE_URL]
    SECURE_PROXY_SSL_HEADER = "HTTP_X_FORWARDED_PROTO", "https"
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = True
    SECURE_SSL_REDIRECT, SECURE_SSL_HOST = True, UVAHA_SITE_URL.removeprefix("https://")
    # A client follows a redirect with a GET, and would take the list for its activation's success.
    SECURE_REDIRECT_EXEMPT = ["^healthz$", "^api/"]
    SECURE_HSTS_SECONDS = 365 * 86_400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
DATABASES = {"default": database(os.environ.get("UVAHA_DATABASE_URL", ""), UVAHA_HOME)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = "UTC"
LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("uk", "Українська")]
LANGUAGE_COOKIE_AGE = 400 * 86_400

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "control.logbook",
    "control.fleet",
    "control.library",
    "control.health",
    "control.people",
    "control.dispatch",
    "control.upkeep",
    "control.notify",
    "control.voice",
    "control.feeds",
    "web.pages",
    "web.accounts",
    "web.console",
    "web.network",
    "web.outside",
    "web.planner",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "web.pages.policy.ContentPolicy",
    "servestatic.middleware.ServeStaticMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "web.pages.reader.reader_middleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "web.pages.outage.DatabaseOutage",
]
ROOT_URLCONF = "web.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_files_of("django-ninja", "ninja/templates")],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "web.pages.tags"],
            "context_processors": [
                "django.contrib.messages.context_processors.messages",
                "web.pages.frame.context",
            ],
        },
    }
]
DATA_UPLOAD_MAX_MEMORY_SIZE = 256 * 1024
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5000  # fifty siren models, or a country's regions

AUTH_USER_MODEL = "accounts.User"
LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
SESSION_ENGINE = "web.accounts.sessions"
CSRF_COOKIE_HTTPONLY = True
CSRF_FAILURE_VIEW = "web.pages.frame.stale_form"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.ScryptPasswordHasher"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 10},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]

# Static files are served from inside the packages, so there is no collectstatic step.
STATIC_URL = "/static/"
STATICFILES_DIRS = [
    _files_of("django-leaflet", "leaflet/static"),
    _files_of("django-ninja", "ninja/static"),
]
SERVESTATIC_USE_FINDERS = True
SERVESTATIC_MAX_AGE = 0

NINJA_PAGINATION_MAX_LIMIT = 10_000

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(message)s"}},
    "filters": {"news": {"()": "django.utils.log.CallbackFilter", "callback": _is_news}},
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": "plain", "filters": ["news"]}
    },
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django": {"level": "ERROR"}},
}
