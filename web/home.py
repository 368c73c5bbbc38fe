"""UVAHA_HOME: the directory that holds an installation's database, keys and files."""

import os
import secrets
from pathlib import Path

from filelock import FileLock

from control import ControlError
from control.unit.files import write_atomically


def home() -> Path:
    return Path(os.environ.get("UVAHA_HOME") or "~/.uvaha").expanduser().resolve()


def site_secret() -> str:
    return (home() / "site-secret").read_text("utf-8")


def create_home() -> None:
    try:
        home().mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(home() / "setup.lock"):
            if not (home() / "site-secret").exists():
                write_atomically(home() / "site-secret", secrets.token_urlsafe(50))
            # It holds the units' keys. SQLite gives its side files the same permissions.
            if not os.environ.get("UVAHA_DATABASE_URL") and not (home() / "uvaha.db").exists():
                (home() / "uvaha.db").touch(mode=0o600)
    except OSError as error:
        raise ControlError(f"UVAHA_HOME cannot be used: {home()}: {error.strerror}.") from None


def load_django() -> None:
    import django
    from django.core.exceptions import ImproperlyConfigured

    os.environ["DJANGO_SETTINGS_MODULE"] = "web.settings"
    try:
        django.setup()
    except ImproperlyConfigured as error:  # as when a database's driver is not installed
        raise ControlError(f"The settings cannot be used: {error}.") from None


def open_home(path: Path | None = None) -> None:
    """Set Django up on `path`, or else on UVAHA_HOME, creating or upgrading what is there.

    A process can open one home only; the processes that it starts inherit it.
    """
    from django.conf import settings
    from django.db import DatabaseError

    if path is not None:
        os.environ["UVAHA_HOME"] = str(path)
    os.environ["UVAHA_HOME"] = str(home())
    create_home()
    load_django()
    if home() != settings.UVAHA_HOME:
        raise RuntimeError(f"this process has opened {settings.UVAHA_HOME} already")
    from control.fleet.keys import create_keys, share_keys
    from control.fleet.leading import alone

    try:
        with FileLock(home() / "setup.lock"):
            if _is_behind() or not (home() / "keys.json").exists():
                with alone("upgrade"):  # another machine may be at it too
                    _migrate()
                    create_keys()
            share_keys()
    except DatabaseError as error:
        raise ControlError(f"The database of {home()} cannot be used: {error}.") from None


def _migrate() -> None:
    from django.core.management import call_command

    if _is_behind():
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def _is_behind() -> bool:
    from django.db import connection
    from django.db.migrations.loader import MigrationLoader

    loader = MigrationLoader(connection)
    if loader.applied_migrations.keys() - loader.disk_migrations.keys():
        raise ControlError(f"The database of {home()} is from a newer Uvaha. Upgrade this one.")
    return bool(loader.disk_migrations.keys() - loader.applied_migrations.keys())
