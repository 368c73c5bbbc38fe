"""Restoring a backup. It is made ready in a folder of its own, and only then put in place."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.db import Error, connection
from django.utils import timezone
from filelock import FileLock, Timeout

from control import ControlError
from control.fleet.keys import load_keys
from control.fleet.leading import is_led
from control.fleet.models import Unit
from web.recovery import archive, rows
from web.recovery.contents import DATABASE, FOLDERS, HEADS, KEYS, SECRETS, belongs
from web.recovery.emergency.saving import Saver
from web.recovery.preparing import Present, prepare, survey

SIDE_FILES = "", "-wal", "-shm"


@dataclass(frozen=True)
class Restored:
    file: str
    made_at: str
    units: int
    replaced: str | None  # the folder that keeps it
    warnings: list[str]


def restore(path: Path, *, replace: bool, actor: str) -> Restored:
    home = Path(settings.UVAHA_HOME)
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with _no_server(home), tempfile.TemporaryDirectory(prefix=".restore-", dir=home) as name:
            draft = Path(name)
            manifest = archive.unpack(path, draft, belongs)
            occupied = _is_occupied(home)
            if occupied and not replace:
                raise ControlError(
                    f"{home} or its database holds an installation. --replace puts {path} in "
                    "its place, and keeps what was there."
                )
            warnings = prepare(draft, path, manifest.made_at, _present(home), actor)
            kept = _install(draft, home, keep=occupied)
            Saver().save(timezone.now())
            units = Unit.objects.count()
    except OSError as error:
        cause = f"{error.filename or home}: {error.strerror or error}"
        raise ControlError(f"The restore is not complete: {cause}. Run it again.") from None
    except Error as error:
        raise ControlError(f"{path} was not restored: the database failed ({error}).") from None
    replaced = str(kept) if kept else None
    return Restored(str(path), manifest.made_at.isoformat(), units, replaced, warnings)


@contextmanager
def _no_server(home: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(home / "serve.lock", timeout=0))
        except Timeout:
            raise ControlError(f"A server is running in {home}. Stop it first.") from None
        if is_led("worker"):
            raise ControlError("A server is running on this database. Stop them all first.")
        yield


def _sqlite_file() -> Path | None:
    return Path(connection.settings_dict["NAME"]) if connection.vendor == "sqlite" else None


def _has_database() -> bool:
    if file := _sqlite_file():
        return file.exists() and file.stat().st_size > 0
    return "django_migrations" in connection.introspection.table_names()


def _is_occupied(home: Path) -> bool:
    files = (home / KEYS).exists() or any(any((home / name).glob("*")) for name in FOLDERS)
    return files or _has_database()


def _present(home: Path) -> Present:
    if _has_database() and not _sqlite_file() and rows.migrations()[1]:
        raise ControlError("The database is from a newer Uvaha. Restore into a new, empty one.")
    keys = None
    with suppress(ControlError):
        keys = load_keys()
    return survey(home, keys, has_database=_has_database())


def _install(draft: Path, home: Path, *, keep: bool) -> Path | None:
    prefix = f"replaced-{timezone.now():%Y%m%d-%H%M%S}-"
    kept = Path(tempfile.mkdtemp(prefix=prefix, dir=home if keep else draft))
    try:
        _install_database(draft / DATABASE, kept / DATABASE)
    except Error:
        shutil.rmtree(kept)  # PostgreSQL has rolled back, so nothing was replaced
        raise
    for name in (*SECRETS, HEADS):
        if (home / name).exists():
            shutil.copy2(home / name, kept / name)
        if (draft / name).exists():
            _install_file(draft / name, home / name)
    # Each folder stays where it is, since it may be a mount or a link to one.
    for name in FOLDERS:
        _move_contents(home / name, kept / name)
        _move_contents(draft / name, home / name)
    return kept if keep else None


def _install_database(new: Path, kept: Path) -> None:
    if file := _sqlite_file():
        # As files, since the present one may be too damaged to open.
        connection.close()
        for suffix in SIDE_FILES:
            if (present := Path(f"{file}{suffix}")).exists():
                shutil.move(present, f"{kept}{suffix}")
        shutil.move(new, file)
        return
    had_tables = _has_database()
    rows.migrate()
    if had_tables:
        rows.dump(kept)
    rows.load(new)


def _install_file(new: Path, path: Path) -> None:
    if path.name == HEADS and path.exists():
        # It may be append-only. The restore's own line sets the earlier ones aside.
        with path.open("ab") as heads:
            heads.write(b"\n" + new.read_bytes().splitlines(keepends=True)[-1])
    else:
        new.replace(path)


def _move_contents(source: Path, target: Path) -> None:
    for path in list(source.glob("*")):
        target.mkdir(exist_ok=True)
        shutil.move(path, target / path.name)
