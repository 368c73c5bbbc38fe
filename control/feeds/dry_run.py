"""What one rule would have made of past alerts, or of CAP files. Nothing sounds or is stored."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from django.utils import timezone

from control import ControlError
from control.feeds.alerts import Alert
from control.feeds.atlas import Atlas
from control.feeds.cap.explaining import obstacle_of, read_file
from control.feeds.judging import Earlier, Hearing, Past, Verdict
from control.feeds.models import Bulletin, Rule
from control.feeds.terms import Action, Kind, Reason

MAX_BULLETINS = 2000

Row = dict[str, Any]


def on_past_alerts(rule: Rule, days: int = 30) -> list[Row]:
    """On today's sirens, and as if it were the only rule. The newest first."""
    rule.restored_at = None  # they are judged as they were in their day
    since = timezone.now() - timedelta(days=min(max(days, 0), 3650))
    bulletins = Bulletin.objects.filter(incident__source=rule.source, at__gte=since)
    atlas, rows = Atlas(), []
    pasts: dict[int, Past] = defaultdict(Past)
    for bulletin in reversed(bulletins.order_by("-pk")[:MAX_BULLETINS]):
        past = pasts[bulletin.incident_id]
        hearing = Hearing(Alert.model_validate(bulletin.warning), atlas, bulletin.at, bulletin.at)
        verdicts = hearing.judge([rule], past)
        done = [
            Earlier(each.scenario, each.action, each.action != Action.PROPOSE, each.ranks)
            for each in verdicts
        ]
        ranks = past.ranks | hearing.ranks()
        pasts[bulletin.incident_id] = Past(ranks, hearing.events, [*past.earlier, *done])
        rows += [_row(hearing.alert, bulletin.at, verdict) for verdict in verdicts]
    return rows[::-1]


def on_files(rule: Rule, paths: Iterable[Path]) -> list[Row]:
    """Each alert by itself, with the clock at the time that it takes effect."""
    if rule.source.kind != Kind.CAP:
        raise ControlError("Only a rule of a CAP source can be tried on files.")
    rule.restored_at = None
    return [row for path in paths for row in _on_file(rule, path)]


def _on_file(rule: Rule, path: Path) -> Iterator[Row]:
    atlas = Atlas()
    for message in read_file(path)[0]:
        at, obstacle = message.sent_at, obstacle_of(message, private=rule.source.private)
        if obstacle in (None, Reason.PAST):
            at = min(part.starts_at for part in message.alert.parts if not part.all_clear)
            verdict, *_ = Hearing(message.alert, atlas, at, at).judge([rule], Past())
        else:
            verdict = Verdict(Action.NONE, obstacle)
        row = _row(message.alert, at, verdict)
        yield row | {"alert": row["alert"] or message.name.identifier, "file": str(path)}


def _row(alert: Alert, at: datetime, verdict: Verdict) -> Row:
    first = alert.parts[0] if alert.parts else None
    return {
        "at": at.isoformat(),
        "alert": first.headline if first else "",
        "titles": alert.titles(),
        "place": "; ".join(zone.description for zone in first.zones[:3]) if first else "",
        "severity": first.severity if first else "",
        "action": str(verdict.action),
        "reason": Reason(verdict.reason).label,
        "sirens": len(verdict.ranks),
    }
