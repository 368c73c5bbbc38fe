"""A unit's decisions, with no I/O and no clock of its own.

Every method takes `now`, in seconds on a monotonic clock, and returns the effects to carry out.
"""

import math
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace

from control.protocol import (
    HEARTBEAT_S,
    MAX_ORDER_S,
    REPORTS_PER_STATUS,
    STATUS_WINDOW_MS,
    Fault,
    FrameError,
    KeyChange,
    Listing,
    Mode,
    Order,
    Profile,
    Progress,
    Readings,
    Report,
    Speech,
    Status,
    Stop,
    Talker,
    Telemetry,
    TimeReply,
    TimeRequest,
    UnitKey,
    issued_at_ms,
    next_beat,
)
from control.unit import memory
from control.unit.channels import Channels
from control.unit.clock import MAX_RADIO_TRIP_S, SignedClock
from control.unit.effects import Adopt, Effect, Play, Save, SaveTrust, Send, Silence, Speak
from control.unit.memory import Entry
from control.unit.orders import Orders
from control.unit.proof import Proof
from control.unit.trust import Trust

HORN_RETRY_S = 2
# A signed frame dated this far from the unit's clock makes it ask for the time again.
DOUBT_MS = 30_000
STALE_SPEECH_MS = 3000
TALKERS = frozenset(Talker)
OWED_REPORTS = 8
PROVED = (Progress.SOUNDED, Progress.HEARD)


@dataclass(frozen=True)
class Sounding:
    signal: int
    message: int
    priority: int
    ends_at: float
    number: int | None  # of its order; None for the local button


class Core:
    def __init__(
        self,
        trust: Trust,
        key: UnitKey,
        signals: Container[int],
        profile: Profile,
        new_nonce: Callable[[], bytes],
        entries: Iterable[Entry] = (),
    ) -> None:
        """`signals` are those that it can render. They may change as it runs."""
        self._trust, self._key, self._profile = trust, key, profile
        self._clock = SignedClock(new_nonce)
        self._orders = Orders(entries, signals, self._clock)
        self._channels = Channels()
        self._proof = Proof(has_motor=profile.abilities.motor_step_s > 0)
        self._playing: Sounding | None = None
        self._local: Sounding | None = None
        self._horn_failed = False
        self._horn_retry_at = math.inf
        self._readings, self._telemetry = Readings(), Telemetry()
        self._wall_ahead_s: float | None = None  # of the monotonic clock
        self._beats = {"mqtt": 0, "lora": 0}
        self._owed: dict[int, Report] = {}  # news that the radio has not yet carried
        self._called_until = -math.inf
        self._heartbeat_at = -math.inf
        self._changed = False
        self._stamp_ms = 0

    @property
    def sounding(self) -> bool:
        return self._playing is not None

    @property
    def wake_at(self) -> float:
        """When `tick` next has something to do."""
        ends = [self._orders.end(e) for e in self._orders.entries.values() if e.standing]
        local_end = self._local.ends_at if self._local else math.inf
        ends += local_end, self._channels.wake_at
        return min(self._clock.ask_at, self._heartbeat_at, self._horn_retry_at, *ends)

    def connected(self, *, now: float) -> list[Effect]:
        self._clock.restart()
        return self.tick(now=now)

    def receive(self, frame: bytes, *, now: float) -> list[Effect]:
        effects: list[Effect] = []
        try:
            downlink = self._trust.verifier.open(frame)
        except FrameError:
            return self.tick(now=now)
        match downlink:
            case Order() if self._key.address in downlink.addresses:
                self._take_order(downlink, frame, now)
            case Stop() if self._key.address in downlink.addresses:
                self._orders.stop(downlink.number, downlink.ends_at_ms)
            case Speech():
                self._take_speech(downlink, now)
            case TimeReply() if self._key.address == downlink.address:
                self._take_time(downlink, now)
            case Listing() if self._is_fresh(downlink.time_ms, now):  # or an old list could return
                effects.append(Adopt(downlink, frame))
            case KeyChange():
                self._trust.change(frame)
                effects.append(SaveTrust(self._trust.dump()))
                self._clock.restart()  # the server then sends what stands, under the new key
        return effects + self.tick(now=now)

    def beat_at(self, now: float) -> None:
        self._heartbeat_at = now

    def measure(self, telemetry: Telemetry, wall_s: float, *, now: float) -> None:
        """Keep these for the next heartbeat. The wall clock is reported, and never obeyed."""
        if telemetry.failed_amplifiers != self._telemetry.failed_amplifiers:
            self._heartbeat_at = now
        self._telemetry, self._wall_ahead_s = telemetry, wall_s - now

    def sense(
        self, readings: Readings, profile: Profile, sound: bool | None = None, *, now: float
    ) -> list[Effect]:
        effects: list[Effect] = []
        if sound is not None:
            self._proof.sense(sound, now)
            self._judge(now)
        readings = replace(readings, faults=readings.faults | self._proof.faults(now))
        if Fault.UNORDERED in readings.faults & ~self._readings.faults and not self._playing:
            effects.append(Silence())
        # The battery's drift can wait for the heartbeat; nothing else can.
        self._changed |= _alarms(readings) != _alarms(self._readings)
        if profile != self._profile:
            self._heartbeat_at = now
        self._readings, self._profile = readings, profile
        return effects + self.tick(now=now)

    def press(self, signal: int, priority: int, seconds: float, *, now: float) -> list[Effect]:
        """The local button starts a sounding, or ends its own. It needs neither link nor time."""
        self._local = None if self._local else Sounding(signal, 0, priority, now + seconds, None)
        return self.tick(now=now)

    def played(self, *, ok: bool, now: float) -> list[Effect]:
        """Whether the output obeyed the last `Play`, or has since broken off."""
        if not ok:
            self._note(Progress.OUTPUT_FAILED)
            self._playing, self._horn_retry_at = None, now + HORN_RETRY_S
            self._proof.stopped(now)
        elif self._profile.abilities.senses_sound and self._is_loud():
            self._judge(now)
        else:
            self._note(Progress.SOUNDED)
        self._horn_failed, self._changed = not ok, True
        return self.tick(now=now)

    def tick(self, *, now: float) -> list[Effect]:
        self._orders.age(now)
        self._channels.age(now)
        effects = self._steer(now)
        if effects and self._playing:
            return effects  # the rest follows from `played`
        if self._playing:
            effects += map(Speak, self._channels.drain(self._playing.number, now))
        if self._orders.unsaved:
            effects.append(Save(memory.dump(self._orders.entries.values())))
            self._orders.unsaved = False
        if now >= self._clock.ask_at:
            request = TimeRequest(self._trust.verifier.key_id, self._clock.ask(now))
            effects.append(Send(self._key.seal(request)))
        return effects + self._statuses(now)

    def called(self, *, until: float) -> None:
        """A gateway has called it, which shows that orders can reach it."""
        self._called_until = until

    def time_age_s(self, now: float) -> float | None:
        return self._clock.age_s(now)

    def radio_request(self, now: float) -> bytes:
        nonce = self._clock.nonce(now, MAX_RADIO_TRIP_S)
        return self._key.seal(TimeRequest(self._trust.verifier.key_id, nonce))

    def radio_status(self, for_reports: bool, now: float) -> bytes:
        """Made when its slot comes, so that it is never stale. It needs signed time."""
        owed = [self._owed.pop(number) for number in list(self._owed)[::-1][:REPORTS_PER_STATUS]]
        if for_reports:
            owed += [report for report in self._orders.newest() if report not in owed]
        status = self._status(now)
        assert status
        if owed:
            return self._seal(replace(status, reports=tuple(owed[:REPORTS_PER_STATUS])))
        return self._seal(self._heartbeat(status, "lora", now))

    def _is_fresh(self, signed_at_ms: int, now: float) -> bool:
        time_ms = self._clock.time_ms(now)
        return time_ms is not None and abs(time_ms - signed_at_ms) <= DOUBT_MS

    def _take_order(self, order: Order, frame: bytes, now: float) -> None:
        time_ms, entry = self._clock.time_ms(now), self._orders.entries.get(order.number)
        late = time_ms is not None and time_ms >= order.ends_at_ms
        is_new = not (entry and entry.order)
        odd = late or not self._is_fresh(issued_at_ms(order.number), now)
        if time_ms is None or (is_new and odd):
            self._clock.doubt()
        self._orders.take(order, frame, late=late)

    def _take_speech(self, speech: Speech, now: float) -> None:
        time_ms = self._clock.time_ms(now)
        if time_ms is not None and time_ms - speech.time_ms <= STALE_SPEECH_MS:
            self._channels.take(speech, now)
        else:
            self._clock.doubt()

    def _take_time(self, reply: TimeReply, now: float) -> None:
        for number in reply.stopped:
            self._orders.stop(number, issued_at_ms(number) + MAX_ORDER_S * 1000)
        had_time = self._clock.time_ms(now) is not None
        if not self._clock.hear(reply, now):
            if had_time and not self._is_fresh(reply.time_ms, now):
                self._clock.doubt()
            return
        if self._stamp_ms > reply.time_ms + STATUS_WINDOW_MS:
            self._stamp_ms = 0  # the server's clock was set back
        self._heartbeat_at = now
        self._orders.report_all(None if had_time else reply.time_ms)

    def _note(self, progress: Progress) -> None:
        """Of the order that is playing. Once it has sounded, that stays true."""
        entry = self._playing and self._orders.entries.get(self._playing.number or 0)
        if entry and entry.progress not in (*PROVED, progress):
            self._orders.note(entry, progress)

    def _judge(self, now: float) -> None:
        if self._proof.heard:
            self._note(Progress.HEARD)
        elif self._proof.overdue(now):
            self._note(Progress.UNHEARD)

    def _is_loud(self) -> bool:
        order = self._playing and self._orders.order(self._playing.number)
        return not (order and (order.signal in TALKERS or order.mode == Mode.ROUTINE))

    def _may_play(self, order: Order) -> bool:
        if order.mode == Mode.ROUTINE and self._readings.mains is False:
            return False  # the battery is for emergencies
        # An alarm gives way to a voice, never to a channel on which nothing comes.
        return order.signal not in TALKERS or order.number in self._channels

    def _wanted(self, now: float) -> Sounding | None:
        if self._local and now >= self._local.ends_at:
            self._local = None
        order = self._orders.choice(now, self._may_play)
        # Among equals the person at the siren wins.
        if order is None or (self._local and self._local.priority >= order.priority):
            return self._local
        ends_at = self._orders.end(self._orders.entries[order.number])
        return Sounding(order.signal, order.message, order.priority, ends_at, order.number)

    def _steer(self, now: float) -> list[Effect]:
        if now >= self._horn_retry_at:
            self._horn_retry_at = math.inf
        wanted = self._wanted(now)
        if self._horn_retry_at != math.inf or wanted == self._playing:
            return []
        before, self._playing, self._changed = self._playing, wanted, True
        if wanted is None:
            self._proof.stopped(now)
            return [Silence()]
        if before is None or before.signal != wanted.signal:
            self._proof.started(now, loud=self._is_loud())
        return [Play(wanted.signal, wanted.ends_at - now, wanted.message)]

    def _statuses(self, now: float) -> list[Effect]:
        beat = now >= self._heartbeat_at
        if not (beat or self._changed or self._orders.reports):
            return []
        if beat:
            self._heartbeat_at = now + HEARTBEAT_S
        news, self._orders.reports = self._orders.reports, {}
        kept = [(number, r) for number, r in self._owed.items() if number not in news]
        self._owed = dict([*kept, *news.items()][-OWED_REPORTS:])
        reports = list(news.values()) or self._orders.newest()
        self._changed = False
        if not (status := self._status(now)):
            return []
        starts = range(0, len(reports), REPORTS_PER_STATUS)
        statuses = [
            replace(status, reports=tuple(reports[n : n + REPORTS_PER_STATUS])) for n in starts
        ]
        if beat or not statuses:  # apart, to keep each short
            statuses.append(self._heartbeat(status, "mqtt", now))
        return [Send(self._seal(each)) for each in statuses]

    def _status(self, now: float) -> Status | None:
        time_ms = self._clock.time_ms(now)
        if time_ms is None:
            return None  # a status with no signed time could be replayed
        deaf = self._clock.overdue(now) and now > self._called_until
        faults = Fault.OUTPUT * self._horn_failed | Fault.TIME * deaf
        return Status(
            self._trust.verifier.key_id,
            time_ms,
            self.sounding,
            replace(self._readings, faults=self._readings.faults | faults),
            local=self._playing is not None and self._playing.number is None,
        )

    def _heartbeat(self, status: Status, link: str, now: float) -> Status:
        beat, ahead_s = self._beats[link], self._wall_ahead_s
        self._beats[link] = next_beat(beat)
        offset_s = None if ahead_s is None else round(ahead_s + now - status.stamp_ms / 1000)
        trip_ms = self._clock.round_trip_ms
        telemetry = replace(
            self._telemetry, beat=beat, clock_offset_s=offset_s, round_trip_ms=trip_ms
        )
        return replace(status, profile=self._profile, telemetry=telemetry)

    def _seal(self, status: Status) -> bytes:
        self._stamp_ms = max(status.stamp_ms, self._stamp_ms + 1)
        return self._key.seal(replace(status, stamp_ms=self._stamp_ms))


def _alarms(readings: Readings) -> tuple[object, ...]:
    return readings.mains, readings.faults, readings.door_open
