"""The one disk that simulated units share. Real units have one each, so none waits for it."""

import logging
import os
from itertools import islice
from pathlib import Path

log = logging.getLogger(__name__)


class Disk:
    def __init__(self) -> None:
        self.unwritten: dict[Path, str] = {}
        self._failing = False

    def write(self, most: int | None = None) -> None:
        """What cannot be written is dropped: a unit that starts without it is sent it again."""
        for path in list(islice(self.unwritten, most)):
            try:
                _overwrite(path, self.unwritten.pop(path))
            except OSError as error:
                if not self._failing:
                    log.error("Simulated units cannot store their state: %s", error)
                self._failing = True
            else:
                self._failing = False


def _overwrite(path: Path, text: str) -> None:
    """In place, which takes a tenth of the time: no power cut will come between."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb", buffering=0) as file:
        file.truncate(file.write(text.encode()))
