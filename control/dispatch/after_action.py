"""What became of one activation: who, when, which units, how fast and how many people."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db.models import Q

from control.dispatch.models import Activation, Cause, State
from control.dispatch.scope import EVERYWHERE, Scope
from control.dispatch.summary import deliveries_of, summarise
from control.health.models import Fault
from control.logbook.models import Entry
from control.logbook.reading import summary

FORMAT_VERSION = 1
SUMMARY_KEYS = (
    *("id", "state", "signal", "message", "scenario", "mode", "seconds", "regions", "polygon"),
    *("circle", "corrects", "units", "sensed", "stop_unconfirmed", "warnings"),
)


def report(activation: Activation, scope: Scope = EVERYWHERE) -> dict[str, Any]:
    """As far as it lies in the scope. Times count from the issue of the order."""
    told = summarise([activation], scope)[0]
    events, deliveries = _events(activation, scope), _deliveries(activation, scope)
    success = State.RECEIVED if activation.mode == "silent" else State.SOUNDED
    times_s = [row["after_s"] for row in deliveries if row["state"] == success]
    issued = activation.number is not None
    return {
        "format_version": FORMAT_VERSION,
        **{key: told[key] for key in SUMMARY_KEYS},
        "asked": {"by": activation.actor, "at": activation.requested_at.isoformat()},
        "approved": _first(events, "approved", "approval-overridden", "approval-timed-out"),
        "stopped": [
            e for e in events if e["kind"] in ("stopped", "cancelled", "lapsed", "ended-by")
        ],
        "issued_at": told["started_at"] if issued else None,
        "ends_at": told["ends_at"] if issued else None,
        "speed": {"until": success.value, **spread([t for t in times_s if t is not None])},
        "people": told["people"],
        "events": events,
        "deliveries": deliveries,
    }


def spread(times_s: Sequence[float]) -> dict[str, float | None]:
    """By nearest rank, so that each figure is one that some unit really took."""
    ranked = sorted(times_s)
    percents = {"median_s": 50, "p95_s": 95, "slowest_s": 100}
    return {"units": len(ranked)} | {
        name: ranked[math.ceil(len(ranked) * percent / 100) - 1] if ranked else None
        for name, percent in percents.items()
    }


def _events(activation: Activation, scope: Scope) -> list[dict[str, Any]]:
    """Its own entries, and those of the activations that ended or corrected it."""
    own = Entry.objects.filter(activation=activation.pk, unit=None)
    events = [_event(entry, entry.kind, summary(entry)) for entry in own]
    later = scope.activations().filter(pk__gt=activation.pk)
    later = later.filter(Q(started_at__lte=activation.ends_at) | Q(corrects=activation))
    corrections = set(activation.corrections.values_list("pk", flat=True))
    for entry in Entry.objects.filter(kind="activated", activation__in=later.values("pk")):
        what = f"activation {entry.activation}, {entry.details.get('signal')}"
        if entry.activation in corrections:
            events.append(_event(entry, "corrected-by", what))
        elif activation.pk in entry.details.get("answers", ()):
            events.append(_event(entry, "ended-by", what))
    return sorted(events, key=lambda event: event["entry"])


def _event(entry: Entry, kind: str, text: str) -> dict[str, Any]:
    at = entry.at.isoformat()
    return {"entry": entry.pk, "at": at, "kind": kind, "by": entry.actor, "summary": text}


def _first(events: list[dict[str, Any]], *kinds: str) -> dict[str, Any] | None:
    return next((event for event in events if event["kind"] in kinds), None)


def _deliveries(activation: Activation, scope: Scope) -> list[dict[str, Any]]:
    faults = _faults(activation, scope)
    fields = "unit", "unit__name", "now", "cause", "sensed", "stopped", "stop_confirmed"
    rows = deliveries_of(activation, scope).values(*fields, "sent_at", "answered_at")
    return [
        {
            "unit": row["unit__name"],
            "state": row["now"],
            "cause": row["cause"] or None,
            "why": _why(activation, row),
            "after_s": _seconds(activation.started_at, row["answered_at"]),
            "faults": sorted(faults.get(row["unit"], ())),
        }
        for row in rows
    ]


def _faults(activation: Activation, scope: Scope) -> dict[int | None, set[str]]:
    """The kinds that stood at each unit at any time from the request to the end."""
    end = min(activation.stopped_at or activation.ends_at, activation.ends_at)
    units = scope.deliveries().filter(activation=activation).values("unit")
    stood = Fault.objects.filter(unit__in=units, raised_at__lte=end)
    kinds: dict[int | None, set[str]] = defaultdict(set)
    stood = stood.exclude(cleared_at__lte=activation.requested_at)
    for unit, kind in stood.values_list("unit", "kind"):
        kinds[unit].add(kind)
    return kinds


def _why(activation: Activation, row: dict[str, Any]) -> str:
    if row["cause"]:
        why = str(Cause(row["cause"]).label)
    elif row["now"] == State.SOUNDED:
        why = "It sensed its own sound" if row["sensed"] else "It drove its output"
    elif row["now"] == State.RECEIVED:
        silent = activation.mode == "silent"
        why = "It verified the order" if silent else "It had the order, but did not report sound"
    elif activation.number is None:
        return "No order was issued"
    elif row["sent_at"] is None:
        why = "The order was not sent"
    else:
        why = "No answer yet" if row["now"] == State.SENT else "It never answered"
    unconfirmed = row["stopped"] and not row["stop_confirmed"] and row["cause"] != Cause.REVOKED
    return f"{why}; its stop is unconfirmed" if unconfirmed and activation.number else why


def _seconds(start: datetime, end: datetime | None) -> float | None:
    # The worker stamps answers with the time at which its step began, which can be a little early.
    return None if end is None else max(0.0, round((end - start).total_seconds(), 3))
