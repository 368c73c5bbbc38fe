"""A folder of lists and messages, each under its SHA-256, which is checked over and over."""

import hashlib
import logging
import math
import re
from contextlib import suppress
from pathlib import Path

from control.unit.files import write_atomically

log = logging.getLogger(__name__)

# Every file is read again within this time, so that damage shows within 100 s.
ROUND_S = 60


class Shelf:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._sound: set[str] = set()
        self._unchecked: list[str] = []
        self._check_at = -math.inf
        self.damaged: set[str] = set()
        self.needs: dict[object, set[str]] = {}  # by library: simulated units share a shelf
        self.claims: dict[str, tuple[object, float]] = {}  # who is fetching what, and until when

    def has(self, digest: str) -> bool:
        return digest in self._sound

    def path(self, digest: str) -> Path:
        return self._folder / digest

    def read(self, digest: str) -> bytes | None:
        """The file, if it is there and whole."""
        data = None
        with suppress(OSError):
            data = self.path(digest).read_bytes()
        if data is not None and hashlib.sha256(data).hexdigest() == digest:
            self._sound.add(digest)
            return data
        if digest in self._sound or data is not None:
            log.error("%s is damaged or gone; fetching it again", self.path(digest))
            self.damaged.add(digest)
        self._sound.discard(digest)
        return None

    def put(self, digest: str, data: bytes) -> None:
        if hashlib.sha256(data).hexdigest() != digest:
            log.warning("What came as %s is something else; fetching it again", digest)
            return
        try:
            self._folder.mkdir(exist_ok=True)
            write_atomically(self.path(digest), data)
        except OSError as error:
            log.error("Cannot store a message: %s", error)
            self.damaged.add(digest)
        else:
            self._sound.add(digest)
            self.damaged.discard(digest)

    def check(self, now: float) -> None:
        """One file at a time, so that the horn never waits for long."""
        if now < self._check_at:
            return
        if not self._unchecked:
            self._tidy()
            self._unchecked = sorted(self._sound)
        if self._unchecked and self.has(digest := self._unchecked.pop()):
            self.read(digest)
        self._check_at = now + ROUND_S / max(1, len(self._sound))

    def _tidy(self) -> None:
        needed = set().union(*self.needs.values())
        if not needed:
            return  # with no list, nothing is known to be unwanted
        self._sound &= needed
        self.damaged &= needed
        with suppress(OSError):
            for path in self._folder.iterdir():
                if path.name not in needed and re.match(r"\.?[0-9a-f]{64}", path.name):
                    path.unlink()
