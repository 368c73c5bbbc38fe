"""What the console is sent: the layout when it changes, and the state as it moves."""

from collections import defaultdict
from typing import Any

from django.utils import timezone

from control.dispatch.models import Activation, Delivery, State, present_state
from control.dispatch.summary import summarise
from control.fleet.models import Region, Unit
from control.health.models import dispatch_is_ready
from control.health.overview import standing_faults, units_with_health
from web.api.schemas import FaultOut

PAST_ACTIVATIONS = 3
PROBLEMS_NAMED = 20


def layout() -> dict[str, Any]:
    members = defaultdict(list)
    for region, unit in Unit.regions.through.objects.values_list("region", "unit"):
        members[region].append(unit)
    regions = Region.objects.order_by("name").values("id", "code", "name", "parent", "outline")
    return {
        "regions": [{**region, "units": members[region["id"]]} for region in regions],
        "units": list(Unit.objects.values("id", "name", "lat", "lon", "model", "simulated")),
    }


def state() -> dict[str, Any]:
    now, newest = timezone.now(), Activation.objects.order_by("-pk")
    standing = list(newest.filter(ends_at__gt=now, stopped_at=None))
    past = list(newest.exclude(ends_at__gt=now, stopped_at=None)[:PAST_ACTIVATIONS])
    health = ("id", "online", "ready", "sounding", "heard_at", "mains", "battery_percent")
    return {
        "ready": dispatch_is_ready(),
        "units": list(units_with_health().values(*health)),
        "faults": [FaultOut.from_orm(fault).model_dump() for fault in standing_faults()],
        "activations": [
            {**summary, "problems": _problems(summary["id"])}
            for summary in summarise(standing + past)
        ],
    }


def _problems(activation_id: int) -> list[tuple[str, str]]:
    deliveries = Delivery.objects.filter(activation=activation_id).annotate(now=present_state())
    unwell = deliveries.filter(now__in=[State.FAILED, State.UNKNOWN]).order_by("now", "unit__name")
    return list(unwell.values_list("unit__name", "now")[:PROBLEMS_NAMED])
