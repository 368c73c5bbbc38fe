"""Backing a running installation up."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.db import Error
from django.utils import timezone

from control import ControlError
from control.logbook.models import record
from web.planner.models import Study
from web.recovery import archive, rows
from web.recovery.contents import DATABASE, FOLDERS, HEADS, LEFT_OUT, SECRETS

BACKED_UP = "backed-up"


@dataclass(frozen=True)
class Backup:
    file: str
    made_at: str
    files: int
    bytes: int
    warnings: list[str]


def back_up(target: Path, *, actor: str) -> Backup:
    """An earlier backup of that name is replaced only by a whole new one."""
    try:
        empty = target.is_file() and not target.stat().st_size
        if target.exists() and not (empty or archive.is_backup(target)):
            raise ControlError(f"{target} exists and is not a backup, so it is left alone.")
        warnings = _absences()
        with tempfile.TemporaryDirectory(prefix=".uvaha-backup-", dir=target.parent) as scratch:
            manifest = _write(Path(scratch) / "draft", Path(scratch))
            (Path(scratch) / "draft").replace(target)
        _flush(target.parent)
    except OSError as error:
        culprit = "" if ".uvaha-backup-" in str(error.filename) else error.filename
        raise ControlError(f"No backup was made: {culprit or target}: {error.strerror}.") from None
    except Error as error:
        raise ControlError(f"No backup was made: the database failed ({error}).") from None
    try:
        record(BACKED_UP, actor, file=target.name)
    except Error as error:
        warnings.append(f"The backup is whole, but could not be logged ({error}).")
    made_at, size = manifest.made_at.isoformat(), target.stat().st_size
    return Backup(str(target), made_at, len(manifest.files), size, warnings)


def _write(draft: Path, scratch: Path) -> archive.Manifest:
    home = Path(settings.UVAHA_HOME)
    # The heads before the database, since each must be found in it. The keys and files after it,
    # so that none is older than the rows that need it.
    if (home / HEADS).exists():
        shutil.copyfile(home / HEADS, scratch / HEADS)
    made_at = timezone.now()
    rows.dump(scratch / DATABASE)
    if not rows.is_sound(scratch / DATABASE):
        raise ControlError("No backup was made: the database is damaged. Restore an earlier one.")
    files = {name: scratch / name for name in (DATABASE, HEADS)}
    files |= {name: home / name for name in SECRETS}
    for folder in FOLDERS:
        files |= {path.relative_to(home).as_posix(): path for path in _files_in(home / folder)}
    wanted = {name: path for name, path in files.items() if not name.startswith(LEFT_OUT)}
    return archive.pack(draft, wanted, made_at)


def _files_in(folder: Path) -> Iterator[Path]:
    def complain(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise error

    for parent, folders, names in os.walk(folder, onerror=complain):
        # Locks, and files that are still being written, begin with a dot.
        folders[:] = sorted(name for name in folders if name[0] != ".")
        paths = (Path(parent, name) for name in sorted(names) if name[0] != ".")
        yield from filter(Path.is_file, paths)


def _absences() -> list[str]:
    if lost := [study.name for study in Study.objects.all() if not study.folder.file.exists()]:
        return [f"{len(lost):,} studies have no files here, such as {lost[0]!r}. Is all mounted?"]
    return []


def _flush(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
