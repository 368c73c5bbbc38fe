"""A unit's core, run by the server on behalf of a relay that cannot check an order."""

import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace

from control.links import Arrival, Finding, Heard, Lost
from control.links.relays import LONGEST_ON_S, Answer, Command, Dialect
from control.protocol import (
    NONCE_BYTES,
    Abilities,
    Fault,
    Profile,
    Readings,
    Status,
    UnitKey,
    Verifier,
)
from control.signals import Signal
from control.signals.switching import Runs, can_render, motor_runs
from control.unit.core import Core
from control.unit.effects import Effect, Play, Send, Silence
from control.unit.trust import Trust

ABILITIES = Abilities(speaker=False, motor_step_s=2)
# A motor is rated for minutes. Standing for the rest gives the whole run back.
MAX_RUN_S, REST_S = 600, 300
RESEND_S, FAILED_S, HOLD_S = 1, 3, 5
RENEW_S = 10
# A relay's timer and its messages may lag by this much; so may orders, after the server's start.
SLACK_S = 2
UNORDERED_SHOWN_S = 30
AUDIT_S = 600


class Proxy:
    """It speaks for the relay only when the relay answers, so silence stays "unknown"."""

    def __init__(
        self,
        key: UnitKey,
        verifier: Verifier,
        dialect: Dialect,
        publish: Callable[[Command], None],
        now: float,
    ) -> None:
        self.key, self.dialect, self._publish = key, dialect, publish
        self.arrivals: list[Arrival] = []
        self._signals: Mapping[int, Signal] = {}
        self._profile, nonce = Profile(ABILITIES), lambda: secrets.token_bytes(NONCE_BYTES)
        self._core = Core(Trust(verifier), key, self, self._profile, nonce)
        self._held: list[tuple[bytes, float]] = []
        self._findings: dict[str, str] = {}
        self._told: str | None = None
        self._runs: Runs = ()
        self._began_at = self._ends_at = self._on_until = self._unordered_at = -math.inf
        self._commanded_at = self._audit_at = self._rest_until = self._retained_at = -math.inf
        self._doubted_at: float | None = None  # since when an ON has gone unconfirmed
        self._switching_off = self._confirmed = False
        self._may_be_on_until = now + SLACK_S
        self._used_s, self._counted_at = 0.0, now

    def __contains__(self, code: object) -> bool:
        signal = self._signals.get(code) if isinstance(code, int) else None
        return signal is not None and can_render(signal, ABILITIES)

    def learn(self, signals: Mapping[int, Signal], listing: int) -> None:
        self._signals, self._profile = signals, replace(self._profile, listing=listing)

    def connected(self, now: float) -> None:
        self._audit_at = -math.inf
        self._carry_out(self._core.connected(now=now), now)

    def receive(self, frame: bytes, now: float) -> None:
        self._carry_out(self._core.receive(frame, now=now), now)
        self.step(now)

    def found_retained(self, now: float) -> None:
        """Clearing one sends the relay an empty command, which may cancel its timer."""
        self._note({"retained": "a retained command was found, and cleared"})
        self._retained_at = now
        self._on_until, self._switching_off = -math.inf, not self._runs

    def hear(self, answer: Answer, now: float, *, greeting: bool = False) -> None:
        if not answer.online:
            self.arrivals.append(Lost(self.key.address))
            return
        if greeting:  # it has started, and is off
            self._audit_at = self._on_until = -math.inf
            self._core.beat_at(now)
        self._note(answer.findings)
        if answer.on:
            self._hear_on(now)
        elif answer.on is not None:
            self._switching_off = False
            if self._doubted_at is None and now < self._on_until - SLACK_S:
                self._on_until = -math.inf  # something else has switched it off
        self.step(now)
        stuck = now - self._unordered_at < UNORDERED_SHOWN_S
        if answer.on is not None and (stuck or not self._switching_off):
            fresh = (frame for frame, at in self._held if now - at < HOLD_S)
            self.arrivals += [Heard(self.key.address, frame) for frame in fresh]
            self._held.clear()

    def step(self, now: float) -> None:
        self._count(now)
        faults = Fault.UNORDERED * (now - self._unordered_at < UNORDERED_SHOWN_S)
        readings = Readings(faults=Fault(faults | Fault.OUTPUT * (now < self._rest_until)))
        self._carry_out(self._core.sense(readings, self._profile, now=now), now)
        if self._doubted_at is not None and now - self._doubted_at > FAILED_S:
            self._switch_off(now)
            self._carry_out(self._core.played(ok=False, now=now), now)
        if self._runs:
            self._drive(now)
        elif self._switching_off and now - self._commanded_at >= RESEND_S:
            self._command(self.dialect.off(), now)
        if now >= self._audit_at:
            self._audit_at = now + AUDIT_S
            if self._findings.get("retained") and now - self._retained_at > AUDIT_S:
                self._note({"retained": ""})
            for command in self.dialect.ask_settings():
                self._publish(command)

    def _hear_on(self, now: float) -> None:
        if self._runs and self._doubted_at is not None:
            self._doubted_at = None
            if not self._confirmed:
                self._confirmed = True
                self._carry_out(self._core.played(ok=True, now=now), now)
        elif now > self._may_be_on_until:
            self._unordered_at = now
            self._switching_off = not self._runs
        elif not self._runs:
            self._switching_off = self._switching_off or now >= self._may_be_on_until - SLACK_S / 2

    def _carry_out(self, effects: list[Effect], now: float) -> None:
        for effect in effects:
            match effect:
                case Play() if now < self._rest_until:
                    self._carry_out(self._core.played(ok=False, now=now), now)
                case Play(code, seconds):
                    self._play(motor_runs(self._signals[code]), seconds, now)
                case Silence():
                    self._switch_off(now)
                case Send(frame) if isinstance(self.key.open(frame), Status):
                    if not self._held or now - self._held[-1][1] >= RESEND_S:
                        self._publish(self.dialect.ask_state())
                    self._held = [*self._held[-9:], (frame, now)]
                case Send(frame):
                    self.arrivals.append(Heard(self.key.address, frame))

    def _play(self, runs: Runs, seconds: float, now: float) -> None:
        if runs != self._runs:
            self._began_at = now
        if now < self._on_until and not runs[0][0]:
            self._command(self.dialect.off(), now)
        self._runs, self._ends_at, self._on_until = runs, now + seconds, -math.inf
        self._confirmed = self._switching_off = False

    def _switch_off(self, now: float) -> None:
        self._runs, self._doubted_at, self._on_until = (), None, -math.inf
        self._switching_off = True
        self._may_be_on_until = min(self._may_be_on_until, now + SLACK_S)
        self._command(self.dialect.off(), now)

    def _drive(self, now: float) -> None:
        on, change_at = _phase(self._runs, now - self._began_at)
        wanted_until = min(self._began_at + change_at, self._ends_at)
        if not on or wanted_until - now < 0.1:
            return
        lapsing = self._on_until < wanted_until - 0.01 and self._on_until - now < RENEW_S
        unanswered = self._doubted_at is not None and now - self._commanded_at >= RESEND_S
        if lapsing or unanswered:
            self._on_until = min(wanted_until, now + LONGEST_ON_S)
            self._may_be_on_until = self._on_until + SLACK_S
            self._doubted_at = now if self._doubted_at is None else self._doubted_at
            self._command([self.dialect.on(self._on_until - now)], now)

    def _command(self, commands: list[Command], now: float) -> None:
        self._commanded_at = now
        for command in (*commands, self.dialect.ask_state()):
            self._publish(command)

    def _count(self, now: float) -> None:
        passed_s, self._counted_at = now - self._counted_at, now
        self._used_s = max(self._used_s + passed_s * (1 if self._runs else -MAX_RUN_S / REST_S), 0)
        if self._runs and self._used_s >= MAX_RUN_S:
            self._rest_until = now + REST_S
            self._switch_off(now)
            self._carry_out(self._core.played(ok=False, now=now), now)

    def _note(self, findings: dict[str, str]) -> None:
        self._findings |= findings
        text = "; ".join(filter(None, self._findings.values()))
        # A fault is not cleared by the first of several answers.
        if findings and text != self._told and (text or len(self._findings) >= 5):
            self._told = text
            self.arrivals.append(Finding(self.key.address, text))


def _phase(runs: Runs, since_s: float) -> tuple[bool, float]:
    """Whether the motor is on this long after the start, and when that changes."""
    if len(runs) == 1:
        return runs[0][0], math.inf
    cycle_s = sum(seconds for _, seconds in runs)
    change_at = since_s // cycle_s * cycle_s
    for on, seconds in (*runs, *runs):
        change_at += seconds
        if since_s < change_at:
            return on, change_at
    return False, math.inf
