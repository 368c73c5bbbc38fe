"""A unit's signals and messages: the signed list, and the fetching of what it names."""

import json
import logging
import math
from collections.abc import Iterator
from pathlib import Path

from control.protocol import Abilities, Fault, Listing, Piece, Profile, short_id
from control.signals import Signal
from control.signals.contents import MAX_LIST_BYTES, MAX_MESSAGE_BYTES, Contents
from control.signals.switching import can_render
from control.unit.shelf import Shelf
from control.unit.trust import Trust

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
# Well under the server's limit on frames from one unit, which statuses share.
PIECE_GAP_S = 0.05
FIRST_RETRY_S, LAST_RETRY_S = 1, 30
BAD_FILE_RETRY_S = 10


class Library:
    """`code in library` says whether the unit can render that signal."""

    def __init__(self, shelf: Shelf, abilities: Abilities) -> None:
        self.unsaved: str | None = None
        self._shelf, self._abilities = shelf, abilities
        self._held: Listing | None = None
        self._coming: tuple[Listing, bytes] | None = None
        self._contents = Contents()
        self._signals = self._contents.signals_by_code()
        self._fetching, self._got = "", b""
        self._ask_at, self._retry_s = -math.inf, FIRST_RETRY_S

    def __contains__(self, code: object) -> bool:
        signal = self._signals.get(code) if isinstance(code, int) else None
        return signal is not None and can_render(signal, self._abilities)

    def signal(self, code: int) -> Signal:
        return self._signals[code]

    def find(self, name: str) -> Signal | None:
        return next((signal for signal in self._signals.values() if signal.name == name), None)

    def message(self, message_id: int) -> Path | None:
        """Checked once more, since it is about to be heard."""
        for digest in self._messages():
            if _short(digest) == message_id and self._shelf.read(digest) is not None:
                return self._shelf.path(digest)
        return None

    @property
    def profile(self) -> Profile:
        missing = sum(not self._shelf.has(digest) for digest in self._messages())
        return Profile(self._abilities, short_id(self._held.digest) if self._held else 0, missing)

    @property
    def faults(self) -> Fault:
        return Fault(Fault.MESSAGES * any(name in self._shelf.damaged for name, _ in self._files()))

    @property
    def waiting(self) -> bool:
        return any(not self._shelf.has(name) for name, _ in self._files()) or bool(self._coming)

    @property
    def wake_at(self) -> float:
        return self._ask_at if self._fetching else math.inf

    def load(self, text: str, trust: Trust) -> None:
        """Raises ValueError if the text is damaged."""
        try:
            stored = json.loads(text)
            if stored["format_version"] != FORMAT_VERSION:
                raise ValueError(f"format version {stored['format_version']} is not known")
            frame = bytes.fromhex(stored["listing"])
        except (KeyError, TypeError, RecursionError) as error:
            raise ValueError(f"damaged: {error!r}") from None
        listing = trust.open_stored(frame)
        if not isinstance(listing, Listing):
            raise ValueError("damaged: not a listing")
        self.adopt(listing, frame)
        self.unsaved = None

    def adopt(self, listing: Listing, frame: bytes) -> None:
        newest = self._coming[0] if self._coming else self._held
        if listing.size <= MAX_LIST_BYTES and not (newest and newest.digest == listing.digest):
            self._coming, self._ask_at = (listing, frame), -math.inf
            self._shelf.read(listing.digest.hex())
            self._take_list()

    def take(self, piece: Piece, now: float) -> None:
        # A newer list may have come since the piece was asked for.
        size = dict(self._files()).get(self._fetching)
        if size is None or (piece.file, piece.offset) != (_short(self._fetching), len(self._got)):
            return
        self._got += piece.data
        self._ask_at, self._retry_s = now + PIECE_GAP_S, FIRST_RETRY_S
        if len(self._got) >= size:
            self._shelf.put(self._fetching, self._got)
            if not self._shelf.has(self._fetching):
                self._ask_at = now + BAD_FILE_RETRY_S
            self._got = b""

    def next_fetch(self, now: float) -> tuple[int, int] | None:
        """The file and the offset to ask for, if it is time to."""
        self._shelf.check(now)
        self._take_list()
        claims = self._shelf.claims
        lacking = (name for name, _ in self._files() if not self._shelf.has(name))
        free = (n for n in lacking if n not in claims or claims[n][0] is self or claims[n][1] < now)
        if (wanted := next(free, "")) != self._fetching:
            self._fetching, self._got = wanted, b""
        if not wanted or now < self._ask_at:
            return None
        claims[wanted] = self, now + 3 * FIRST_RETRY_S
        self._ask_at, self._retry_s = now + self._retry_s, min(2 * self._retry_s, LAST_RETRY_S)
        return _short(wanted), len(self._got)

    def _messages(self) -> list[str]:
        sizes = self._contents.messages if self._abilities.speaker else {}
        return [digest for digest, size in sizes.items() if size <= MAX_MESSAGE_BYTES]

    def _files(self) -> Iterator[tuple[str, int]]:
        """What should be on the shelf, with sizes; the most urgent first."""
        if listing := self._coming[0] if self._coming else self._held:
            yield listing.digest.hex(), listing.size
        if not self._coming:
            yield from ((digest, self._contents.messages[digest]) for digest in self._messages())

    def _take_list(self) -> None:
        """The old list holds until the new one is here."""
        if not self._coming or not self._shelf.has(self._coming[0].digest.hex()):
            return
        listing, frame = self._coming
        if (data := self._shelf.read(listing.digest.hex())) is None:
            return
        self._coming = None
        try:
            self._contents = Contents.load(data)
        except ValueError as error:
            log.error("The list of signals and messages cannot be used: %s", error)
            return
        self._held, self._signals = listing, self._contents.signals_by_code()
        self.unsaved = json.dumps({"format_version": FORMAT_VERSION, "listing": frame.hex()})
        self._shelf.needs[self] = {name for name, _ in self._files()}
        for digest in self._messages():
            if not self._shelf.has(digest):
                self._shelf.read(digest)


def _short(digest: str) -> int:
    return short_id(bytes.fromhex(digest))
