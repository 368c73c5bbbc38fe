"""Which incident a CAP message belongs to: an alert and all that refer to it are one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta

from django.db.models import QuerySet

from control.feeds.alerts import LONGEST
from control.feeds.cap.reading import Message, Name
from control.feeds.incidents import describe, open_incident
from control.feeds.models import Incident, Mention, Source
from control.feeds.terms import Reason, highest

# An update that comes this soon after its alert has run out only lengthens it.
GRACE = timedelta(hours=1)


class Sequels:
    """Among messages that came together, those that replace each."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self._naming: dict[str, list[Message]] = defaultdict(list)
        for message in messages:
            for identifier in {name.identifier for name in (message.name, *message.references)}:
                self._naming[identifier].append(message)

    def of(self, message: Message) -> list[Message]:
        return [
            later
            for later in self._naming[message.name.identifier]
            if later.name != message.name
            and later.sent_at >= message.sent_at
            and any(map(message.name.may_be, (later.name, *later.references)))
        ]


def has_come(source: Source, message: Message) -> bool:
    same = _mentions(source, [message.name]).filter(sender=message.name.sender, came=True)
    return same.filter(sent_at=message.sent_at).exists()


def set_apart(source: Source, message: Message) -> Incident:
    """An incident that no other message joins, so that a test's Cancel cannot end a real alert."""
    incident = _open(source, message, key="")
    _mention(incident, message, [])
    return incident


def place(source: Source, message: Message) -> tuple[Incident, bool]:
    """Its incident, and whether what came before has made the message out of date."""
    names = [message.name, *message.references]
    mentions = _mentions(source, names).exclude(incident__key="")
    known = [(each, Name(each.sender, each.identifier, each.sent_at)) for each in mentions]
    related = {each.incident_id for each, name in known if any(map(name.may_be, names))}
    incident = _merged(Incident.objects.filter(pk__in=related).order_by("pk"))
    same = [mention for mention, name in known if name.may_be(message.name)]
    outdated = incident is not None and _is_outdated(message, incident, same)
    references, key = message.references, message.name.identifier
    if incident is None:
        incident = _open(source, message, key)
    elif not outdated and _starts_anew(message, incident):
        # What it refers to stays with the incident that has ended.
        incident, references = _open(source, message, key), []
    _mention(incident, message, references)
    return incident, outdated


def _mentions(source: Source, names: Iterable[Name]) -> QuerySet[Mention]:
    identifiers = {name.identifier for name in names}
    return Mention.objects.filter(incident__source=source, identifier__in=identifiers)


def _mention(incident: Incident, message: Message, references: Iterable[Name]) -> None:
    Mention.objects.bulk_create(
        Mention(incident=incident, came=name is message.name, **vars(name))
        for name in (message.name, *references)
    )


def _open(source: Source, message: Message, key: str) -> Incident:
    incident = open_incident(source, key, message.sent_at)
    incident.titles = {"en": message.name.identifier}
    incident.stamp = min(message.sent_at, incident.seen_at)
    incident.expires_at = incident.stamp + LONGEST
    describe(incident, message.alert)
    incident.save()
    return incident


def _is_outdated(message: Message, incident: Incident, same: Sequence[Mention]) -> bool:
    """`same` are the mentions of its identifier, which its issuer may have used before."""
    referred_to = [each for each in same if not each.came]
    if any(each.sent_at == message.sent_at for each in referred_to):
        return True
    if message.sent_at >= incident.stamp:
        return message.sent_at == incident.stamp and bool(referred_to)
    # An older update that nothing has replaced is for another part of the area.
    return bool(same or incident.ended_at) or not message.warns


def _starts_anew(message: Message, incident: Incident) -> bool:
    if not (incident.ended_at and message.warns):
        return False
    lapsed = incident.ending == Reason.EXPIRED and message.sent_at - incident.ended_at < GRACE
    return not (message.msg_type == "Update" and (lapsed or incident.ending == Reason.CLOSED))


def _merged(related: QuerySet[Incident]) -> Incident | None:
    """An update may replace several alerts, which are one incident from then on."""
    first, *others = related.filter(ended_at=None) or [related.last()]
    for other in others:
        assert first and other
        for rows in (other.mentions, other.bulletins, other.decisions):
            rows.update(incident=first)
        first.regions = sorted({*first.regions, *other.regions})
        first.owed = sorted({*first.owed, *other.owed})
        first.ranks = list(dict(sorted(map(tuple, first.ranks + other.ranks))).items())
        first.severity = highest(first.severity, other.severity)
        first.stamp = max(first.stamp, other.stamp)
        first.save()
        other.delete()
    return first
