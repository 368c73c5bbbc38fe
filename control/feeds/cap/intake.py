"""CAP messages as incidents: a chain of updates, with its cancel or all-clear, is one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

from django.db.models import QuerySet
from django.utils import timezone

from control import ControlError
from control.feeds import endings
from control.feeds.alerts import Alert
from control.feeds.atlas import Atlas, Located
from control.feeds.cap.documents import Document
from control.feeds.cap.publishing import own_sender
from control.feeds.cap.reading import Message, Name, read_alert
from control.feeds.decisions import deciding, decline
from control.feeds.incidents import describe, note_lag, open_incident, standing, warn
from control.feeds.judging import Hearing
from control.feeds.models import Incident, Mention, Source
from control.feeds.terms import Reason, highest


def read_messages(document: Document) -> tuple[list[Message], list[str]]:
    """And why the others could not be read: one bad alert must not cost the rest."""
    messages, refusals = [], []
    for alert in document.alerts:
        try:
            messages.append(read_alert(alert))
        except ControlError as error:
            refusals.append(str(error))
    return messages, refusals


def take_messages(source: Source, messages: Sequence[Message]) -> int:
    """Returns how many were new."""
    atlas, sender, count = Atlas(), own_sender(), 0
    fresh = [message for message in messages if not _has_come(source, message)]
    naming = defaultdict(list)
    for message in fresh:
        for name in (
            () if message.void(private=source.private) else (message.name, *message.references)
        ):
            naming[name.identifier].append(message)
    for message in sorted(fresh, key=lambda each: (each.sent_at, len(each.references))):
        void = Reason.OWN if message.name.sender == sender else message.void(private=source.private)
        # Feeds keep ended alerts for days, beside the messages that ended them.
        replaced = any(_replaces(other, message) for other in naming[message.name.identifier])
        now = timezone.now()
        hearing = None if void else Hearing(message.alert, atlas, now, now)
        with deciding():
            if _has_come(source, message):
                continue
            if hearing:
                _take(source, message, hearing, replaced)
            else:
                _pass_over(source, message, void or Reason.NOT_AN_ALERT)
            if not replaced:
                note_lag(source, message.sent_at)
        count += 1
    return count


def keep_time(now: datetime) -> None:
    """Judge what has come into effect, and end what has expired."""
    for due in standing().filter(due_at__lte=now):
        bulletin = due.bulletins.latest("pk")
        hearing = Hearing(Alert.model_validate(bulletin.warning), Atlas(), due.seen_at, now)
        with deciding():
            if incident := standing().filter(pk=due.pk, changed_at=due.changed_at).first():
                warn(incident, hearing)
    for pk in standing().filter(expires_at__lte=now).values_list("pk", flat=True):
        with deciding():
            if incident := standing().filter(pk=pk, expires_at__lte=now).first():
                endings.end(incident, Reason.EXPIRED)


def _replaces(later: Message, message: Message) -> bool:
    if later.name == message.name or later.sent_at < message.sent_at:
        return False
    return any(message.name.may_be(name) for name in (later.name, *later.references))


def _mentions(source: Source, names: Iterable[Name]) -> QuerySet[Mention]:
    identifiers = {name.identifier for name in names}
    return Mention.objects.filter(incident__source=source, identifier__in=identifiers)


def _has_come(source: Source, message: Message) -> bool:
    same = _mentions(source, [message.name]).filter(sender=message.name.sender, came=True)
    return same.filter(sent_at=message.sent_at).exists()


def _mention(incident: Incident, message: Message, references: Iterable[Name]) -> None:
    Mention.objects.bulk_create(
        Mention(incident=incident, came=name is message.name, **vars(name))
        for name in (message.name, *references)
    )


def _open(source: Source, message: Message) -> Incident:
    key = f"{message.name.sender} {message.name.identifier}"
    incident = open_incident(source, key, message.sent_at)
    incident.titles = {"en": message.name.identifier}
    describe(incident, message.alert)
    return incident


def _pass_over(source: Source, message: Message, reason: Reason) -> None:
    """It joins no incident, so that a test's Cancel cannot end a real alert."""
    incident = _open(source, message)
    incident.key = ""
    _mention(incident, message, [])
    endings.end(incident, reason)


def _take(source: Source, message: Message, hearing: Hearing, replaced: bool) -> None:
    names = [message.name, *message.references]
    known = [
        (mention, Name(mention.sender, mention.identifier, mention.sent_at))
        for mention in _mentions(source, names).exclude(incident__key="")
    ]
    related = {m.incident_id for m, name in known if any(map(name.may_be, names))}
    incident = _merged(Incident.objects.filter(pk__in=related).order_by("pk"))
    referred_to = [name for m, name in known if not m.came and name.may_be(message.name)]
    outdated = incident and _is_outdated(message, incident, referred_to)
    if incident is None or (incident.ended_at and not outdated and _starts_anew(incident, message)):
        incident = _open(source, message)
    _mention(incident, message, message.references)
    if outdated or (replaced and _warns(message)):
        if not outdated:
            incident.expires_at = incident.expires_at or message.alert.parts[0].expires_at
            incident.save()
        decline(incident, Reason.SUPERSEDED)
        return
    incident.stamp, incident.seen_at = message.sent_at, hearing.now
    _apply(incident, message, hearing)


def _is_outdated(message: Message, incident: Incident, referred_to: Sequence[Name]) -> bool:
    """A reference settles it only with the right time, since identifiers are reused."""
    if message.sent_at == incident.stamp:
        return bool(referred_to)
    exact = any(name.sent_at == message.sent_at for name in referred_to)
    return exact or message.sent_at < incident.stamp


def _warns(message: Message) -> bool:
    parts = message.alert.parts
    return message.msg_type != "Cancel" and any(not part.all_clear for part in parts)


def _starts_anew(ended: Incident, message: Message) -> bool:
    """An update that comes after its alert has run out only lengthens it."""
    lapsed = ended.ending in (Reason.EXPIRED, Reason.CLOSED)
    return _warns(message) and not (lapsed and message.msg_type == "Update")


def _merged(related: QuerySet[Incident]) -> Incident | None:
    """An update may replace several alerts, which are one incident from then on."""
    first, *others = related.filter(ended_at=None) or [related.last()]
    for other in others:
        assert first and other
        for rows in (other.mentions, other.bulletins, other.decisions):
            rows.update(incident=first)
        for field in ("units", "regions", "owed"):
            setattr(first, field, sorted({*getattr(first, field), *getattr(other, field)}))
        first.matched |= other.matched
        first.severity = highest(first.severity, other.severity)
        first.stamp = max(first.stamp, other.stamp)
        first.save()
        other.delete()
    return first


def _apply(incident: Incident, message: Message, hearing: Hearing) -> None:
    over = [each for each in hearing.located if each.part.all_clear]
    if message.msg_type == "Cancel":
        endings.end(incident, Reason.CANCELLED)
        if over:
            _clear(incident, message, hearing, over)
        return
    if _warns(message) and not (hearing.warnings or over):
        endings.end(incident, Reason.EXPIRED)
    elif hearing.warnings:
        incident.ended_at, incident.ending = None, ""
        warn(incident, hearing)
    elif not over:
        incident.expires_at = incident.expires_at or hearing.now
        incident.save()
        decline(incident, Reason.NOT_AN_ALERT)
    if over:
        _clear(incident, message, hearing, over)


def _clear(incident: Incident, message: Message, hearing: Hearing, over: list[Located]) -> None:
    lag_s = max((hearing.now - message.sent_at).total_seconds(), 0)
    units = set().union(*(each.units for each in over))
    if not hearing.warnings:
        # With no area of its own, it speaks for the alert that it refers to.
        placed = any(each.units or each.why_empty != Reason.NO_AREA for each in over)
        endings.clear(incident, lag_s, units if placed else None)
    elif units := units.difference(*(each.units for each in hearing.warnings)):
        endings.clear(incident, lag_s, units, goes_on=True)
