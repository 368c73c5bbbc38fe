"""Making an unpacked backup fit to run: checked, upgraded, quiet, and with the restore logged."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, Error, transaction
from django.db.models import Max
from django.utils import timezone

from control import ControlError
from control.fleet.keys import Keys, load_keys, share_keys
from control.fleet.models import SealedKeys, Unit
from control.fleet.restored import block_after_restore
from control.logbook import anchors, triggers
from control.logbook.models import Entry, record
from control.logbook.verify import RESTORED, verify
from web.recovery import rows
from web.recovery.contents import DATABASE, KEYS
from web.recovery.emergency import saved
from web.recovery.quieting import quieten

REDO = (
    "All that was changed after {made_at:%F %R} UTC is undone. Units, users and tokens that were "
    "revoked since then, and passwords that were replaced, WORK AGAIN: revoke them anew. Units "
    "that were added or renewed since then are SILENT until they get new files."
)
KEYS_KEPT = (
    "The signing keys were changed after the backup, so the newer ones here are kept. "
    "See with `uvaha keys show` that they are the newest."
)
KEYS_OLD = (
    "If the signing key was changed after the backup, units that took the new one are SILENT and "
    "show `wrong-key`. Put the newest keys.json in the home, or give them new files; then rotate."
)


@dataclass(frozen=True)
class Present:
    """What can still be learnt of the installation that is to be replaced."""

    home: Path
    keys: Keys | None
    sealed_keys: bytes | None  # the database's copy
    highest_address: int | None  # None with no units
    last_entry: int


def survey(home: Path, keys: Keys | None, *, has_database: bool) -> Present:
    addresses, last_entry, sealed = [], 0, None
    with suppress(ControlError):
        addresses.append(saved.read_fleet().highest_address)
    if has_database:
        with suppress(Error):
            addresses.append(_highest_address())
            sealed = SealedKeys.objects.values_list("sealed", flat=True).first()
    with suppress(ControlError):
        last_entry = max(anchors.read_heads(), default=0)
    known = [address for address in addresses if address is not None]
    return Present(
        home, keys, bytes(sealed) if sealed else None, max(known, default=None), last_entry
    )


def prepare(draft: Path, path: Path, made_at: datetime, present: Present, actor: str) -> list[str]:
    """Only `draft` is changed. Returns what the operator must be told."""
    if not ((draft / DATABASE).exists() and rows.is_sound(draft / DATABASE)):
        raise ControlError(f"{path}: its database is missing or damaged.")
    with _as_home(draft):
        if rows.migrations()[1]:
            raise ControlError(f"{path} is from a newer Uvaha. Upgrade this one.")
        rows.migrate()
        warnings = [REDO.format(made_at=made_at), _choose_keys(draft, path, present)]
        problems = [str(problem) for problem in verify().problems[:100]]
        with transaction.atomic():
            sounding = quieten(timezone.now(), actor)
            entry = _log(path, made_at, present, problems, actor)
        anchors.note_head(entry.pk, entry.hash, restored=True)
        triggers.install()
    if sounding:
        warnings.append(
            f"Activations {', '.join(map(str, sounding[:20]))} are not sent again. Sirens that "
            "have them go on to their end time, unless `uvaha emergency stop` ends them."
        )
    return warnings + [f"The backup's log book was not whole. {each}" for each in problems[:3]]


@contextmanager
def _as_home(folder: Path) -> Iterator[None]:
    home, settings.UVAHA_HOME = settings.UVAHA_HOME, folder
    try:
        with rows.opened(folder / DATABASE, DEFAULT_DB_ALIAS):
            yield
    finally:
        settings.UVAHA_HOME = home


def _choose_keys(draft: Path, path: Path, present: Present) -> str:
    try:
        keys = load_keys()
    except ControlError:
        raise ControlError(f"{path}: its {KEYS} is missing, damaged or too new.") from None
    if present.keys and present.keys.network != keys.network:
        # A server that was started before the restore has made a network of its own, with no units.
        if present.highest_address is not None:
            raise ControlError(
                f"{path} is of another network than {present.home}. "
                "Restore it into an empty home and database."
            )
    elif present.keys and present.keys.generation > keys.generation:
        shutil.copy2(present.home / KEYS, draft / KEYS)
    if present.sealed_keys:
        # The newer of the two wins. Another network's cannot be opened, and is rolled back.
        with suppress(ControlError), transaction.atomic():
            SealedKeys(pk=1, sealed=present.sealed_keys).save()
            share_keys()
    share_keys()
    return KEYS_KEPT if load_keys().generation > keys.generation else KEYS_OLD


def _log(path: Path, made_at: datetime, present: Present, problems: list[str], actor: str) -> Entry:
    highest = max(present.highest_address or 0, _highest_address() or 0)
    number = record(
        RESTORED,
        actor,
        text=f"Restored from the backup of {made_at:%F %T} UTC.",
        file=path.name,
        problems=problems,
        last_entry_before=present.last_entry,
        first_block=block_after_restore(highest),
    )
    return Entry.objects.get(pk=number)


def _highest_address() -> int | None:
    highest: int | None = Unit.ever.aggregate(highest=Max("address"))["highest"]
    return highest
