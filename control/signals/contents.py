"""The list of an installation's own signals and messages, as units get it."""

import hashlib
import json
from dataclasses import dataclass, field

from control.protocol import short_id
from control.signals.catalogue import SIGNALS, Signal, signal_from_table, signal_to_table
from control.signals.channel import TALKERS

FORMAT_VERSION = 1
MAX_LIST_BYTES = 200_000
MAX_MESSAGE_BYTES = 2_000_000


@dataclass(frozen=True)
class Contents:
    signals: tuple[Signal, ...] = ()  # besides the built-in ones, or in their place
    messages: dict[str, int] = field(default_factory=dict)  # sizes in bytes, by SHA-256 in hex

    def signals_by_code(self) -> dict[int, Signal]:
        return {
            signal.code: signal for signal in (*SIGNALS.values(), *self.signals, *TALKERS.values())
        }

    def dump(self) -> bytes:
        signals = [signal_to_table(signal) for signal in self.signals]
        stored = {"format_version": FORMAT_VERSION, "signals": signals, "messages": self.messages}
        return json.dumps(stored, sort_keys=True).encode()

    @classmethod
    def load(cls, data: bytes) -> "Contents":
        """Raises ValueError if it is damaged or of another version."""
        try:
            stored = json.loads(data)
            if stored["format_version"] != FORMAT_VERSION:
                raise ValueError(f"format version {stored['format_version']} is not known")
            messages = {bytes.fromhex(k).hex(): int(n) for k, n in stored["messages"].items()}
            return cls(tuple(map(signal_from_table, stored["signals"])), messages)
        except (KeyError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f"damaged: {error!r}") from None


def file_id(data: bytes) -> int:
    return short_id(hashlib.sha256(data).digest())
