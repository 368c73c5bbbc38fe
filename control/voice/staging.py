"""Moves a site's zones through their stages. All of its state, timers too, is in the database."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from control import ControlError
from control.dispatch.activations import Conflict
from control.dispatch.models import Delivery, State
from control.dispatch.scope import EVERYWHERE, OutOfScope, Scope
from control.fleet import sql
from control.health.overview import units_with_health
from control.logbook.models import record_many
from control.protocol import MAX_ORDER_S
from control.voice import orders
from control.voice.models import Channel, Site, Zone
from control.voice.sites import (
    MAX_WIDEN_S,
    adopt_zones,
    all_sites,
    changing,
    find_site,
    named_zones,
    zones_of,
)
from control.voice.stages import (
    ALARMED,
    COMMANDS,
    EARTHQUAKE_SOUND,
    EVACUATING,
    NEXT,
    SOUNDS,
    UNCONFIRMED,
    Event,
    Role,
    Stage,
)

TIMER = "timer"
# A stage's order is followed by the next this long before its end, so there is no break.
RENEW_BEFORE = timedelta(seconds=30)
# After an outage or a silence this long, an alarm would only be a false one.
LAPSE = timedelta(seconds=MAX_ORDER_S)


def trip(name: str, role: str, regions: Collection[int], *, actor: str) -> None:
    """A contact in these zones, or for these whole sites, has gone into alarm."""
    with changing():
        sites = list(all_sites().filter(Q(pk__in=regions) | Q(region__children__in=regions)))
        for site in dict.fromkeys(sites):
            _catch_up(site)
            zones = zones_of(site)
            own = [zone for zone in zones if zone.pk in regions or site.pk in regions]
            if role == Role.EARTHQUAKE:
                _apply(site, zones, Event.EARTHQUAKE, actor)
            elif role != Role.DETECTOR or not any(_has_heard(zone, name) for zone in own):
                _detect(site, zones, own, name, role, actor)
            _settle(site)


def command(
    code: str, event: str, zones: Collection[str] = (), *, actor: str, scope: Scope = EVERYWHERE
) -> None:
    """A person's word, for these zones or else for all of the scope's that it concerns."""
    if event not in COMMANDS:
        raise ControlError(f"A site's actions are: {', '.join(COMMANDS)}.")
    with changing():
        site = find_site(code, scope)
        _catch_up(site)
        chosen = named_zones(site, set(zones)) or zones_of(site)
        own = [zone for zone in chosen if scope.holds_region(zone.pk)]
        if not own or (own != chosen and (zones or event == Event.ALL_ZONES)):
            raise OutOfScope("Some of these zones are outside your regions.")
        if event == Event.ANNOUNCE and not zones:
            raise ControlError("Name the zones for the announcement.")
        if event == Event.CONFIRM and not zones:
            own = [zone for zone in own if zone.alarmed]
        if event in (Event.FALSE_ALARM, Event.RESET):
            own = _ended_with(own, zones_of(site), Event(event))
        # A second click finds it done, and is no error. One that finds no alarm must say so.
        idle = all(zone.stage == Stage.QUIET for zone in own)
        if not _apply(site, own, Event(event), actor) and idle and event != Event.RESET:
            raise Conflict("No alarm stands in these zones.")
        _settle(site)


def spoken(channel: Channel) -> None:
    """Move on the zones that have heard all of it. Call it inside a transaction."""
    activation = channel.activation
    heard = activation.deliveries.filter(state=State.SOUNDED).values("unit")
    missed = units_with_health().filter(speech=True).exclude(pk__in=heard).values("pk")
    # A stage that began meanwhile has not been heard yet, so it was not interrupted.
    met = Zone.objects.filter(region__units__in=heard, since__lte=activation.started_at)
    met = met.exclude(region__units__in=missed)
    reached = set(met.exclude(stage=Stage.QUIET).values_list("pk", flat=True))
    for site in all_sites().filter(zones__in=reached).distinct():
        zones = [zone for zone in zones_of(site) if zone.pk in reached]
        _apply(site, zones, Event.SPOKEN, activation.actor)


def step(now: datetime) -> None:
    """Run the timers, and follow what people have stopped. It locks only if there is work."""
    busy = [
        pk for (pk,) in sql.rows("SELECT site_id FROM voice_zone WHERE stage <> %s", Stage.QUIET)
    ]
    for site in all_sites().filter(pk__in=busy) if busy else ():
        if next(_due(site, now), None):
            with changing():
                site.refresh_from_db()
                _settle(site)


def follow_import() -> None:
    for site in all_sites():
        with changing():
            adopt_zones(site)
            for zone in orders.lacking(zones_of(site)):
                _renew(site, [zone])


def is_held(site: Site) -> bool:
    """Whether its timers wait for someone to finish speaking."""
    speaking = Channel.objects.filter(ending="", activation__mode="live").values("activation")
    here = Delivery.objects.filter(activation__in=speaking, unit__regions=site.pk, cause="")
    return here.exists()


def _catch_up(site: Site) -> None:
    """So that what comes now is judged against the present, even if no timer has run lately."""
    adopt_zones(site)
    _settle(site)


def _has_heard(zone: Zone, detector: str) -> bool:
    """One detector cannot confirm itself, but it does sound a silenced zone again."""
    return detector in zone.tripped and zone.stage != Stage.SILENCED


def _ended_with(own: list[Zone], zones: list[Zone], event: Event) -> list[Zone]:
    """With the zones that only their detectors had reached, which would otherwise evacuate."""
    others = [zone for zone in zones if zone.alarmed and zone not in own]
    if not any(zone.tripped or zone.stage not in UNCONFIRMED for zone in others):
        return own + others if any(zone.tripped for zone in own) else own
    if event == Event.FALSE_ALARM:
        raise Conflict(
            "Other zones are still in alarm, so only one who reaches them too can call it false."
        )
    return own


def _detect(
    site: Site, zones: list[Zone], own: list[Zone], name: str, role: str, actor: str
) -> None:
    linked = set(Zone.objects.filter(pk__in=[z.pk for z in own]).values_list("linked", flat=True))
    reached = [z for z in zones if z in own or z.pk in linked or z.stage in UNCONFIRMED]
    certain = any(zone.alarmed for zone in zones) or (role == Role.CALL_POINT and site.direct)
    if not certain and role == Role.CALL_POINT:
        site.confirm_at = _after(orders.heard_twice_s(site, SOUNDS[Stage.ANNOUNCEMENT]))
    _apply(site, reached, Event.CONFIRM if certain else Event.ANNOUNCE, actor)
    for zone in own:
        zone.tripped = sorted({*zone.tripped, name})
        zone.save(update_fields=["tripped"])


def _apply(site: Site, zones: Collection[Zone], event: Event, actor: str) -> bool:
    """Returns whether anything has changed."""
    moves = defaultdict(list)
    for zone in zones:
        if stage := NEXT[zone.stage].get(event):
            moves[stage].append(zone)
    # First, since units start what they are sent first, and that must be the warning.
    warning = event == Event.EARTHQUAKE and orders.sound(site, zones, EARTHQUAKE_SOUND, actor)
    for stage, movers in moves.items():
        orders.hush(site, movers, None if stage in (*EVACUATING, Stage.ANNOUNCEMENT) else actor)
        activation = orders.sound(site, movers, SOUNDS[stage], actor) if stage in SOUNDS else None
        for zone in movers:
            zone.stage, zone.alarmed, zone.activation = stage, stage in ALARMED, activation
            zone.since, zone.tripped = timezone.now(), zone.tripped if zone.alarmed else []
            zone.save()
        rows = [{"region": z.region.code, "stage": stage, "event": event} for z in movers]
        record_many("stage-changed", actor, rows)
    _set_timers(site, widen=Stage.CONFIRMED in moves)
    return bool(moves or warning)


def _set_timers(site: Site, *, widen: bool) -> None:
    stages = set(site.zones.values_list("stage", flat=True))
    if stages.isdisjoint(UNCONFIRMED):
        site.confirm_at = None
    elif site.confirm_at is None:
        announced_s = orders.heard_twice_s(site, SOUNDS[Stage.ANNOUNCEMENT])
        site.confirm_at = _after(max(site.confirm_s, announced_s))
    if stages.isdisjoint(EVACUATING) or not any(Event.WIDEN in NEXT[s] for s in stages):
        site.widen_at = None
    elif widen and site.widen_at is None and site.widen_s is not None:
        site.widen_at = _after(site.widen_s)
    site.save(update_fields=["confirm_at", "widen_at"])


def _settle(site: Site) -> None:
    while due := next(_due(site, timezone.now()), None):
        zones, event = due
        if event:
            _apply(site, zones, event, TIMER if event != Event.SILENCE else "system")
        else:
            _renew(site, zones)


def _renew(site: Site, zones: list[Zone]) -> None:
    renewed = orders.sound(site, zones, SOUNDS[zones[0].stage], TIMER)
    Zone.objects.filter(pk__in=[zone.pk for zone in zones]).update(activation=renewed)


def _due(site: Site, now: datetime) -> Iterator[tuple[list[Zone], Event | None]]:
    """What should happen next, and to which zones. With no event, their order is to be renewed."""
    zones = zones_of(site)
    ends = dict(site.zones.exclude(activation=None).values_list("pk", "activation__ends_at"))
    moments = [at for at in (site.confirm_at, site.widen_at, *ends.values()) if at]
    # With none of those, all that is left of it is silenced zones.
    moments = moments or sorted(zone.since for zone in zones if zone.alarmed and zone.since)[-1:]
    if moments and now - min(moments) > LAPSE:
        yield zones, Event.RESET
    if stopped := _stopped(site, zones):
        yield stopped, Event.SILENCE
    if over := [z for z in zones if z.stage == Stage.FALSE_ALARM and ends.get(z.pk, now) <= now]:
        yield over, Event.TIMER
    if _has_run_out(site.confirm_at, now) and not is_held(site):
        yield [zone for zone in zones if zone.stage in UNCONFIRMED], Event.TIMER
    if _has_run_out(site.widen_at, now) and not is_held(site):
        yield zones, Event.WIDEN
    ending = [z for z in zones if z.alarmed and z.pk in ends and ends[z.pk] - now < RENEW_BEFORE]
    if ending:
        yield [zone for zone in ending if zone.stage == ending[0].stage], None


def _stopped(site: Site, zones: list[Zone]) -> list[Zone]:
    """Those whose order a person has stopped on all their units, as any activation can be."""
    deliveries = Delivery.objects.filter(activation__in=site.zones.values("activation"))
    if not deliveries.filter(stopped=True).exists():
        return []
    found = set(deliveries.values_list("activation", "unit__regions", "stopped").distinct())
    return [
        zone
        for zone in zones
        if (zone.activation_id, zone.pk, True) in found
        and (zone.activation_id, zone.pk, False) not in found
    ]


def _has_run_out(at: datetime | None, now: datetime) -> bool:
    # The second test is for a clock that was set back.
    return at is not None and (at <= now or at - now > timedelta(seconds=MAX_WIDEN_S + 1))


def _after(seconds: int) -> datetime:
    return timezone.now() + timedelta(seconds=seconds)
