"""What a unit remembers of each order, and its stored form."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass

from control.protocol import FrameError, Mode, Order, Progress, Report
from control.unit.trust import Trust

FORMAT_VERSION = 1


@dataclass
class Entry:
    number: int
    ends_at_ms: int
    order: Order | None = None  # None if only its stop has come
    frame: bytes = b""
    progress: Progress = Progress.NOT_SEEN
    stopped: bool = False
    ended: bool = False
    # On the monotonic clock, so not stored: its first moment with signed time plus its length.
    latest_end: float = math.inf
    recent: bool = True  # its outcome is still worth repeating; not stored

    @property
    def standing(self) -> bool:
        return self.order is not None and not self.stopped and not self.ended

    @property
    def audible(self) -> bool:
        playable = self.progress != Progress.UNKNOWN_SIGNAL
        return self.order is not None and self.order.mode != Mode.SILENT and playable

    @property
    def could_sound(self) -> bool:
        """As far as is known: a stop does not say what it stops."""
        return self.order is None or self.order.mode != Mode.SILENT

    def report(self) -> Report:
        return Report(self.number, self.progress, self.stopped)


def dump(entries: Iterable[Entry]) -> str:
    orders = [
        {
            "number": entry.number,
            "ends_at_ms": entry.ends_at_ms,
            "frame": entry.frame.hex(),
            "progress": entry.progress,
            "stopped": entry.stopped,
            "ended": entry.ended,
        }
        for entry in entries
    ]
    return json.dumps({"format_version": FORMAT_VERSION, "orders": orders})


def load(text: str, trust: Trust, address: int) -> list[Entry]:
    """Raises ValueError if the text is damaged, of another version, or another unit's."""
    try:
        stored = json.loads(text)
        if stored["format_version"] != FORMAT_VERSION:
            raise ValueError(f"format version {stored['format_version']} is not known")
        entries = [
            Entry(
                number=int(row["number"]),
                ends_at_ms=int(row["ends_at_ms"]),
                frame=bytes.fromhex(row["frame"]),
                progress=Progress(row["progress"]),
                stopped=bool(row["stopped"]),
                ended=bool(row["ended"]),
            )
            for row in stored["orders"]
        ]
    except (KeyError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"damaged: {error!r}") from None
    for entry in entries:
        if not (0 <= entry.number < 1 << 64 and 0 <= entry.ends_at_ms < 1 << 48):
            raise ValueError("damaged: a number is out of range")
        if entry.frame:
            entry.order = _stored_order(entry, trust, address)
    return entries


def _stored_order(entry: Entry, trust: Trust, address: int) -> Order:
    # The signature is checked again, so that not even the unit's own disk can start the horn.
    order = trust.open_stored(entry.frame)
    if not isinstance(order, Order) or address not in order.addresses:
        raise FrameError("not an order for this unit")
    if (order.number, order.ends_at_ms) != (entry.number, entry.ends_at_ms):
        raise FrameError("an order differs from its record")
    return order
