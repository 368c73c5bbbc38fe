"""What CAP messages do to their incidents."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from control import ControlError
from control.feeds import endings
from control.feeds.alerts import Alert, Part
from control.feeds.atlas import Atlas, Located
from control.feeds.cap import chains
from control.feeds.cap.documents import Document
from control.feeds.cap.publishing import own_sender
from control.feeds.cap.reading import Message, read_alert
from control.feeds.decisions import decline
from control.feeds.incidents import note_lag, standing, warn
from control.feeds.judging import Hearing
from control.feeds.models import Incident, Source
from control.feeds.terms import Reason


def read_messages(document: Document) -> tuple[list[Message], list[str]]:
    """And why the others could not be read: one bad alert must not cost the rest."""
    messages, refusals = [], []
    for alert in document.alerts:
        try:
            messages.append(read_alert(alert))
        except ControlError as error:
            refusals.append(str(error))
    return messages, refusals


def take_messages(source: Source, messages: Sequence[Message]) -> None:
    atlas, sender = Atlas(), own_sender()
    fresh = [message for message in messages if not chains.has_come(source, message)]
    sequels = chains.Sequels(each for each in fresh if not each.void(private=source.private))
    for message in sorted(fresh, key=lambda each: (each.sent_at, len(each.references))):
        void = Reason.OWN if message.name.sender == sender else message.void(private=source.private)
        now = timezone.now()
        hearing = Hearing(message.alert, atlas, now, now)
        replaced = _leave_out(hearing, sequels.of(message)) if message.warns else False
        with transaction.atomic():
            if chains.has_come(source, message):
                continue
            if void:
                endings.end(chains.set_apart(source, message), void)
                continue
            incident, outdated = chains.place(source, message)
            if outdated or replaced:
                decline(incident, Reason.SUPERSEDED)
            else:
                _apply(incident, message, hearing)
                note_lag(source, message.sent_at)


def keep_time(now: datetime) -> None:
    """Judge what has come into effect, and end what has expired."""
    for due in standing().filter(due_at__lte=now):
        hearing = Hearing(_alerts(due)[0], Atlas(), due.seen_at, now)
        with transaction.atomic():
            if incident := standing().filter(pk=due.pk, changed_at=due.changed_at).first():
                warn(incident, hearing)
    for pk in standing().filter(expires_at__lte=now).values_list("pk", flat=True):
        with transaction.atomic():
            if incident := standing().filter(pk=pk, expires_at__lte=now).first():
                endings.end(incident, Reason.EXPIRED)


def _leave_out(hearing: Hearing, sequels: Sequence[Message]) -> bool:
    """Feeds keep alerts for days beside what ended them. Returns whether nothing of it is left."""
    for sequel in sequels:
        its = Hearing(sequel.alert, hearing.atlas, hearing.now, hearing.now)
        ended = None if sequel.warns else _own_area(its.located, [hearing.alert])
        if ended is None:
            return True
        for each in hearing.located:
            each.units = each.units - ended
    return bool(sequels) and not any(each.units for each in hearing.located)


def _own_area(ending: Sequence[Located], of: Sequence[Alert]) -> set[int] | None:
    """The units for which a Cancel or an AllClear speaks, or None for all of its alert's."""
    units = set().union(*(each.units for each in ending))
    drawn_or_known = any(each.why_empty in (Reason.NO_SIRENS, Reason.SWAPPED) for each in ending)
    codes = _codes(each.part for each in ending)
    # Codes that are not ours: some of the alert's end it elsewhere.
    some = codes and codes < _codes(part for alert in of for part in alert.parts)
    return units if units or drawn_or_known or some else None


def _codes(parts: Iterable[Part]) -> set[tuple[str, str]]:
    return {code for part in parts for zone in part.zones for code in zone.geocodes}


def _apply(incident: Incident, message: Message, hearing: Hearing) -> None:
    over = [each for each in hearing.located if each.part.all_clear]
    is_newest = message.sent_at >= incident.stamp
    # An issuer's clock that is ahead must not outrank all that follows.
    incident.stamp = max(incident.stamp, min(message.sent_at, hearing.now))
    if message.msg_type == "Cancel":
        endings.cancel(incident, _own_area(hearing.located, _alerts(incident)))
    elif hearing.warnings:
        incident.ended_at, incident.ending, incident.seen_at = None, "", hearing.now
        incident.expires_at = None if is_newest else incident.expires_at
        warn(incident, hearing)
    elif not over and message.warns:
        endings.end(incident, Reason.EXPIRED)
    elif not over:
        incident.save()
        decline(incident, Reason.NOT_AN_ALERT)
    if over:
        _clear(incident, message, hearing, over)


def _alerts(incident: Incident) -> list[Alert]:
    """Its latest warnings, the newest first."""
    return [Alert.model_validate(each.warning) for each in incident.bulletins.order_by("-pk")[:5]]


def _clear(incident: Incident, message: Message, hearing: Hearing, over: list[Located]) -> None:
    lag_s = max((hearing.now - message.sent_at).total_seconds(), 0)
    units = _own_area(over, _alerts(incident))
    doubt = Reason.COARSE if any(z.damaged for each in over for z in each.part.zones) else None
    if units is None and any(each.why_empty == Reason.UNKNOWN_CODES for each in over):
        doubt = Reason.UNKNOWN_CODES
    if message.msg_type == "Cancel" or not hearing.warnings:
        endings.clear(incident, lag_s, units, doubt=doubt)
    elif units := (units or set()).difference(*(each.units for each in hearing.warnings)):
        endings.clear(incident, lag_s, units, goes_on=True, doubt=doubt)
