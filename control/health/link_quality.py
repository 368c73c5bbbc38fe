"""The share of a unit's recent heartbeats that arrived."""

from dataclasses import dataclass

from control.protocol import beats_between

MEMORY_BEATS = 20
# A longer gap is the unit being offline, which is a fault of its own.
MOST_MISSED = 2


@dataclass(slots=True)
class LinkQuality:
    percent: float = 100
    stamp_ms: int = 0  # of the last status on this link
    beat: int | None = None

    def hear(self, beat: int) -> None:
        missed = 0 if self.beat is None else max(beats_between(self.beat, beat) - 1, 0)
        for came in [0] * min(missed, MOST_MISSED) + [100]:
            self.percent += (came - self.percent) / MEMORY_BEATS
        self.beat = beat
