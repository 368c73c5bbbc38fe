"""Ends all that was under way when a backup was made. Call it inside a transaction.

It sends no stop either: the backup may be a minute old, and its warning still true.
"""

from datetime import datetime

from django.contrib.sessions.models import Session

from control.dispatch.issuing import stop_on
from control.dispatch.models import Activation
from control.feeds import endings
from control.feeds.incidents import standing
from control.feeds.models import Decision, Rule, Sensor
from control.feeds.terms import Kind, Reason
from control.health.monitor import forget_connections
from control.logbook.models import Entry
from control.notify.models import Notice, Recipient
from control.upkeep.models import Outcome, Run, Schedule
from control.voice.models import Channel, Ending, Site, Zone
from control.voice.stages import Stage
from web.planner.models import Job


def quieten(now: datetime, actor: str) -> list[int]:
    """Returns the activations that may still be sounding."""
    sounding = _end_activations(now, actor)
    _reset_sites()
    _distrust_feeds(now, actor)
    # A time since the backup may have had its test already, so it is neither run nor missed.
    Schedule.objects.filter(done_until__lt=now).update(done_until=now)
    Run.objects.filter(under_way=True).update(under_way=False, outcome=Outcome.INTERRUPTED)
    Job.objects.filter(state__in=Job.ACTIVE).update(state=Job.State.KILLED)
    Session.objects.all().delete()
    forget_connections()
    # Last, so that nobody is told of the above as if it were news.
    Notice.objects.all().delete()
    if newest := Entry.objects.order_by("pk").last():
        Recipient.objects.update(read_to=newest.pk)
    return sounding


def _end_activations(now: datetime, actor: str) -> list[int]:
    for pending in Activation.objects.filter(number=None, stopped_at=None):
        stop_on(pending, pending.deliveries.all(), actor)
    unended = Activation.objects.filter(ended=False)
    sounding = unended.filter(ends_at__gt=now, stopped_at=None).exclude(mode="silent")
    ids = list(sounding.order_by("pk").values_list("pk", flat=True))
    unended.update(ended=True)  # the worker then sends only their stops
    Channel.objects.filter(ending="").update(ending=Ending.STOPPED)
    return ids


def _reset_sites() -> None:
    Site.objects.update(confirm_at=None, widen_at=None)
    Zone.objects.update(stage=Stage.QUIET, alarmed=False, since=None, tripped=[], activation=None)


def _distrust_feeds(now: datetime, actor: str) -> None:
    Decision.objects.filter(waiting=True).update(waiting=False)
    # Sources will tell again of alerts that were acted on after the backup.
    Rule.objects.update(restored_at=now)
    # A stale level would run its delay out, or else hide the sensor's next alarm.
    Sensor.objects.update(value=None, since={}, level="")
    for incident in standing().filter(source__kind=Kind.SENSOR):
        endings.end(incident, Reason.CLOSED, actor)
