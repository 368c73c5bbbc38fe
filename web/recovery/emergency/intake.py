"""Taking the journal into the database and the log book. Doing it twice changes nothing."""

import logging
from collections import defaultdict
from datetime import datetime
from pathlib import Path

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from control.dispatch.areas import Area
from control.dispatch.backlog import OUTCOMES
from control.dispatch.issuing import ANSWERS, answered_by, mark_stopped, stop_on
from control.dispatch.models import Activation, Delivery, State
from control.fleet import sql
from control.fleet.keys import load_keys
from control.fleet.models import Region, Unit
from control.logbook.models import Entry, record
from control.protocol import Progress
from control.voice.staging import TIMER
from web.recovery.emergency import journal
from web.recovery.emergency.journal import Sound, Use

log = logging.getLogger(__name__)

SOUNDED, STOPPED = "emergency-sound", "emergency-stop"
AT_ONCE = 5000


def take_in(now: datetime) -> list[Path]:
    """Returns the files that are done with."""
    uses = journal.read(load_keys().network)
    if uses:
        # All in one, or a worker could send an order whose stop is next in the journal.
        with transaction.atomic():
            for use in uses.values():
                _take(use, now)
    return list(uses)


def take_in_at_start() -> None:
    """Before a worker can send what an emergency stop has ended."""
    try:
        take_in(timezone.now())
    except Exception:  # nothing in the journal may keep a server from starting
        log.exception("The emergency journal could not be taken in")


def _take(use: Use, now: datetime) -> None:
    about = {"order": f"{use.number:x}", "region": use.region, "given_at": use.at.isoformat()}
    logged = Entry.objects.filter(kind__in=(SOUNDED, STOPPED), details__order=about["order"])
    if not logged.exists():
        if use.sound:
            activation = _store(use, use.sound, now)
            record(SOUNDED, use.actor, **about, activation=activation.pk, signal=activation.signal)
            _settle(activation, now)
        else:
            record(STOPPED, use.actor, **about, units=len(use.addresses))
            _stop_all(use)
    # Those that the units named, which a clock's error may have kept out of the above.
    for activation in Activation.objects.filter(number__in=[s.number for s in use.stops]):
        if not use.sound:
            stop_on(activation, _within(activation, use.region), use.actor)
        else:
            mark_stopped(activation, activation.deliveries.filter(unit__in=_units(use)), now)
    _store_answers(use)


def _store(use: Use, sound: Sound, now: datetime) -> Activation:
    ends_at = journal.moment(use.ends_at_ms)
    activation = Activation.objects.create(
        number=use.number,
        signal_code=sound.code,
        **sound.model_dump(exclude={"code"}),
        area=Area([use.region]).plain(),
        actor=use.actor,
        requested_at=use.at,
        started_at=use.at,
        ends_at=ends_at,
        ended=ends_at <= now,
    )
    activation.regions.set(Region.objects.filter(code=use.region).values_list("pk", flat=True))
    units = [pk for pk, at in Unit.objects.values_list("pk", "address") if at in use.addresses]
    sql.insert(Delivery, [{"activation_id": activation.pk, "unit_id": pk} for pk in units])
    return activation


def _settle(activation: Activation, now: datetime) -> None:
    """It takes its place among the others by when it was given, not by when it was stored."""
    units, at = activation.deliveries.values("unit"), activation.started_at
    answers = [
        other.pk
        for other in answered_by(activation).filter(requested_at__lte=at)
        if mark_stopped(other, other.deliveries.filter(unit__in=units), now)
    ]
    details = activation.described() | {"units": units.count(), "answers": answers}
    record("activated", activation.actor, activation=activation.pk, **details)
    for later in _answering(activation):
        met = activation.deliveries.filter(unit__in=later.deliveries.values("unit"))
        mark_stopped(activation, met, now)
    # Given on another machine, whose journal came in first.
    for stop in Entry.objects.filter(kind=STOPPED, at__gte=at):
        if at <= datetime.fromisoformat(stop.details["given_at"]) < activation.ends_at:
            stop_on(activation, _within(activation, stop.details["region"]), stop.actor)


def _answering(activation: Activation) -> QuerySet[Activation]:
    meanings = [new for new, ended in ANSWERS.items() if activation.meaning in ended]
    return Activation.objects.filter(
        meaning__in=meanings,
        mode=activation.mode,
        requested_at__range=(activation.started_at, activation.ends_at),
        number__isnull=False,
        corrects=None,
    ).exclude(staged=True, meaning="correction")


def _stop_all(use: Use) -> None:
    """What stood or waited there at the time, and what a site's timer has renewed of it since."""
    unstopped = Activation.objects.filter(ends_at__gt=use.at, stopped_at=None)
    stood = unstopped.filter(requested_at__lte=use.at)
    stages = stood.filter(staged=True, deliveries__unit__regions__code=use.region)
    renewed = Q(staged=True, actor=TIMER, signal__in=set(stages.values_list("signal", flat=True)))
    for activation in unstopped.filter(Q(requested_at__lte=use.at) | renewed):
        stop_on(activation, _within(activation, use.region), use.actor)


def _within(activation: Activation, region: str) -> QuerySet[Delivery]:
    return activation.deliveries.filter(unit__in=Unit.ever.filter(regions__code=region))


def _units(use: Use) -> QuerySet[Unit]:
    return Unit.ever.filter(deliveries__activation__number=use.number)


def _store_answers(use: Use) -> None:
    """Units tell a worker only of recent orders, so it may never hear these."""
    groups: dict[tuple[Progress, int], list[int]] = defaultdict(list)
    for address, (progress, time_ms) in use.answers.items():
        if progress in OUTCOMES:
            groups[progress, time_ms + -time_ms % 100].append(address)
    unproved = Delivery.objects.filter(activation__number=use.number).exclude(state=State.SOUNDED)
    for (progress, time_ms), addresses in groups.items():
        times = {"sent_at": use.at, "answered_at": journal.moment(time_ms)}
        for start in range(0, len(addresses), AT_ONCE):
            own = unproved.filter(unit__address__in=addresses[start : start + AT_ONCE])
            own.update(**OUTCOMES[progress]._asdict(), **times)
