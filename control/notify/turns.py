"""What a recipient is sent next, and what its answer changes."""

import logging
import random
import time
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Max, Min, QuerySet

from control.logbook.models import record
from control.notify import mail, webhook
from control.notify.failure import NotTaken
from control.notify.models import PRIORITIES, Notice, Recipient, Topic

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 5, 300
LONGEST_WAIT = timedelta(hours=1)
REFUSALS_TO_SET_ASIDE = 3
# A turn is short, so that an activation does not wait behind a flood of faults.
TURN_S, WEBHOOKS_PER_TURN = 1, 100
SINGLE_MAILS = 5
# Faults are mailed once they have stopped coming for LULL, or have waited for GATHER.
LULL, GATHER = timedelta(seconds=10), timedelta(seconds=60)
MAIL_GAP, URGENT_MAIL_GAP = timedelta(minutes=5), timedelta(minutes=1)

Parcel = list[Notice]  # one request, or one mail


@dataclass
class Outcome:
    taken: list[Notice] = field(default_factory=list)
    failed: list[Notice] = field(default_factory=list)
    failure: NotTaken | None = None


def next_turn(recipient: Recipient, now: datetime) -> list[Parcel]:
    # A wait that is longer than any we set means that the clock was set back.
    if recipient.retry_at and now < recipient.retry_at <= now + LONGEST_WAIT:
        return []
    due = recipient.notices.exclude(aside_until__range=(now, now + LONGEST_WAIT)).order_by("pk")
    fresh = due.filter(aside_until=None)
    activations, faults = fresh.filter(topic=Topic.ACTIVATIONS), fresh.filter(topic=Topic.FAULTS)
    if recipient.is_webhook:
        turn = [[n] for n in activations[:WEBHOOKS_PER_TURN] or faults[:WEBHOOKS_PER_TURN]]
    else:
        turn = _activation_mails(list(activations)) or _fault_mail(recipient, faults, now)
    if turn:
        return turn
    aside = list(due.exclude(aside_until=None))
    return _together(aside) if not recipient.is_webhook else [[n] for n in aside[:1]]


def deliver(recipient: Recipient, turn: list[Parcel], now: datetime) -> Outcome:
    """It waits on the network, and never touches the database."""
    outcome, until = Outcome(), time.monotonic() + TURN_S
    for parcel in turn:
        try:
            if recipient.is_webhook:
                webhook.send(recipient, parcel[0])
            else:
                mail.send(recipient, parcel, now)
        except NotTaken as failure:
            return Outcome(outcome.taken, parcel, failure)
        except Exception as error:  # it must show as a failure, and be tried again
            log.exception("A notice to %s could not be sent", recipient.name)
            failure_here = NotTaken(f"{type(error).__name__}; see the server's log", refused=True)
            return Outcome(outcome.taken, parcel, failure_here)
        outcome.taken += parcel
        if time.monotonic() > until:
            break
    return outcome


def settle(recipient_id: int, outcome: Outcome, now: datetime) -> None:
    with transaction.atomic():
        recipient = Recipient.objects.filter(pk=recipient_id).first()
        if not recipient:
            return
        if outcome.taken:
            recipient.notices.filter(pk__in=[notice.pk for notice in outcome.taken]).delete()
            recipient.sent_at, recipient.failures, recipient.throttled = now, 0, False
            recipient.failing_since = recipient.retry_at = None
            if any(notice.topic == Topic.FAULTS for notice in outcome.taken):
                recipient.faults_sent_at = now
        if outcome.failure:
            _note_failure(recipient, outcome.failed, outcome.failure, now)
        recipient.save()


def _note_failure(recipient: Recipient, parcel: Parcel, failure: NotTaken, now: datetime) -> None:
    recipient.failure, recipient.failed_at = str(failure), now
    if failure.refused:
        refusals = min(max(notice.refusals for notice in parcel) + 1, REFUSALS_TO_SET_ASIDE)
        aside_until = now + LONGEST_WAIT if refusals == REFUSALS_TO_SET_ASIDE else None
        refused = recipient.notices.filter(pk__in=[notice.pk for notice in parcel])
        refused.update(refusals=refusals, aside_until=aside_until)
        if parcel[0].aside_until and not failure.gone:
            return  # a notice that it is known to refuse says nothing new of the recipient
    if not recipient.failing_since:
        log.warning("Notices to %s are failing: %s", recipient.name, failure)
        recipient.failing_since = now
    backoff_s = min(FIRST_RETRY_S * 2 ** min(recipient.failures, 16), LONGEST_RETRY_S)
    asked_s = min(failure.wait_s, LONGEST_WAIT.total_seconds())
    recipient.retry_at = now + timedelta(seconds=max(backoff_s * random.uniform(0.8, 1), asked_s))
    recipient.failures, recipient.throttled = recipient.failures + 1, asked_s > 0
    if failure.gone and not recipient.gone:
        recipient.gone, dropped = True, recipient.notices.all().delete()[0]
        record("recipient-gone", "system", recipient=recipient.name, dropped=dropped)


def _activation_mails(notices: list[Notice]) -> list[Parcel]:
    return [[n] for n in notices] if len(notices) <= SINGLE_MAILS else _together(notices)


def _together(notices: list[Notice]) -> list[Parcel]:
    """A test never shares a mail with a live alert, nor an activation with a fault."""
    parcels: dict[tuple[str, str | None], Parcel] = {}
    for notice in notices:
        parcels.setdefault((notice.topic, notice.event["data"].get("mode")), []).append(notice)
    return sorted(parcels.values(), key=lambda parcel: -parcel[0].priority)


def _fault_mail(recipient: Recipient, faults: QuerySet[Notice], now: datetime) -> list[Parcel]:
    of = faults.aggregate(first=Min("queued_at"), last=Max("queued_at"), top=Max("priority"))
    if of["first"] is None:
        return []
    gap = URGENT_MAIL_GAP if PRIORITIES[of["top"]] == "high" else MAIL_GAP
    gathering = _within(of["last"], LULL, now) and _within(of["first"], GATHER, now)
    return [] if gathering or _within(recipient.faults_sent_at, gap, now) else [list(faults)]


def _within(since: datetime | None, span: timedelta, now: datetime) -> bool:
    return since is not None and since <= now < since + span
