"""Ukraine's alerts as incidents: one for each threat in each place.

An alert's end is only its absence from a list, so it takes two sound lists in a row.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property

from django.db import transaction
from django.utils import timezone

from control.feeds import endings
from control.feeds.alerts import Alert, Part, Zone
from control.feeds.atlas import Atlas
from control.feeds.decisions import decline
from control.feeds.geocodes import key_of, unjoined
from control.feeds.incidents import describe, note_lag, open_incident, standing, warn
from control.feeds.judging import Hearing
from control.feeds.models import Geocode, Incident, Source
from control.feeds.terms import RANKS, UKRAINE, Reason
from control.feeds.ukraine.joining import learn
from control.feeds.ukraine.replies import Snapshot, Threat

# A list may be behind a webhook by this long, and cannot undo it meanwhile.
SETTLING = timedelta(minutes=2)
# An alert that was out of sight for this long, and has a later start, is another one.
OUT_OF_SIGHT, LONG_OUT_OF_SIGHT = timedelta(minutes=3), timedelta(minutes=30)
# A list and a webhook may differ by this much on one moment.
SLACK = timedelta(seconds=10)
INFO = "info"
TITLES = {
    "air-raid": ("Air raid", "Повітряна тривога"),
    "shelling": ("Shelling", "Загроза артобстрілу"),
    "urban-fights": ("Street fighting", "Загроза вуличних боїв"),
    "chemical": ("Chemical danger", "Хімічна небезпека"),
    "nuclear": ("Radiation danger", "Радіаційна небезпека"),
}


def take_webhook(source: Source, threats: Sequence[Threat]) -> None:
    learn(threat.place for threat in threats)
    for threat in threats:
        _Change(source, threat, Atlas(), None).apply()


def take_snapshot(source: Source, snapshot: Snapshot, asked_at: datetime) -> bool:
    """Returns whether it had news of a start."""
    learn(threat.place for threat in snapshot.threats.values())
    known = {incident.key: incident for incident in standing().filter(source=source)}
    lost = set(unjoined().filter(scheme=UKRAINE).values_list("value", flat=True))
    atlas, news = Atlas(), False
    for threat in sorted(snapshot.threats.values(), key=lambda each: each.stamp, reverse=True):
        change = _Change(source, threat, atlas, snapshot)
        if not (incident := known.get(threat.key)) or change.may_alter(incident, lost):
            news |= change.apply()
    present = standing().filter(source=source, key__in=snapshot.threats)
    present.update(seen_at=timezone.now(), missing=False)
    for key in () if snapshot.flaw else known.keys() - snapshot.threats.keys():
        with transaction.atomic():
            if incident := standing().filter(pk=known[key].pk, changed_at__lte=asked_at).first():
                _miss(incident)
    return news


def _miss(incident: Incident) -> None:
    now = timezone.now()
    if incident.missing and abs(now - incident.changed_at) >= SETTLING:
        incident.stamp = max(incident.stamp, incident.seen_at.replace(microsecond=0))
        endings.clear(incident, (now - incident.seen_at).total_seconds())
    else:
        Incident.objects.filter(pk=incident.pk).update(missing=True)


class _Change:
    """What one entry of a list, or one webhook, does to its incident."""

    def __init__(self, source: Source, threat: Threat, atlas: Atlas, of: Snapshot | None) -> None:
        self._source, self._threat, self._atlas, self._list = source, threat, atlas, of
        self._now = timezone.now()

    def may_alter(self, incident: Incident, lost: set[str]) -> bool:
        placed = bool(incident.unplaced) and incident.unplaced not in lost
        return placed or self._is_another(incident) or self._has_new_level(incident)

    def apply(self) -> bool:
        """Returns whether an alert began."""
        # Outside the lock, which a dispatcher must be able to get between a country's alerts.
        self._atlas.locate(self._alert("red", self._now))
        with transaction.atomic():
            return self._apply()

    def _apply(self) -> bool:
        threat = self._threat
        last = self._source.incidents.filter(key=threat.key).order_by("pk").last()
        if threat.over:
            self._end(last)
        elif last is None or last.ended_at:
            return self._begin_after(last)
        elif self._is_another(last) or self._may_be_another(last):
            doubt = None if self._is_another(last) else Reason.ANOTHER
            owed = endings.warned_by(last)
            endings.end(last, Reason.RENEWED)
            return self._begin(doubt=doubt, owed=owed)
        elif self._has_new_level(last) and self._is_newer(last):
            note_lag(self._source, threat.stamp)
            seen_at = last.seen_at.replace(microsecond=0)
            last.stamp = threat.stamp if threat.stamp >= last.stamp else max(last.stamp, seen_at)
            self._warn(last, threat.level, threat.stamp)
        elif last.unplaced and not self._place[1]:
            self._warn(last, last.severity, threat.began_at)
        elif not self._list and threat.stamp > last.stamp:
            last.stamp, last.changed_at, last.seen_at = threat.stamp, self._now, self._now
            last.missing = False
            last.save()
        return False

    def _is_another(self, incident: Incident) -> bool:
        began_at = self._threat.began_at
        if self._list and self._list.exact_starts:
            return began_at > max(incident.began_at, incident.seen_at - SETTLING / 2)
        # One level that takes another's place moves the start too.
        limit = LONG_OUT_OF_SIGHT if self._has_new_level(incident) else OUT_OF_SIGHT
        unseen = incident.missing or self._now - incident.seen_at > limit
        return unseen and began_at > incident.stamp and began_at > incident.seen_at - SETTLING

    def _may_be_another(self, incident: Incident) -> bool:
        """A webhook that starts it afresh, as after a webhook of its end that was lost."""
        anew = self._threat.began_at > incident.stamp + SLACK
        return anew and not (self._list or self._has_new_level(incident))

    def _has_new_level(self, incident: Incident) -> bool:
        return self._threat.level not in ("", incident.severity) and self._threat.event != INFO

    def _is_newer(self, incident: Incident) -> bool:
        stamp = self._threat.stamp
        rises = RANKS[self._threat.level] > RANKS[incident.severity]
        later = stamp > incident.stamp or (rises and stamp == incident.stamp)
        return later or self._is_settled(incident)

    def _is_settled(self, incident: Incident) -> bool:
        """Whether a list can by now overrule what we have."""
        sound = self._list is not None and not self._list.flaw
        return sound and abs(self._now - incident.changed_at) >= SETTLING

    @cached_property
    def _place(self) -> tuple[str, bool]:
        """Its name, and whether it has no region."""
        uid = self._threat.place.uid
        rows = Geocode.objects.filter(key=key_of(UKRAINE, uid))
        name, region, elsewhere = rows.values_list("name", "regions", "elsewhere")[0]
        return name or f"id {uid}", not (region or elsewhere)

    def _begin_after(self, ended: Incident | None) -> bool:
        threat = self._threat
        if ended and ended.ending == Reason.CLOSED:
            rises = RANKS.get(threat.level, 0) > RANKS.get(ended.severity, 0)
            return (rises or threat.began_at > ended.stamp) and self._begin()
        if ended is None or threat.stamp > ended.stamp:
            return self._begin()
        # It has ended, and this is a late word of it; or else its end was the mistake.
        if self._is_settled(ended):
            self._begin(doubt=Reason.RETURNED)
        return False

    def _begin(self, *, doubt: Reason | None = None, owed: set[int] | None = None) -> bool:
        threat = self._threat
        incident = open_incident(self._source, threat.key, threat.began_at)
        incident.stamp, incident.owed = threat.stamp, sorted(owed or ())
        # A rise to red is news, however long the alert has stood.
        told_at = threat.level_at if threat.level == "red" else threat.began_at
        note_lag(self._source, told_at)
        # An alert with no level is an alert all the same.
        self._warn(incident, threat.level or "red", told_at, doubt=doubt)
        return True

    def _warn(
        self, incident: Incident, level: str, at: datetime, *, doubt: Reason | None = None
    ) -> None:
        alert = self._alert(level, at, doubt=doubt)
        incident.seen_at = self._now
        if self._threat.event == INFO:
            describe(incident, alert)
            incident.save()
            decline(incident, Reason.NOT_AN_ALERT)
        else:
            incident.unplaced = self._threat.place.uid if self._place[1] else ""
            warn(incident, Hearing(alert, self._atlas, self._now, self._now))

    def _end(self, last: Incident | None) -> None:
        threat = self._threat
        if last is None:  # kept, so that a start which comes after its end stays silent
            last = open_incident(self._source, threat.key, threat.stamp)
            describe(last, self._alert("red", threat.stamp))
        if threat.stamp < last.stamp:
            return
        last.stamp = threat.stamp
        if last.ended_at:
            last.save()
        else:
            endings.clear(last, max((self._now - threat.stamp).total_seconds(), 0))

    def _alert(self, level: str, at: datetime, *, doubt: Reason | None = None) -> Alert:
        event, uid = self._threat.event, self._threat.place.uid
        zone = Zone(description=self._place[0], geocodes=[(UKRAINE, uid)])
        common = {"events": [event], "severity": level, "zones": [zone], "starts_at": at}
        titles = zip(("en", "uk"), TITLES.get(event, (event, event)), strict=True)
        parts = [Part.model_validate(common | {"language": k, "headline": t}) for k, t in titles]
        return Alert(parts=parts, doubt=doubt)
