"""Making a stored activation an order that stands. Call these inside a transaction."""

import secrets
import threading
from datetime import datetime, timedelta

from django.db.models import F, Q, QuerySet
from django.utils import timezone

from control.dispatch.models import Activation, Delivery, alarmed_units, to_ms
from control.logbook.models import record
from control.protocol import Talker, order_number

# By meaning: what each ends on its units, so that nothing resumes once it is out of date.
ANSWERS = {
    "warning": ("all-clear", "correction"),
    "evacuate": ("all-clear", "correction"),
    "all-clear": ("warning", "evacuate"),
    "correction": ("warning", "evacuate"),
}
# The actor of schedules. No user's name has a space, so nobody can pass for it.
SCHEDULER = "test schedule"


class _Numbers:
    """Order numbers from this process's clock and id, which no restored database can repeat."""

    def __init__(self) -> None:
        self._signer_id = secrets.randbits(16)
        self._last_ms = 0
        self._lock = threading.Lock()

    def next(self, now: datetime) -> int:
        time_ms = to_ms(now)
        with self._lock:
            # Requests within one tick stay in order. A clock that was set back is followed.
            same_tick = 0 <= self._last_ms - time_ms < 500
            self._last_ms = self._last_ms + 1 if same_tick else time_ms
            return order_number(self._last_ms, self._signer_id)


_numbers = _Numbers()


def issue(activation: Activation) -> None:
    # Read after any wait for the database, which would otherwise come off the sound.
    now = activation.started_at = timezone.now()
    activation.ends_at = now + timedelta(seconds=activation.seconds)
    activation.number = _numbers.next(now)
    activation.save()
    units = activation.deliveries.filter(stopped=False).values("unit")
    answers = []
    for other in answered_by(activation) | _cut_by(activation):
        met = other.deliveries.filter(unit__in=units, stopped=False)
        # A voice is cut everywhere, so that whoever speaks learns of it.
        whole = other.meaning == "speech" and met.exists()
        if mark_stopped(other, other.deliveries.all() if whole else met, now):
            answers.append(other.pk)
    if is_withheld_in_alarms(activation):
        mark_stopped(activation, activation.deliveries.filter(unit__in=alarmed_units()), now)
    record(
        "activated",
        activation.actor,
        activation=activation.pk,
        **activation.described(),
        units=units.count(),
        answers=answers,
    )


def answered_by(activation: Activation) -> QuerySet[Activation]:
    """Those that it ends where they meet, waiting ones too. A test never answers a live alert."""
    if activation.corrects_id or (activation.staged and activation.meaning == "correction"):
        return Activation.objects.none()  # a true alarm stands, beside the false one
    others = Activation.objects.filter(
        meaning__in=ANSWERS.get(activation.meaning, ()),
        mode=activation.mode,
        ends_at__gt=activation.started_at,
        stopped_at=None,
    ).exclude(staged=True, meaning__in=("warning", "evacuate"))
    # One that waited for approval says nothing of what was asked for after it.
    return others.filter(pk__lt=activation.pk) if activation.pk else others


def is_withheld_in_alarms(activation: Activation) -> bool:
    """It says nothing of a site's fire, and would be taken for the end of that too."""
    return activation.meaning in ("all-clear", "correction") and not activation.staged


def _cut_by(activation: Activation) -> QuerySet[Activation]:
    """Routine use that is ended here and now, so that it cannot resume, whatever else is down."""
    standing = Activation.objects.filter(ends_at__gt=activation.started_at, stopped_at=None)
    if activation.mode == "live":
        # A recording that was started before an alarm knows nothing of it.
        outdated = Q(signal_code=Talker.PLAYER) if activation.is_alarm else Q()
        return standing.filter(Q(mode="routine") | Q(actor=SCHEDULER, mode="test") | outdated)
    if activation.mode == "routine":
        return standing.filter(meaning="announcement").exclude(pk=activation.pk)
    return standing.none()


def stop_on(activation: Activation, deliveries: QuerySet[Delivery], actor: str) -> None:
    """Stop it on these of its deliveries, or cancel it there if it waits, and log that."""
    if count := mark_stopped(activation, deliveries, timezone.now()):
        activation.refresh_from_db()
        kind = "stopped" if activation.number else "cancelled"
        record(kind, actor, activation=activation.pk, units=count)


def mark_stopped(activation: Activation, deliveries: QuerySet[Delivery], now: datetime) -> int:
    """Stop it on these of its deliveries. Returns how many were not stopped before."""
    count = deliveries.filter(stopped=False).update(stopped=True)
    if count:
        everywhere = not activation.deliveries.filter(stopped=False).exists()
        Activation.objects.filter(pk=activation.pk).update(
            revision=F("revision") + 1, stopped_at=now if everywhere else None
        )
    return count
