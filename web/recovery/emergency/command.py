"""One use of the emergency command, from the request to its outcome."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Literal

from control.fleet.enrolment import server_link
from control.links.mqtt import MqttLink
from web.recovery.emergency import journal
from web.recovery.emergency.broker import own_broker
from web.recovery.emergency.journal import Sound, Use
from web.recovery.emergency.ordering import Situation
from web.recovery.emergency.sending import Sender

POLL_S, CONNECT_S = 0.05, 3


@dataclass(frozen=True)
class Outcome:
    order: str
    units: int
    confirmed: int
    unconfirmed: dict[str, str]  # the cause, by name
    warnings: list[str]


def carry_out(
    situation: Situation,
    region: str,
    sound: Sound | None,
    *,
    actor: str,
    wait_s: float,
    stopping: Callable[[], bool],
    say: Callable[[str], None],
) -> Outcome:
    """With no sound, it stops everything in the region."""
    situation.addresses(region)  # so that a mistake is refused at once
    with ExitStack() as stack:
        started = stack.enter_context(own_broker())
        link = stack.enter_context(closing(server_link(situation.keys)))
        give_up_at = time.monotonic() + CONNECT_S
        while not link.ready and time.monotonic() < give_up_at:
            link.receive(POLL_S)
        # Only now, or the wait for the broker would come off the sound.
        use = situation.use(region, sound, actor, _now_ms())
        _note(use, "given")
        say(f"Sending to {len(use.addresses):,} units for up to {wait_s:g} s (Ctrl-C ends that).")
        sender = Sender(use, situation, link)
        _repeat(sender, link, min(wait_s, sound.seconds) if sound else wait_s, stopping)
        warnings = situation.warnings + _remarks(started, link.ready)
    warnings += _note(use, "over")
    missing, total = sender.unconfirmed(), len(use.addresses)
    return Outcome(f"{use.number:x}", total, total - len(missing), missing, warnings)


def _repeat(sender: Sender, link: MqttLink, wait_s: float, stopping: Callable[[], bool]) -> None:
    began, began_ms = time.monotonic(), _now_ms()
    sender.step([], began_ms)
    while not (sender.done or stopping()) and time.monotonic() - began < wait_s:
        arrivals = link.receive(POLL_S)
        # Counted from the start, so that a leap of the clock cannot hold the repeats up.
        sender.step(arrivals, began_ms + round((time.monotonic() - began) * 1000))


def _note(use: Use, stage: Literal["given", "over"]) -> list[str]:
    try:
        journal.note(use, stage)
    except OSError as error:  # a full disk must not keep a warning back
        return [f"The journal cannot be written ({error.strerror}). Note this in the log book."]
    return []


def _remarks(started_broker: bool, linked: bool) -> list[str]:
    if not linked:
        return ["No broker answered. A server that returns in time will still send this."]
    return ["The broker was started for this command, and has ended."] if started_broker else []


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
