"""Importing, exporting and removing an installation's own signals."""

from pathlib import Path
from typing import Any

import tomli_w
from django.db.models import Max
from django.utils import timezone

from control import ControlError
from control.library import store
from control.library.edits import editing
from control.library.models import OwnSignal
from control.logbook.models import record
from control.signals import SIGNALS, Signal
from control.signals.catalogue import MAX_CODE, signal_from_table, signal_to_table
from control.signals.channel import TALKERS
from control.signals.evacuation import check_meaning
from control.unit.toml_files import load_toml

FORMAT_VERSION = 1
FIRST_OWN_CODE = 1000
MAX_FILE_BYTES = 200_000


def import_signals(path: Path, *, actor: str) -> list[Signal]:
    """All of the file's signals, or none. Each replaces any of its name."""
    tables = _read(path)
    imported: dict[str, Signal] = {}
    with editing():
        for number, table in enumerate(tables, 1):
            try:
                signal = _save(table, actor)
                if signal.name in imported:
                    raise ValueError("the file has two of this name")
            except ValueError as error:
                raise ControlError(
                    f"{path}: signal {table.get('name', number)!r}: {error}."
                ) from None
            imported[signal.name] = signal
    return list(imported.values())


def confusions(signals: list[Signal]) -> list[str]:
    """Only warnings, since some countries tell a warning from an all-clear by its length alone."""
    offered = store.offered()
    return [
        f"{signal.name} ({signal.meaning}) sounds like {other.name} ({other.meaning})."
        for signal in signals
        for other in offered
        if other.meaning != signal.meaning
        and (other.pattern == signal.pattern or (other.is_steady and signal.is_steady))
    ]


def remove_signal(name: str, *, actor: str) -> None:
    """A built-in signal cannot go: it loses its changes, or if it has none leaves the console."""
    with editing():
        signal = store.find_signal(name)
        row = OwnSignal.objects.filter(name=name).first() or OwnSignal(signal.code, name)
        if name in SIGNALS and row.table:
            row.delete()
        else:
            row.removed_at = timezone.now()
            row.save()
        record("signal-removed", actor, signal=name, code=signal.code)


def export_signal(signal: Signal) -> str:
    table = signal_to_table(signal)
    del table["code"]
    return tomli_w.dumps({"format_version": FORMAT_VERSION, "signal": [table]})


def _read(path: Path) -> list[dict[str, Any]]:
    stored = load_toml(path, MAX_FILE_BYTES)
    if stored.pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ControlError(f"{path}: format_version must be {FORMAT_VERSION}.")
    tables = stored.pop("signal", None)
    if not tables or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise ControlError(f"{path}: it has no [[signal]] table.")
    if stored:
        raise ControlError(f"{path}: unknown key {min(stored)!r}.")
    return tables


def _save(table: dict[str, Any], actor: str) -> Signal:
    if "code" in table:
        raise ValueError("leave out code, which the installation gives")
    draft = signal_from_table({**table, "code": MAX_CODE})
    check_meaning(draft)
    if draft.name in TALKERS:
        raise ValueError("this name belongs to the live channel; choose another")
    row = OwnSignal.objects.filter(name=draft.name).first()
    earlier = signal_from_table(row.table) if row and row.table else SIGNALS.get(draft.name)
    # The code stays, so a unit that has not had the change yet sounds the earlier pattern.
    if earlier and earlier.meaning != draft.meaning:
        raise ValueError(f"this name means {earlier.meaning!r}; another meaning needs another name")
    signal = signal_from_table({**table, "code": earlier.code if earlier else _next_code()})
    OwnSignal(signal.code, signal.name, signal_to_table(signal)).save()
    record("signal-imported", actor, signal=signal.name, table=signal_to_table(signal))
    return signal


def _next_code() -> int:
    highest: int = OwnSignal.objects.aggregate(code=Max("code", default=0))["code"]
    if highest >= MAX_CODE:
        raise ValueError("every signal code has been used; change an existing signal instead")
    return max(highest + 1, FIRST_OWN_CODE)
