"""The record of runs that did not end in good order. No command or frame clears it."""

import json
import logging
import math
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from control.protocol import Fault
from control.unit.files import write_atomically

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
KEPT = 200
FAULT_S = 600
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class FailureRecord:
    """Opening it notes that a run has begun. The next start finds the note unless it was closed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._failures: list[Any] = []
        self._fault_until = -math.inf
        boot = ""
        with suppress(OSError):
            boot = BOOT_ID.read_text().strip()
        with suppress(OSError):
            for draft in path.parent.glob(f".{path.name}.*"):
                draft.unlink()
        try:
            self._load(boot)
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            with suppress(OSError):
                path.replace(path.with_suffix(".damaged"))
            self._note(None, "record-damaged")
        self._store({"started_at": round(time.time()), "boot": boot})

    def faults(self) -> Fault:
        return Fault(Fault.PROCESSOR * (time.monotonic() < self._fault_until))

    def close(self) -> None:
        self._store(None)

    def _load(self, boot: str) -> None:
        stored = json.loads(self._path.read_bytes())
        if stored["format_version"] != FORMAT_VERSION or not isinstance(stored["failures"], list):
            raise ValueError("not a record of this version")
        self._failures = stored["failures"]
        if run := stored["running"]:
            self._note(run["started_at"], "process" if run["boot"] == boot else "machine")

    def _note(self, started_at: int | None, what: str) -> None:
        log.error("The last run did not end in good order (%s); see %s", what, self._path)
        failure = {"started_at": started_at, "found_at": round(time.time()), "what": what}
        self._failures = [*self._failures, failure][-KEPT:]
        self._fault_until = time.monotonic() + FAULT_S

    def _store(self, running: dict[str, object] | None) -> None:
        record = {"format_version": FORMAT_VERSION, "running": running, "failures": self._failures}
        try:
            write_atomically(self._path, json.dumps(record, indent=1))
        except OSError as error:
            log.error("Cannot keep the record of failures: %s", error)
