"""Finds the one cause behind many units' faults. Call these inside a transaction."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta

from django.db.models import Count, Exists, OuterRef, Q, QuerySet

from control.fleet import sql
from control.fleet.models import Links, Unit
from control.health.batteries import NEEDS_MAINS
from control.health.faults import any_open, bring_back, open_faults, standing
from control.health.kinds import FaultKind
from control.health.models import Fault, GatewayHealth

# Faults further apart in time than this are not put down to one cause.
TOGETHER = timedelta(minutes=2)
LEAST_UNITS, LEAST_SHARE = 3, 0.05
# A cause is named after the smallest region that has this share of its units.
MOST = 0.8

POWER = FaultKind.MAINS, FaultKind.UNPOWERED
OFF_BROKER = FaultKind.OFFLINE, FaultKind.MQTT_LINK
OFF_AIR = FaultKind.OFFLINE, FaultKind.LORA_LINK
SIGNS = {FaultKind.BLACKOUT: POWER, FaultKind.OUTAGE: OFF_BROKER}
# What a blackout goes on to do to its units.
AFTERMATH = FaultKind.BATTERY_LOW, FaultKind.OFFLINE, FaultKind.OUTPUT
GROUPED = {*POWER, *AFTERMATH, *OFF_BROKER, *OFF_AIR}


def explain(now: datetime) -> None:
    """Put each fault that shares a cause with others beneath that cause."""
    if broker := open_faults().filter(kind=FaultKind.BROKER).first():
        _new().filter(kind__in=OFF_BROKER).exclude(unit__links=Links.LORA).update(held_by=broker)
    _explain_by_area(FaultKind.BLACKOUT, now)
    for blackout in standing().filter(kind=FaultKind.BLACKOUT):
        dark = standing().filter(held_by=blackout, kind__in=POWER).values("unit")
        _new().filter(kind__in=AFTERMATH, unit__in=dark).update(held_by=blackout)
        # Their controllers may have died with the mains, before they could say so.
        mute = Unit.objects.filter(NEEDS_MAINS, regions=blackout.region_id)
        _new().filter(kind=FaultKind.OFFLINE, unit__in=mute).update(held_by=blackout)
    _explain_by_gateway(now)
    _explain_by_area(FaultKind.OUTAGE, now)


def notice_gateways(now: datetime) -> None:
    """One that the worker has lost is an alarm even if no unit is: it may be their backup."""
    for (eui,) in sql.rows("SELECT eui FROM health_gatewayhealth WHERE NOT up"):
        _gateway_cause(eui, now)


def follow(now: datetime) -> None:
    """A cause is over once too few of its signs are left."""
    if not any_open("unit_id IS NULL"):
        return
    causes = open_faults().filter(kind__in=[*SIGNS, FaultKind.GATEWAY])
    dead = _dead_gateways() if causes.filter(kind=FaultKind.GATEWAY).exists() else set()
    for cause in causes:
        if cause.kind == FaultKind.GATEWAY:
            present = cause.detail in dead
        else:
            # Otherwise the end of a blackout would bring an alarm for each drained battery.
            kinds = *SIGNS[FaultKind(cause.kind)], FaultKind.BATTERY_LOW
            signs = standing().filter(held_by=cause, kind__in=kinds)
            present = signs.values("unit").distinct().count() >= LEAST_UNITS
        if present and cause.cleared_at:
            bring_back(causes.filter(pk=cause.pk))
        elif not present and not cause.cleared_at:
            causes.filter(pk=cause.pk).update(cleared_at=now)


def release(causes: Collection[Fault], now: datetime) -> None:
    """What outlasts its cause becomes an alarm of its own."""
    held = open_faults().filter(held_by__in=causes)
    held.filter(cleared_at=None, logged=False).update(held_by=None, announced_at=None)
    held.filter(logged=True).update(held_by=None)
    held.update(closed_at=now)


def _new() -> QuerySet[Fault]:
    return standing().filter(held_by=None, announced_at=None)


def _gateway_cause(eui: str, now: datetime) -> Fault:
    return open_faults().get_or_create(
        kind=FaultKind.GATEWAY, detail=eui, defaults={"raised_at": now}
    )[0]


def _explain_by_gateway(now: datetime) -> None:
    lost = _new().filter(kind__in=OFF_AIR)
    for eui in _dead_gateways() & set(lost.values_list("unit__gateway", flat=True)):
        cause = _gateway_cause(eui, now)
        behind = standing().filter(kind__in=OFF_AIR, unit__gateway=eui)
        _hold(behind.filter(raised_at__gt=cause.raised_at - TOGETHER), cause)


def _dead_gateways() -> set[str]:
    """Those that the worker has lost, and those with two units or more, of which none answers."""
    lost = Exists(standing().filter(kind__in=OFF_AIR, unit=OuterRef("pk")))
    units = Unit.objects.filter(revoked_at=None).exclude(gateway="").values("gateway")
    counted = units.annotate(all=Count("pk"), answering=Count("pk", filter=~Q(lost)))
    mute = counted.filter(all__gt=1, answering=0).values_list("gateway", flat=True)
    return {*mute, *GatewayHealth.objects.filter(up=False).values_list("pk", flat=True)}


def _explain_by_area(kind: FaultKind, now: datetime) -> None:
    signs = standing().filter(kind__in=SIGNS[kind], held_by=None, raised_at__gt=now - TOGETHER)
    for cause in standing().filter(kind=kind, raised_at__gt=now - TOGETHER):
        _hold(signs.filter(unit__regions=cause.region_id), cause)
    by_region = defaultdict(set)
    for region, fault in signs.exclude(unit__regions=None).values_list("unit__regions", "pk"):
        by_region[region].add(fault)
    for region in _stricken(by_region):
        cause = Fault.objects.create(kind=kind, region_id=region, raised_at=now)
        _hold(signs.filter(unit__regions=region), cause)


def _stricken(by_region: dict[int, set[int]]) -> Iterator[int]:
    """The regions in which too many faults fall together for chance, the widest first."""
    members = Unit.regions.through.objects.filter(region__in=by_region).values_list("region")
    sizes = dict(members.annotate(Count("unit")))
    for widest in sorted(by_region, key=sizes.__getitem__, reverse=True):
        while len(found := by_region[widest]) >= max(LEAST_UNITS, LEAST_SHARE * sizes[widest]):
            enough = max(LEAST_UNITS, MOST * len(found))
            holding = [region for region, own in by_region.items() if len(own & found) >= enough]
            region = min(holding, key=lambda region: (sizes[region], -region))
            yield region
            taken = set(by_region[region])
            for own in by_region.values():
                own -= taken


def _hold(faults: QuerySet[Fault], cause: Fault) -> None:
    faults.filter(held_by=None).update(held_by=cause, waiting=False)
