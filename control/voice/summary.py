"""Sites, recordings and the player as plain values."""

from datetime import datetime
from typing import Any

from django.db.models import Count, Q, QuerySet
from django.utils import timezone

from control.dispatch.models import Delivery
from control.dispatch.scope import EVERYWHERE, Scope
from control.fleet.models import Unit
from control.health.overview import NO_SPEECH
from control.library import store
from control.people.readiness import listed
from control.protocol import Priority
from control.voice import player
from control.voice.models import Recording, Site, Zone
from control.voice.sites import all_sites, holds_all, message_names, zones_of
from control.voice.stages import NEXT, UNCONFIRMED, Event, Stage
from control.voice.staging import is_held


def within(scope: Scope) -> QuerySet[Site]:
    if scope.roots is None:
        return all_sites()
    zones = Zone.objects.filter(Q(pk__in=scope.regions()) | Q(region__children__in=scope.roots))
    return all_sites().filter(pk__in=zones.values("site"))


def sites(scope: Scope = EVERYWHERE, most_quiet: int | None = None) -> list[dict[str, Any]]:
    """Those in alarm first."""
    every = within(scope).order_by("region__name")
    busy = Zone.objects.exclude(stage=Stage.QUIET).values("site")
    shown = [*every.filter(pk__in=busy), *every.exclude(pk__in=busy)[:most_quiet]]
    return sorted((state(site, scope) for site in shown), key=lambda row: not row["alarmed"])


def state(site: Site, scope: Scope = EVERYWHERE) -> dict[str, Any]:
    """With the zones that reach into the scope."""
    every, over = zones_of(site), _overriding(site)
    zones = [zone for zone in every if scope.part_of(zone.region)]
    alarmed = any(zone.alarmed for zone in zones)
    return {
        "code": site.region.code,
        "name": site.region.name,
        "whole": holds_all(scope, every),
        "alarmed": alarmed,
        "held": alarmed and is_held(site),
        "zones": [
            {
                "code": zone.region.code,
                "name": zone.region.name,
                "stage": zone.stage,
                "since": zone.since and zone.since.isoformat(),
                "tripped": zone.tripped,
                "confirms_at": (at := _confirms_at(site, zone)) and at.isoformat(),
                "overridden_by": over.get(zone.pk),
                "activation": zone.activation_id,
            }
            for zone in zones
        ],
    }


def described(site: Site, scope: Scope = EVERYWHERE) -> dict[str, Any]:
    """Its state, its settings, and what they lack."""
    members = Unit.objects.filter(regions__zone__site=site).values_list("regions__code")
    counts, row = dict(members.annotate(Count("pk"))), state(site, scope)
    links = Zone.linked.through.objects.filter(from_zone__site=site)
    pairs = list(links.values_list("from_zone__region__code", "to_zone__region__code"))
    for zone in row["zones"]:
        zone["units"] = counts.get(zone["code"], 0)
        zone["linked"] = sorted(other for own, other in pairs if own == zone["code"])
    settings = {key: getattr(site, key) for key in ("confirm_s", "widen_s", "direct")}
    warnings = _warnings(site, [zone["name"] for zone in row["zones"] if not zone["units"]])
    return row | settings | {"messages": message_names(site), "warnings": warnings}


def in_alarm(scope: Scope) -> list[dict[str, Any]]:
    """The sites that need a person."""
    columns = "pk", "site", "site__region__name", "site__confirm_at"
    rows = Zone.objects.filter(alarmed=True).values_list(*columns)
    found = {site: (name, at) for pk, site, name, at in rows if scope.holds_region(pk)}
    return [{"site": site, "name": name, "confirms_at": at} for site, (name, at) in found.items()]


def recording(recording: Recording) -> dict[str, Any]:
    facts = {key: round(getattr(recording, key), 2) for key in ("seconds", "gain_db")}
    return {"name": recording.name, "emergency": recording.emergency, **facts}


def of_player(scope: Scope = EVERYWHERE) -> dict[str, Any]:
    cut_off_by = sorted({stop.actor for stop in player.stops(scope)})
    return {"level_db": player.level_db(), "cut_off_by": cut_off_by}


def _confirms_at(site: Site, zone: Zone) -> datetime | None:
    moments = [site.widen_at] if Event.WIDEN in NEXT[zone.stage] else []
    moments += [site.confirm_at] if zone.stage in UNCONFIRMED else []
    return min(filter(None, moments), default=None)


def _overriding(site: Site) -> dict[int, str]:
    """By region: the signal that is heard there over its stage."""
    standing = Delivery.objects.filter(activation__ends_at__gt=timezone.now(), stopped=False)
    here = standing.filter(unit__regions__zone__site=site, cause="")
    rows = here.order_by("activation__priority", "activation").values_list(
        "unit__regions", "activation__priority", "activation__signal"
    )
    own = dict(site.zones.values_list("pk", "activation__priority"))
    return {
        zone: signal
        for zone, priority, signal in rows
        if priority > (own.get(zone) or Priority.CORRECTION)
    }


def _warnings(site: Site, empty: list[str]) -> list[str]:
    known = set(store.messages().values_list("name", flat=True))
    missing = sorted(set(message_names(site).values()) - known)
    own = Unit.objects.filter(regions=site.pk)
    warnings = [f"Zone {name!r} has no units." for name in empty]
    warnings += [f"Message {n!r} is not usable, so the signal sounds alone." for n in missing]
    if strays := own.exclude(pk__in=Unit.objects.filter(regions__zone__site=site)).count():
        warnings.append(f"Units at the site but in no zone, which no stage reaches: {strays:,}.")
    if mute := sorted(own.filter(NO_SPEECH).values_list("name", flat=True)):
        warnings.append(
            f"Units with no speech give the signal alone, and a motor nothing: {listed(mute)}."
        )
    return warnings
