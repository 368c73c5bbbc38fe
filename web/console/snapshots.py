"""What the console is sent: layout and choices when they change, and the state as it moves."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from django.db.models import Count
from django.utils import timezone

from control.dispatch.models import Activation, Cause, Scenario, State
from control.dispatch.preview import scenario_report
from control.dispatch.routine import announcements
from control.dispatch.scope import Scope
from control.dispatch.summary import deliveries_of, summarise
from control.feeds.models import Sensor
from control.feeds.sensors import simulated_detectors
from control.feeds.summary import proposals
from control.fleet.backdrops import backdrops
from control.fleet.models import Unit
from control.health import overview
from control.health.gateways import describe
from control.health.kinds import FaultKind
from control.health.overview import standing_faults, units_with_health
from control.health.summary import of_alarms_briefly
from control.library import store, summary
from control.people import blackout, readiness
from control.people.repairs import repair_queue
from control.signals.channel import TALKERS
from control.unit.simulation.conditions import TROUBLES
from control.voice import player
from control.voice import summary as voice
from web.console.entries import actor_name
from web.console.words import STAGES
from web.outside.words import SEVERITIES
from web.pages.resting import rested
from web.pages.sentences import sentence
from web.pages.words import language, t

PAST_ACTIVATIONS = 3
QUIET_SITES = 10
PROBLEMS_NAMED = 20
ALARMS_LISTED, UNITS_NAMED = 200, 60
REPAIRS_LISTED, PATROLS_LISTED, HOURS_LISTED = 5, 10, 6


def layout(scope: Scope) -> dict[str, Any]:
    members = defaultdict(list)
    pairs = Unit.regions.through.objects.filter(scope.holds("unit"))
    for region, unit in pairs.values_list("region", "unit"):
        members[region].append(unit)
    regions = scope.regions().order_by("name").values("id", "code", "name", "parent", "outline")
    return {
        "regions": [
            {
                **region,
                "parent": region["parent"] if scope.holds_region(region["parent"]) else None,
                "units": members[region["id"]],
            }
            for region in regions
        ],
        "units": list(
            scope.units().values("id", "name", "lat", "lon", "model", "simulated", "links")
        ),
        "backdrops": backdrops(),
    }


def choices_revision() -> str:
    recordings = list(player.recordings().values_list("pk", flat=True))
    return f"{store.revision()} {list(Scenario.objects.values_list())} {recordings}"


def choices(scope: Scope) -> dict[str, Any]:
    return {
        "signals": [each | {"title": sentence(each["title"])} for each in summary.signals()],
        "messages": [summary.message(message) for message in store.messages()],
        "talkers": {name: sentence(signal.title) for name, signal in TALKERS.items()},
        "announcements": announcements(),
        "recordings": list(map(voice.recording, player.recordings())),
        "scenarios": [each | {"title": sentence(each["title"])} for each in scenario_report(scope)],
    }


def troubles() -> list[tuple[str, str]]:
    words = dict(FaultKind.choices) | {"loss": t("Lossy link"), "battery-hours": t("Worn battery")}
    return [(name, sentence(words[name])) for name in TROUBLES if name in words]


def units(scope: Scope) -> dict[int, dict[str, Any]]:
    faults = defaultdict(list)
    for unit, kind in standing_faults().filter(scope.holds("unit")).values_list("unit", "kind"):
        faults[unit].append(kind)
    words = {kind: sentence(label) for kind, label in FaultKind.choices}
    health = ("id", "online", "ready", "sounding", "heard_at", "mains", "battery_percent")
    rows = units_with_health().filter(scope.holds()).values(*health, "mqtt_up", "lora_up", "speech")
    return {row["id"]: row | {"faults": [words[k] for k in faults[row["id"]]]} for row in rows}


def state(scope: Scope) -> dict[str, Any]:
    now, newest = timezone.now(), scope.activations().order_by("-pk")
    standing = list(newest.filter(ends_at__gt=now, stopped_at=None))
    shown = standing + list(newest.exclude(ends_at__gt=now, stopped_at=None)[:PAST_ACTIVATIONS])
    return {
        "alarms": rested(_alarms, scope, most_s=2),
        "sites": _sites(scope),
        "player": voice.of_player(scope),
        "proposals": [
            each
            | {key: sentence(each[key]) for key in ("title", "reason")}
            | {"severity": str(SEVERITIES.get(each["severity"], ""))}
            for each in proposals(scope, language())
        ],
        "activations": [
            values
            | {"who": str(actor_name(activation.actor))}
            | {"problems": _problems(activation, scope)}
            | {"reach": _reach(activation, scope) if values["state"] == "standing" else {}}
            for activation, values in zip(shown, summarise(shown, scope), strict=True)
        ],
    }


def people(scope: Scope) -> dict[str, Any]:
    outlook, patrols = [], []
    if units_with_health().filter(scope.holds(), mains=False).exists():
        hours = blackout.forecast(scope.roots)["hours"]
        falls = [now for before, now in pairwise(hours[:-1]) if now["units"] != before["units"]]
        outlook = [hours[0], *falls[:: len(falls) // HOURS_LISTED + 1], hours[-1]]
        patrols = blackout.patrols(scope.roots)[:PATROLS_LISTED]
    overall = readiness.overall(scope.roots)
    return {
        "doubts": [] if overall["people"] is None else list(map(sentence, overall["warnings"])),
        "repairs": repair_queue(scope.roots)[:REPAIRS_LISTED],
        "outlook": outlook,
        "patrols": patrols,
    }


def gateways(scope: Scope) -> list[dict[str, Any]]:
    """Problems first."""
    rows = [row for row in describe(scope.units()) if row["units"]]
    for row in rows:
        del row["settings"]
        row["shortfalls"] = list(map(sentence, row["shortfalls"]))
    return sorted(rows, key=lambda row: (bool(row["up"]), not row["shortfalls"]))[:ALARMS_LISTED]


def _alarms(scope: Scope) -> dict[str, Any]:
    shown = overview.alarms(scope.units())
    items = of_alarms_briefly(list(shown[:ALARMS_LISTED]), scope.units(), UNITS_NAMED)
    worded = [item | {"description": sentence(item["description"])} for item in items]
    return {"items": worded, "count": shown.count()}


def _sites(scope: Scope) -> list[dict[str, Any]]:
    if not (sites := voice.sites(scope, QUIET_SITES)):
        return []
    columns = "source__name", "regions__code"
    simulated = list(simulated_detectors().order_by("source__name").values_list(*columns))
    still = list(Sensor.objects.exclude(role="").filter(level="red").values_list(*columns))
    for site in sites:
        codes = {site["code"], *(zone["code"] for zone in site["zones"])}
        for key, found in (("detectors", simulated), ("still", still)):
            site[key] = sorted({name for name, code in found if code in codes})
        for zone in site["zones"]:
            zone["title"] = str(STAGES[zone["stage"]])
    return sites


def _reach(activation: Activation, scope: Scope) -> dict[int, int]:
    """How many sirens it stands on in each region, however its area was given."""
    deliveries = scope.deliveries().filter(activation=activation, stopped=False)
    return dict(deliveries.values_list("unit__regions").annotate(Count("pk")))


def _problems(activation: Activation, scope: Scope) -> list[tuple[str, str, str]]:
    unwell = deliveries_of(activation, scope).filter(now__in=[State.FAILED, State.UNKNOWN])
    rows = unwell.values_list("unit__name", "now", "cause")[:PROBLEMS_NAMED]
    return [(name, now, cause and sentence(Cause(cause).label)) for name, now, cause in rows]
