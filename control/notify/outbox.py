"""Follows the log book, and keeps a bounded queue of notices for each recipient."""

import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction

from control.dispatch.scope import Scope
from control.logbook.models import Entry, record
from control.notify.events import KINDS, Event, events_in
from control.notify.models import PRIORITIES, Notice, Recipient, Topic

MAX_WAITING = 1000  # for each recipient and topic
LIFE = timedelta(days=3)
MISSED = "notices.missed"
NOT_MAILED = "fault.accepted", "fault.shelved"
ENTRIES_PER_STEP = 20_000
# SQLite's waiting writers look every 0.1 s. After this many rows, let an order in.
ROWS_BEFORE_PAUSE, PAUSE_S = 200, 0.11


def follow(now: datetime) -> None:
    recipients = list(Recipient.objects.filter(gone=False).prefetch_related("regions"))
    log = Entry.objects.filter(kind__in=KINDS).order_by("pk")
    entries: dict[int, list[Entry]] = {}
    events: dict[tuple[int, Scope], list[Event]] = {}
    rows = 0
    for recipient in recipients:
        after = recipient.read_to
        if after not in entries:
            entries[after] = list(log.filter(pk__gt=after)[:ENTRIES_PER_STEP])
        if not entries[after]:
            continue
        scope = Scope(frozenset(region.pk for region in recipient.regions.all()) or None)
        if (after, scope) not in events:
            events[after, scope] = events_in(entries[after], scope)
        if rows >= ROWS_BEFORE_PAUSE:
            time.sleep(PAUSE_S)
            rows = 0
        wanted = [event for event in events[after, scope] if _wants(recipient, event)]
        _queue(recipient, wanted, entries[after][-1].pk, now)
        rows += len(wanted) + 10


def expire(now: datetime) -> None:
    old = Notice.objects.filter(queued_at__lt=now - LIFE).exclude(event__type=MISSED)
    for recipient in Recipient.objects.filter(pk__in=old.values("recipient")):
        with transaction.atomic():
            _note_missed(recipient, old.filter(recipient=recipient).delete()[0], "too old", now)


def notice_of(recipient: Recipient, event: Event, now: datetime) -> Notice:
    """Not yet stored."""
    return Notice(
        recipient=recipient,
        topic=event.topic,
        priority=event.priority,
        event=event.body(),
        queued_at=now,
    )


def _wants(recipient: Recipient, event: Event) -> bool:
    return (
        recipient.only in ("", event.topic)
        and event.priority >= PRIORITIES.index(recipient.least_priority)
        and (recipient.is_webhook or event.type not in NOT_MAILED)
    )


def _queue(recipient: Recipient, events: Sequence[Event], read_to: int, now: datetime) -> None:
    kept, crowded_out = _make_room(recipient, events)
    notices = [notice_of(recipient, event, now) for event in kept]
    row = Recipient.objects.filter(pk=recipient.pk)
    # The cursor moves with the notices, so that a crash neither loses nor doubles one.
    with transaction.atomic():
        if not row.filter(read_to=recipient.read_to).update(read_to=read_to):
            return  # it was removed meanwhile
        Notice.objects.filter(pk__in=crowded_out).delete()
        Notice.objects.bulk_create(notices)
        _note_missed(recipient, len(events) - len(kept) + len(crowded_out), "too many", now)
        if any(event.topic == Topic.ACTIVATIONS for event in kept):
            row.filter(throttled=False).update(retry_at=None)


def _make_room(recipient: Recipient, events: Sequence[Event]) -> tuple[list[Event], list[int]]:
    """The events that fit, and the notices that give way: the lowest and oldest go first."""
    kept: list[Event] = []
    crowded_out: list[int] = []
    for topic in sorted({event.topic for event in events}):
        new = [event for event in events if event.topic == topic]
        waiting = recipient.notices.filter(topic=topic).exclude(event__type=MISSED)
        ranked = [(priority, False, pk) for priority, pk in waiting.values_list("priority", "pk")]
        ranked += [(event.priority, True, n) for n, event in enumerate(new)]
        ranked.sort()
        kept += [new[n] for n in sorted(n for _, is_new, n in ranked[-MAX_WAITING:] if is_new)]
        crowded_out += [pk for _, is_new, pk in ranked[:-MAX_WAITING] if not is_new]
    return kept, crowded_out


def _note_missed(recipient: Recipient, count: int, cause: str, now: datetime) -> None:
    """One notice stands for all that were dropped, and waits for as long as it takes."""
    if not count:
        return
    record("notices-dropped", "system", recipient=recipient.name, count=count, cause=cause)
    if earlier := recipient.notices.filter(event__type=MISSED).first():
        count += earlier.event["data"]["count"]
        earlier.delete()
    notice_of(recipient, Event(MISSED, now, {"count": count}), now).save()
