"""The airtime that a transmitter has used in the last hour, by sub-band."""

from collections import defaultdict, deque

from control.links.lora.radio import HOUR_S

BUCKET_S = 30
# An entry counts from the end of its bucket, and for longer than any frame could wait and last.
MARGIN_S = 30

Entries = dict[str, list[tuple[float, float]]]


class Ledger:
    def __init__(self) -> None:
        self._buckets: dict[str, deque[list[float]]] = defaultdict(deque)  # [its end, airtime]

    def spent_s(self, sub_band: str, now: float) -> float:
        buckets = self._buckets[sub_band]
        while buckets and buckets[0][0] < now - HOUR_S - MARGIN_S:
            buckets.popleft()
        return sum(airtime_s for _, airtime_s in buckets)

    def spend(self, sub_band: str, airtime_s: float, now: float) -> None:
        buckets = self._buckets[sub_band]
        if not buckets or buckets[-1][0] < now:
            buckets.append([now + BUCKET_S, 0])
        buckets[-1][1] += airtime_s

    def dump(self, now: float) -> Entries:
        """Pairs of an age and an airtime, in seconds."""
        return {
            sub_band: [(round(now - end, 3), round(airtime_s, 4)) for end, airtime_s in buckets]
            for sub_band, buckets in self._buckets.items()
        }

    def load(self, entries: Entries, dumped_at: float) -> None:
        for sub_band, pairs in entries.items():
            self._buckets[sub_band] = deque([dumped_at - age_s, used_s] for age_s, used_s in pairs)
