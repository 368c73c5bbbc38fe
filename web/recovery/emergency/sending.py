"""Repeats one emergency order or stop until the units confirm it. It has no clock of its own."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import partial
from typing import Protocol

from control.fleet.models import Links
from control.links import Arrival, Heard
from control.protocol import (
    BLOCK_SIZE,
    MAX_ORDER_S,
    NONCE_BYTES,
    STATUS_WINDOW_MS,
    FrameError,
    Mode,
    Order,
    Progress,
    Report,
    Status,
    Stop,
    TimeReply,
    TimeRequest,
    UnitKey,
    issued_at_ms,
    time_replies,
)
from web.recovery.emergency.journal import Use
from web.recovery.emergency.ordering import Situation
from web.recovery.emergency.saved import Standing

# The pause between rounds grows with the units that have yet to answer.
ROUND_MS, UNITS_PER_MS = 1000, 5
# A worker's answer is better than ours, since it may know of more stops.
WORKER_FIRST_MS = 300
PROVED = Progress.SOUNDED, Progress.HEARD
CAUSES = {
    Progress.RECEIVED: "received, but something else outranks it",
    Progress.OUTPUT_FAILED: "its output failed",
    Progress.UNKNOWN_SIGNAL: "it cannot render this signal",
    Progress.TOO_LATE: "the order came after its end",
    Progress.UNHEARD: "driven, but no sound was sensed",
}


class Broker(Protocol):
    @property
    def ready(self) -> bool: ...

    def send(self, frame: bytes, addresses: Collection[int]) -> None: ...

    def tell_worker(self, frame: bytes, /) -> None: ...


class Sender:
    """It adds what it learns to `use`."""

    def __init__(self, use: Use, situation: Situation, link: Broker) -> None:
        self.use, self._link = use, link
        self._keys, self._units = situation.keys, situation.fleet.units
        self._earlier = situation.standing
        self._stops = {stop.number: stop for stop in use.stops}
        self._owed = {stop.number: set(stop.addresses) for stop in use.stops}
        self._waiting = set(use.addresses)  # for the sound, or for silence
        self._statuses: dict[int, Status] = {}
        self._asked: dict[int, tuple[int, TimeRequest]] = {}
        links = {address: self._units[address].links for address in use.addresses}
        self._by_worker = {address for address, its in links.items() if its != Links.MQTT}
        self._off_broker = {a for a in self._by_worker if links[a] != Links.BOTH}
        self._round_at = 0

    @property
    def done(self) -> bool:
        return not (self._waiting or any(self._owed.values()))

    def step(self, arrivals: Iterable[Arrival], now_ms: int) -> None:
        for arrival in arrivals:
            if isinstance(arrival, Heard) and arrival.address in self.use.addresses:
                self._hear(arrival, now_ms)
        self._give_time(now_ms)
        if self._link.ready and now_ms >= self._round_at:
            self._round_at = now_ms + ROUND_MS + len(self._waiting) // UNITS_PER_MS
            self._send_round()

    def unconfirmed(self) -> dict[str, str]:
        """The cause, by the unit's name."""
        addresses = self._waiting.union(*self._owed.values())
        return dict(sorted((self._units[a].name, self._cause(a)) for a in addresses))

    def _cause(self, address: int) -> str:
        status, answer = self._statuses.get(address), self.use.answers.get(address)
        if address in self._off_broker:
            return "left to a running worker, so its answer cannot be heard here"
        if answer and answer[0] in CAUSES:
            return CAUSES[answer[0]]
        if status and status.sounding and not self.use.sound:
            return "sounding by its own button" if status.local else "still sounding"
        return "no answer"

    def _send_round(self) -> None:
        # From the bottom up, or an order that is also stopped would resume briefly.
        for stop in sorted(self._stops.values(), key=lambda each: (each.priority, each.number)):
            self._send(partial(Stop, stop.number, stop.ends_at_ms), self._owed[stop.number])
        if sound := self.use.sound:
            what = sound.code, sound.priority, Mode[sound.mode.upper()]
            self._send(partial(Order, self.use.number, self.use.ends_at_ms, *what), self._waiting)
            return
        # A reply that fits no request and no clock makes a unit ask for the time, and it then
        # names all its orders.
        for address in self._waiting - self._off_broker - self._asked.keys():
            for signer in self._keys.signers:
                self._link.send(signer.sign(TimeReply(address, bytes(NONCE_BYTES), 0)), [address])

    def _send(self, make: Callable[[frozenset[int]], Order | Stop], to: Iterable[int]) -> None:
        blocks = defaultdict(set)
        for address in to:
            blocks[address // BLOCK_SIZE].add(address)
        for block in blocks.values():
            downlink = make(frozenset(block))
            for signer in self._keys.signers:
                frame = signer.sign(downlink)
                self._link.send(frame, block - self._off_broker)
                # A worker must also stop repeating an order to units that are out of reach.
                if isinstance(downlink, Stop) or block & self._by_worker:
                    self._link.tell_worker(frame)

    def _hear(self, heard: Heard, now_ms: int) -> None:
        address = heard.address
        key = UnitKey(self._keys.network, address, bytes.fromhex(self._units[address].secret))
        try:
            uplink = key.open(heard.frame)
        except FrameError:
            return
        if isinstance(uplink, TimeRequest):
            self._asked[address] = self._asked.get(address, (now_ms,))[0], uplink
            self._waiting.add(address)  # it may have restarted, and lost the order
        elif isinstance(uplink, Status) and abs(uplink.stamp_ms - now_ms) <= STATUS_WINDOW_MS:
            self._asked.pop(address, None)
            self._hear_status(address, uplink, now_ms)

    def _hear_status(self, address: int, status: Status, now_ms: int) -> None:
        self._statuses[address] = status
        for report in status.reports:
            if report.stopped:
                self._owed.get(report.number, set()).discard(address)
            elif not self.use.sound and report.number < self.use.number:
                self._stop_too(report.number, address)
            if report.number == self.use.number:
                self._note(address, report, now_ms)
        if not self.use.sound:
            (self._waiting.add if status.sounding else self._waiting.discard)(address)

    def _note(self, address: int, report: Report, now_ms: int) -> None:
        assert self.use.sound
        if self.use.answers.get(address, (None,))[0] not in (report.progress, *PROVED):
            self.use.answers[address] = report.progress, now_ms
        wanted = (Progress.RECEIVED,) if self.use.sound.mode == "silent" else PROVED
        if report.progress in wanted or report.stopped:
            self._waiting.discard(address)

    def _stop_too(self, number: int, address: int) -> None:
        """An order that the saved list lacks, as one given on another machine."""
        new = {address}
        if number not in self._stops:
            ends_at_ms = issued_at_ms(number) + MAX_ORDER_S * 1000
            self._stops[number] = Standing(number=number, ends_at_ms=ends_at_ms)
            self.use.stops.append(self._stops[number])
            new |= self._off_broker  # they cannot be asked, and may have it too
        self._stops[number].addresses |= new
        self._stops[number].stopped |= new
        self._owed.setdefault(number, set()).update(new)

    def _give_time(self, now_ms: int) -> None:
        for address, (asked_at, request) in list(self._asked.items()):
            if now_ms - asked_at < WORKER_FIRST_MS:
                continue
            del self._asked[address]
            orders = (*self._earlier, *self._stops.values())
            stopped = {order.number for order in orders if address in order.stopped}
            if signer := self._keys.signer_with(request.key_id):
                for reply in time_replies(address, request.nonce, now_ms, list(stopped)):
                    self._link.send(signer.sign(reply), [address])
