"""Sends what stands until the units confirm it, and hears what they say."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from control.dispatch import rush
from control.dispatch.approval import release_due
from control.dispatch.backlog import BATCH, Answers, Backlog, Outcome
from control.dispatch.frames import frames
from control.dispatch.guard import Guard
from control.dispatch.links import AllLinks, BrokerLink
from control.dispatch.models import EPOCH, State, to_ms
from control.dispatch.peers import Peer, Peers
from control.dispatch.standing import Board, Standing
from control.dispatch.supply import Supply
from control.fleet.keys import Keys, load_keys
from control.health import gateways, monitor
from control.links import Arrival, Finding, Heard, Lost, Relayed, Via
from control.links.lora.link import LoraLink
from control.protocol import (
    NONCE_BYTES,
    STATUS_WINDOW_MS,
    Fetch,
    FrameError,
    Order,
    Signer,
    Status,
    Stop,
    TimeReply,
    TimeRequest,
    Verifier,
    time_replies,
)

log = logging.getLogger(__name__)

READING = "reading activations"
POLL_S = 0.025
# The longest that it listens to a burst before it looks for new orders.
LISTEN_S = 0.03
GATHER = timedelta(seconds=0.25)
UPKEEP = timedelta(seconds=1)
# Between looks through the whole fleet for silent units.
SWEEP = timedelta(seconds=2)
# From one unit in one second. The rest is dropped, so that a flood harms no other unit.
MAX_FRAMES = 50
# This many in one step mean that the worker is behind with its listening.
BUSY_FRAMES = 100
# In a crowd, a unit's requests for the time this soon after an answer were sent before it came.
CROSSED = timedelta(seconds=5)
# After a new order, the link carries no keys or messages for this long.
ORDERS_ALONE = timedelta(seconds=3)


class Dispatcher:
    def __init__(self, broker: BrokerLink, keys: Keys, lora: LoraLink | None = None) -> None:
        self.links, self._keys = AllLinks(broker, keys, lora), keys
        self._board = Board()
        self._answers, self._backlog = Answers(), Backlog()
        self._peers = Peers()
        self._supply = Supply(self.links, self._peers)
        self._frames: Counter[int] = Counter()
        self._busy_at = self._upkept_at = self._ordered_at = self._keyed_at = EPOCH
        self._stored_at = self._health_at = self._swept_at = EPOCH
        self._rushing = False
        self._started_at: datetime | None = None
        self._linked: tuple[bool, datetime] | None = None  # whether it is, and since when
        self._guard = Guard()

    @property
    def broken(self) -> bool:
        """Reading activations fails for a reason other than the database, so a restart may help."""
        return self._guard.is_broken(READING)

    @property
    def behind(self) -> bool:
        """It has much to store, and can."""
        much = len(self._answers) >= BATCH or (len(self._backlog) >= BATCH and not self._rushing)
        return much and not self._guard.is_failing("storing")

    def step(self, arrivals: Sequence[Arrival], now: datetime) -> None:
        """Orders first. No failure in one part keeps another part from running."""
        if len(arrivals) >= BUSY_FRAMES:
            self._busy_at = now
        upkeep_due = abs(now - self._upkept_at) >= UPKEEP
        if upkeep_due:
            with self._guard("timing approvals"):
                release_due(now)
            with self._guard("reading the links"):
                self.links.refresh(self._keys, now)
        with self._guard(READING):
            self._board.refresh(now)
        self._send_due(now)
        senders = (arrival.address for arrival in arrivals if not isinstance(arrival, Relayed))
        if upkeep_due or not self._peers.knows(senders):
            with self._guard("reading the fleet"):
                self._peers.refresh(self._keys)
        for arrival in arrivals:
            with self._guard("hearing a unit"):
                self._hear(arrival, now)
        self._send_due(now)
        if self._is_time_to_store(now):
            with self._guard("storing"):
                self._store(now)
        if abs(now - self._ordered_at) >= ORDERS_ALONE:
            with self._guard("supplying units"):
                self._supply.send(self._keys, to_ms(now))
        if upkeep_due:
            self._upkept_at = now
            self._frames.clear()
            with self._guard("reading the keys"):
                self._follow_keys(now)
            with self._guard("reading the library"):
                self._supply.refresh()
            with self._guard("upkeep"):
                self._upkeep(now)

    def _is_time_to_store(self, now: datetime) -> bool:
        """In a large fleet news is gathered, to save commits."""
        awaited = len(self._answers) + self._board.unanswered(now - rush.LONGEST, now)
        self._rushing = awaited >= rush.UNITS and abs(now - self._health_at) < rush.LONGEST
        gather = GATHER if self._answers else UPKEEP
        return len(self._peers) < BATCH or abs(now - self._stored_at) >= gather or self.behind

    def _store(self, now: datetime) -> None:
        """Answers come before health."""
        self._stored_at = now
        if self._answers:
            self._answers.store(now)
        if not self._rushing:
            self._backlog.store(now, self._keys.signer.key_id)
            if len(self._backlog) < BATCH:  # it has caught up, and can wait again
                self._health_at = now

    def _send_due(self, now: datetime) -> None:
        busy = self._is_busy(now)
        ranked = list(self._board)
        # Stops go from the bottom up, or an order that is also stopped would resume briefly.
        for stopped, standings in ((True, ranked[::-1]), (False, ranked)):
            for standing in standings:
                with self._guard(f"sending {standing.activation}"):
                    due = standing.take_due(now.timestamp(), self.links, stopped=stopped, busy=busy)
                    if due := [a for a in due if not self._peers.is_revoked(a)]:
                        self._send(standing, due, stopped)
                    if due and not stopped:
                        self._note_sent(standing, due, now)

    def _send(self, standing: Standing, due: list[int], stop: bool) -> None:
        lora = self.links.lora
        on_air = [] if lora.idle else list(filter(lora.serves, standing.waiting(stopped=stop)))
        # Speech cannot follow by radio, so its order is not worth the airtime.
        via: Via | None = "mqtt" if standing.activation.meaning == "speech" else None
        for signer in self._keys.signers:
            to, also = self._needing(signer, due), self._needing(signer, on_air)
            for frame, addresses in frames(signer, standing.activation, to, also, stop=stop):
                self.links.send(frame, addresses, via)

    def _needing(self, signer: Signer, addresses: list[int]) -> list[int]:
        """A unit may have taken any key newer than the one it last named, and not yet said so."""
        signers = self._keys.signers
        newer = {each.key_id for each in signers[: signers.index(signer)]}
        peers = ((address, self._peers.get(address)) for address in addresses)
        return [a for a, peer in peers if not peer or peer.key_id not in newer]

    def _note_sent(self, standing: Standing, addresses: list[int], now: datetime) -> None:
        first = [address for address in addresses if standing.targets[address].tries == 1]
        if not self._peers.knows(first):
            self._peers.refresh(self._keys)
        for peer in filter(None, map(self._peers.get, first)):
            self._answers.advance(standing.number, peer.unit_id, Outcome(State.SENT))
        if first and standing.activation.started_at > now - ORDERS_ALONE:
            self._ordered_at = now

    def _hear(self, arrival: Arrival, now: datetime) -> None:
        if isinstance(arrival, Relayed):
            self._hear_stop(arrival.frame)
            return
        address = arrival.address
        self._frames[address] += 1
        if self._frames[address] > MAX_FRAMES or not (peer := self._peers.get(address)):
            return
        if isinstance(arrival, Lost):
            self._backlog[peer.unit_id].lost, peer.timed_at = True, EPOCH
            return
        if isinstance(arrival, Finding):
            self._backlog[peer.unit_id].finding = arrival.text
            return
        try:
            uplink = peer.key.open(arrival.frame)
        except FrameError as error:
            log.debug("unit %d: frame refused: %s", address, error)
            return
        if not self._keys.signer_with(uplink.key_id):
            self._follow_keys(now)  # it may have been enrolled under a key made a moment ago
        signer = self._keys.signer_with(uplink.key_id)
        if signer is None:
            self._backlog[peer.unit_id].wrong_key = True
        elif isinstance(uplink, Fetch):
            self._supply.ask(address, uplink)
        elif isinstance(uplink, TimeRequest):
            self._give_time(peer, arrival, uplink.nonce, signer, now)
        else:
            self._hear_status(peer, arrival, uplink, signer, to_ms(now))

    def _give_time(
        self, peer: Peer, heard: Heard, nonce: bytes, signer: Signer, now: datetime
    ) -> None:
        # A request can be replayed, so it may widen the keys that are used, never narrow them.
        if signer is not self._keys.signer and peer.key_id != signer.key_id:
            peer.key_id = None
        if not self._board.is_read:
            return  # a reply that lacked its stops would let the unit resume a stopped order
        if heard.via == "mqtt":
            if self._is_busy(now) and abs(now - peer.timed_at) < CROSSED:
                return
            peer.timed_at = now
        stopped = self._board.reopen(heard.address)
        for reply in time_replies(heard.address, nonce, to_ms(now), stopped):
            self.links.send(signer.sign(reply), [heard.address], heard.via)

    def _is_busy(self, now: datetime) -> bool:
        return abs(now - self._busy_at) < UPKEEP

    def _hear_stop(self, frame: bytes) -> None:
        with suppress(FrameError):
            stop = Verifier(self._keys.network, self._keys.signer.public_key).open(frame)
            if isinstance(stop, Stop) and (standing := self._board.get(stop.number)):
                standing.stop(stop.addresses)
            elif isinstance(stop, Order | Stop) and not self._board.get(stop.number):
                self.links.send_off_broker(frame, stop.addresses)  # from `uvaha emergency`

    def _hear_status(
        self, peer: Peer, heard: Heard, status: Status, signer: Signer, now_ms: int
    ) -> None:
        address, link, latest_ms = (
            peer.key.address,
            peer.links[heard.via],
            now_ms + STATUS_WINDOW_MS,
        )
        if abs(status.stamp_ms - now_ms) > STATUS_WINDOW_MS:
            # Old, or one of the two clocks has jumped. In that case this makes the unit ask again.
            prompt = TimeReply(address, bytes(NONCE_BYTES), now_ms)
            self.links.send(signer.sign(prompt), [address], heard.via)
            return
        if status.stamp_ms <= link.stamp_ms <= latest_ms:
            return  # a replay
        link.stamp_ms, news = status.stamp_ms, self._backlog[peer.unit_id]
        if status.telemetry:
            link.hear(status.telemetry.beat)
        # One that a newer overtook on the other link still shows that its own link works.
        if not status.stamp_ms <= peer.stamp_ms <= latest_ms:
            peer.stamp_ms, peer.key_id = status.stamp_ms, status.key_id
            if status.profile:
                peer.listing = status.profile.listing
                self._supply.check([address])
            recent_ms = now_ms - 1000 * heard.silence_limit_s
            used = (each for each in peer.links.values() if each is link or each.beat is not None)
            news.hear(status, max(e.percent for e in used if e is link or e.stamp_ms > recent_ms))
        news.note_contact(heard)
        for report in status.reports:
            standing = self._board.get(report.number)
            if not standing or standing.confirm(address, report):
                self._answers.hear(peer.unit_id, report)

    def _follow_keys(self, now: datetime) -> None:
        keys, before = load_keys(), self._keys
        self._keys = keys
        if keys.signer.key_id != before.signer.key_id:
            self._keyed_at = now
            self._supply.check(self._peers)

    def _upkeep(self, now: datetime) -> None:
        self._board.store_ends()
        with transaction.atomic():
            linked = self.links.broker.ready
            was, since = self._linked or (linked, now)
            self._linked = linked, min(since, now) if was == linked else now
            monitor.notice_broker(linked, now)
            if not linked:
                monitor.stop_pulse()
            elif not self._guard.is_failing(READING):
                monitor.beat(now)
            self._started_at = min(self._started_at or now, now)
            running = now - self._started_at
            gateways.record_states(self.links.lora.states(), running >= gateways.GRACE, now)
            if now - self._linked[1] >= monitor.GRACE and abs(now - self._swept_at) >= SWEEP:
                self._swept_at = now
                monitor.notice_silence(running, now)
                if len(self._keys.signers) > 1 and abs(now - self._keyed_at) >= monitor.GRACE:
                    monitor.notice_old_keys(self._keys.signer.key_id, now)


def turn(dispatcher: Dispatcher) -> None:
    """Wait a moment for what the units say, and take a step."""
    began, wait_s = time.monotonic(), 0 if dispatcher.behind else POLL_S
    arrivals = more = dispatcher.links.receive(wait_s)
    # Hearing is cheap and a step is not, so it hears all that has come, and a trickle gathers.
    while more and (passed_s := time.monotonic() - began) < LISTEN_S:
        more = dispatcher.links.receive(max(wait_s - passed_s, 0))
        arrivals = arrivals + more
    dispatcher.step(arrivals, timezone.now())
