"""The signing key that a unit obeys: the one it was enrolled with, or that key's successor."""

import json
from functools import cache

from control.protocol import Downlink, FrameError, KeyChange, Verifier

FORMAT_VERSION = 1

# Simulated units share one, with its cache of checked frames.
verifier_for = cache(Verifier)


class Trust:
    def __init__(self, enrolled: Verifier) -> None:
        self._verifiers = [enrolled]
        self._changes: list[bytes] = []

    @property
    def verifier(self) -> Verifier:
        return self._verifiers[-1]

    def change(self, frame: bytes) -> None:
        change = self.verifier.open(frame)
        if not isinstance(change, KeyChange):
            raise FrameError("not a change of key")
        self._verifiers.append(verifier_for(self.verifier.network, change.public_key))
        self._changes.append(frame)

    def open_stored(self, frame: bytes) -> Downlink:
        """A frame from the unit's own disk, which it may have taken under an earlier key."""
        for verifier in self._verifiers[:0:-1]:
            try:
                return verifier.open(frame)
            except FrameError:
                continue
        return self._verifiers[0].open(frame)

    def dump(self) -> str:
        changes = [frame.hex() for frame in self._changes]
        return json.dumps({"format_version": FORMAT_VERSION, "changes": changes})

    def load(self, text: str) -> None:
        """Raises ValueError if the text is damaged. Each change is checked again."""
        try:
            stored = json.loads(text)
            if stored["format_version"] != FORMAT_VERSION:
                raise ValueError(f"format version {stored['format_version']} is not known")
            frames = [bytes.fromhex(change) for change in stored["changes"]]
        except (KeyError, TypeError, RecursionError) as error:
            raise ValueError(f"damaged: {error!r}") from None
        for frame in frames:
            # A unit that was enrolled again starts from a later key, past some of the changes.
            if self._changes or frame[5:7] == self.verifier.key_id.to_bytes(2):
                self.change(frame)
