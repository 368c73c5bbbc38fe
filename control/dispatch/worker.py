"""Sends what stands until the units confirm it, and hears what they say."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import OperationalError, connection, transaction
from django.db.models import F
from django.utils import timezone

from control.dispatch.backlog import Backlog
from control.dispatch.frames import send_order, send_stop
from control.dispatch.models import EPOCH, State, to_ms
from control.dispatch.standing import Board
from control.fleet.keys import Keys
from control.fleet.models import Unit
from control.health import monitor
from control.links import Heard, Link, Lost
from control.protocol import (
    NONCE_BYTES,
    STATUS_WINDOW_MS,
    FrameError,
    Status,
    TimeReply,
    TimeRequest,
    UnitKey,
    time_replies,
)

log = logging.getLogger(__name__)

POLL_S = 0.05
UPKEEP = timedelta(seconds=1)
# From one unit in one second. The rest is dropped, so that a flood harms no other unit.
MAX_FRAMES = 50
# This many in one step mean that the worker is behind with its listening.
BUSY_FRAMES = 100


@dataclass(slots=True)
class Peer:
    unit_id: int
    key: UnitKey
    stamp_ms: int


class Dispatcher:
    def __init__(self, link: Link, keys: Keys) -> None:
        self._link, self._keys = link, keys
        self._board = Board()
        self._backlog = Backlog()
        self._peers: dict[int, Peer] = {}
        self._frames: Counter[int] = Counter()
        self._busy_at = self._upkept_at = EPOCH
        self._linked_at: datetime | None = None
        self._troubles: set[str] = set()

    def step(self, arrivals: Sequence[Heard | Lost], now: datetime) -> None:
        """Orders first. No failure in one part keeps another part from running."""
        if len(arrivals) >= BUSY_FRAMES:
            self._busy_at = now
        with self._guard("reading activations"):
            self._board.refresh(now)
        self._send_due(now)
        for arrival in arrivals:
            with self._guard("hearing a unit"):
                self._hear(arrival, now)
        self._send_due(now)
        with self._guard("storing"):
            self._backlog.store(now)
        if abs(now - self._upkept_at) >= UPKEEP:
            self._upkept_at = now
            self._frames.clear()
            with self._guard("upkeep"):
                self._upkeep(now)

    def _send_due(self, now: datetime) -> None:
        if not self._link.ready:
            return
        signer, busy = self._keys.signer, abs(now - self._busy_at) < UPKEEP
        for standing in self._board:
            stops = standing.take_due(now.timestamp(), stopped=True, busy=busy)
            send_stop(self._link, signer, standing.activation, stops)
        for standing in self._board:
            with self._guard(f"sending {standing.activation}"):
                due = standing.take_due(now.timestamp(), stopped=False, busy=busy)
                send_order(self._link, signer, standing.activation, due)
                for address in due:
                    if standing.targets[address].tries == 1 and (peer := self._peer(address)):
                        self._backlog[peer.unit_id].advance(standing.activation.number, State.SENT)

    def _hear(self, arrival: Heard | Lost, now: datetime) -> None:
        self._frames[arrival.address] += 1
        if self._frames[arrival.address] > MAX_FRAMES or not (peer := self._peer(arrival.address)):
            return
        if isinstance(arrival, Lost):
            self._backlog[peer.unit_id].lost = True
            return
        try:
            uplink = peer.key.open(arrival.frame)
        except FrameError as error:
            log.debug("unit %d: frame refused: %s", arrival.address, error)
            return
        if uplink.key_id != self._keys.signer.key_id:
            self._backlog[peer.unit_id].wrong_key = True
        elif isinstance(uplink, TimeRequest):
            stopped = self._board.reopen(arrival.address)
            self._reply(time_replies(arrival.address, uplink.nonce, to_ms(now), stopped))
        elif isinstance(uplink, Status):
            self._hear_status(peer, uplink, to_ms(now))

    def _hear_status(self, peer: Peer, status: Status, now_ms: int) -> None:
        address = peer.key.address
        if abs(status.stamp_ms - now_ms) > STATUS_WINDOW_MS:
            # Old, or one of the two clocks has jumped. In that case this makes the unit ask again.
            self._reply([TimeReply(address, bytes(NONCE_BYTES), now_ms)])
            return
        if status.stamp_ms <= peer.stamp_ms <= now_ms + STATUS_WINDOW_MS:
            return  # a replay
        peer.stamp_ms = status.stamp_ms
        news = self._backlog[peer.unit_id]
        news.status, news.lost, news.wrong_key = status, False, False
        for report in status.reports:
            news.add(report)
            if standing := self._board.get(report.number):
                standing.confirm(address, report)

    def _reply(self, replies: list[TimeReply]) -> None:
        for reply in replies:
            self._link.send(self._keys.signer.sign(reply), [reply.address])

    def _peer(self, address: int) -> Peer | None:
        if address not in self._peers and Unit.objects.filter(address=address).exists():
            # Units arrive in numbers, so all that are new are fetched at once.
            for unit in Unit.objects.annotate(stamp_ms=F("health__stamp_ms")):
                peer = Peer(unit.pk, self._keys.unit_key(unit), unit.stamp_ms or 0)
                self._peers.setdefault(unit.address, peer)
        return self._peers.get(address)

    def _upkeep(self, now: datetime) -> None:
        with transaction.atomic():
            if not self._link.ready:
                self._linked_at = None
                monitor.stop_pulse()
                return
            self._linked_at = min(self._linked_at or now, now)
            if "reading activations" not in self._troubles:
                monitor.beat(now)
            if now - self._linked_at >= monitor.GRACE:
                monitor.notice_silence(now)

    @contextmanager
    def _guard(self, task: str) -> Iterator[None]:
        """Log a task's failure once, not twenty times a second, and carry on."""
        try:
            yield
        except Exception as error:
            foreseen = isinstance(error, OperationalError)
            if task not in self._troubles:
                log.warning("%s failed (%s); trying again", task, error, exc_info=not foreseen)
            self._troubles.add(task)
            if foreseen and not connection.in_atomic_block:
                connection.close()
        else:
            self._troubles.discard(task)


def run(link: Link, keys: Keys, stopping: Callable[[], bool]) -> None:
    dispatcher = Dispatcher(link, keys)
    while not stopping():
        # Gathering for a moment stores a burst of statuses in one transaction.
        arrivals, until = link.receive(POLL_S), time.monotonic() + POLL_S / 5
        while arrivals and (left_s := until - time.monotonic()) > 0:
            arrivals += link.receive(left_s)
        dispatcher.step(arrivals, timezone.now())
