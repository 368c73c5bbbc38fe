"""What the worker knows of its gateways, stored for people and for its own next start."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from control.fleet import sql
from control.fleet.gateways import posts
from control.fleet.models import Gateway, Unit
from control.health.faults import note_system
from control.health.kinds import FaultKind
from control.health.models import GatewayHealth
from control.links.lora.gateways import SECRETS, GatewaySettings
from control.links.lora.ledger import Entries
from control.links.lora.link import GatewayState
from control.links.lora.timing import timing_of

# A gateway calls in every few seconds, so a new worker has heard it by then.
GRACE = timedelta(seconds=20)


def ledgers(now: datetime) -> dict[str, tuple[Entries, float]]:
    rows = GatewayHealth.objects.values_list("pk", "ledger", "stored_at")
    return {eui: (ledger, max((now - at).total_seconds(), 0)) for eui, ledger, at in rows}


def record_states(states: Mapping[str, GatewayState], settled: bool, now: datetime) -> None:
    """Call it inside a transaction. Until the worker has `settled`, none counts as lost."""
    if not (states or sql.exists("health_gatewayhealth")):
        return
    stored = GatewayHealth.objects.in_bulk()
    for eui, state in states.items():
        row = stored.get(eui) or GatewayHealth(eui=eui, up=None, stored_at=now)
        fresh = row.stored_at > now - GRACE and row.up is None
        up = state.up or (row.up if fresh or not settled else False)
        if eui not in stored or (row.up, row.spent_s) != (up, state.spent_s):
            row.up, row.spent_s, row.ledger, row.stored_at = up, state.spent_s, state.ledger, now
            row.save()
    if idle := [eui for eui, row in stored.items() if eui not in states and row.up is not None]:
        GatewayHealth.objects.filter(pk__in=idle).update(up=None)
    short = ", ".join(eui for eui, state in states.items() if state.short)
    refusals = "; ".join(
        f"{eui}: {state.refusal}" for eui, state in states.items() if state.refusal
    )
    note_system(FaultKind.AIRTIME, bool(short), now, short)
    note_system(FaultKind.GATEWAY_REFUSAL, bool(refusals), now, refusals)


def describe(units: QuerySet[Unit] | None = None) -> list[dict[str, Any]]:
    """Each gateway with its settings, its state, and the figures that it can really keep.

    With `units`, only those that serve any of them.
    """
    stored, health = Gateway.objects.in_bulk(), GatewayHealth.objects.in_bulk()
    in_service, now, rows = {post.eui: post for post in posts()}, timezone.now(), []
    euis = stored.keys() | in_service.keys()
    if units is not None:
        euis &= {eui for pair in units.values_list("gateway", "backup_gateway") for eui in pair}
    for eui in sorted(euis):
        gateway, state, post = stored.get(eui) or Gateway(), health.get(eui), in_service.get(eui)
        settings = GatewaySettings.model_validate(gateway.settings)
        timing = post and timing_of(post, list(filter(post.overlaps, in_service.values())))
        recent = state and now - state.stored_at < timedelta(hours=1)
        rows.append(
            {
                "eui": eui,
                "name": gateway.name,
                "lat": gateway.lat,
                "lon": gateway.lon,
                "units": len(post.addresses) if post else 0,
                "up": state.up if state and post else None,
                "airtime_s": round(state.spent_s, 1) if state and recent else 0,
                "allowed_s": round(settings.down_allowance()[1], 1),
                "timing": asdict(timing) if timing else None,
                "shortfalls": timing.shortfalls() if timing else [],
                "settings": settings.model_dump(exclude=set(SECRETS)),
            }
        )
    return rows
