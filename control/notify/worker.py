"""Sends notices, each recipient's on a thread of its own, so that none waits for another."""

import threading
from concurrent.futures import Future
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef
from django.utils import timezone

from control.fleet import sql
from control.notify import outbox, turns
from control.notify.models import Notice, Recipient

FAILING_AFTER = timedelta(minutes=5)


class Sender:
    """It holds only the turns in flight. One that a crash cuts short is taken again."""

    def __init__(self) -> None:
        self.in_flight: dict[int, Future[turns.Outcome]] = {}

    def step(self, now: datetime) -> None:
        for recipient_id, turn in list(self.in_flight.items()):
            if turn.done():
                turns.settle(recipient_id, turn.result(), now)
                del self.in_flight[recipient_id]
        if not sql.exists("notify_recipient"):
            return
        try:
            outbox.follow(now)
            outbox.expire(now)
        finally:  # what is queued already goes out, even if no more can be
            self._start_turns(now)

    def _start_turns(self, now: datetime) -> None:
        waiting = Exists(Notice.objects.filter(recipient=OuterRef("pk")))
        for recipient in Recipient.objects.filter(waiting).exclude(pk__in=list(self.in_flight)):
            if turn := turns.next_turn(recipient, now):
                self.in_flight[recipient.pk] = _start(recipient, turn, now)


def _start(recipient: Recipient, turn: list[turns.Parcel], now: datetime) -> Future[turns.Outcome]:
    # Not an executor's thread: those are waited for when the process ends.
    future: Future[turns.Outcome] = Future()
    threading.Thread(
        target=lambda: future.set_result(turns.deliver(recipient, turn, now)), daemon=True
    ).start()
    return future


_sender = Sender()


def step(now: datetime) -> None:
    _sender.step(now)


def failing() -> bool:
    """Whether some recipient has taken nothing for minutes, though it was tried."""
    return Recipient.objects.filter(failing_since__lte=timezone.now() - FAILING_AFTER).exists()
