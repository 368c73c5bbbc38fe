"""The strip on every page: what stands, who can be warned, power, links and the fault lamp."""

import time
from typing import Any

from django.contrib.sessions.backends.base import UpdateError
from django.db import DatabaseError
from django.db.models import Count, Q
from django.http import HttpRequest, JsonResponse
from django.utils import timezone

from control.dispatch.scope import Scope
from control.feeds.summary import proposals
from control.health import overview
from control.health.models import dispatch_is_ready
from control.library import store
from control.people import readiness
from control.voice.summary import in_alarm
from web.accounts.models import User
from web.api.alarms import MAX_IDS
from web.pages.frame import page
from web.pages.resting import rested
from web.pages.sentences import sentence

RENEW_SESSION_S = 3600


@page()
def status(request: HttpRequest, user: User) -> JsonResponse:
    _renew(request)
    scope = user.scope()
    alarms = overview.alarms(scope.units())
    return JsonResponse(
        {
            "now": timezone.now(),
            "ready": dispatch_is_ready(),
            "lamp": overview.lamp(alarms),
            # "Accept all" names them, so that it cannot silence one that came after the click.
            "waiting": list(alarms.filter(waiting=True).values_list("pk", flat=True)[:MAX_IDS]),
            "units": rested(_units, scope),
            "people": rested(_people, scope),
            "standing": _standing(scope),
            "sites": in_alarm(scope),
            "proposals": [
                {key: each[key] for key in ("id", "place", "units")}
                | {"title": sentence(each["title"])}
                for each in proposals(scope)
            ],
        }
    )


def _renew(request: HttpRequest) -> None:
    """So that no session ends under someone who is watching."""
    if abs(time.time() - request.session.get("renewed", 0)) > RENEW_SESSION_S:
        request.session["renewed"] = int(time.time())
        try:
            request.session.save()
        except (UpdateError, DatabaseError):  # a full disk must not also blind the watch
            request.session.modified = False


def _units(scope: Scope) -> dict[str, int]:
    units = overview.units_with_health().filter(scope.holds())
    one_link_down = Q(online=True, links="mqtt+lora") & (Q(mqtt_up=False) | Q(lora_up=False))
    counts: dict[str, int] = units.aggregate(
        total=Count("pk"),
        fit=Count("pk", filter=Q(ready=True)),
        pretended=Count("pk", filter=Q(simulated=True)),
        offline=Count("pk", filter=Q(online=False)),
        one_link=Count("pk", filter=one_link_down),
        on_mains=Count("pk", filter=Q(online=True, mains=True)),
        no_mains=Count("pk", filter=Q(mains=False)),
    )
    return counts


def _people(scope: Scope) -> dict[str, Any]:
    return readiness.overall(scope.roots)


def _standing(scope: Scope) -> list[dict[str, Any]]:
    rows = []
    for each in scope.activations().filter(ends_at__gt=timezone.now(), stopped_at=None):
        if units := scope.deliveries().filter(activation=each, stopped=False).count():
            regions = each.regions.only("name")
            signal = store.signals().get(each.signal)
            rows.append(
                {
                    "id": each.pk,
                    "mode": each.mode,
                    "signal": sentence(signal.title) if signal else each.signal,
                    "message": each.message,
                    "actor": each.actor,
                    "pending": not each.number,
                    "places": [region.name for region in regions if scope.part_of(region)],
                    "units": units,
                }
            )
    return sorted(rows, key=lambda row: (row["mode"] != "live", -row["id"]))
