"""What a request would do, told before it is made. Nothing here runs on the way to a sound."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from django.utils import timezone

from control import ControlError
from control.dispatch.activations import draft
from control.dispatch.areas import Area, find_reach
from control.dispatch.issuing import answered_by
from control.dispatch.models import Activation, Delivery, approval_wait
from control.dispatch.requests import Broadcast, Request, resolve
from control.dispatch.scenarios import scenarios
from control.dispatch.scope import EVERYWHERE, Scope
from control.health.models import UnitHealth
from control.health.overview import units_with_health
from control.library import store
from control.protocol import short_id
from control.signals import SIGNALS
from control.signals.switching import can_render

NAMED = 5


@dataclass(frozen=True)
class Preview:
    signal: str
    message: str
    mode: str
    seconds: int
    units: list[str]
    not_ready: list[str]
    cannot_render: list[str]
    without_message: list[str]
    outranked: list[str]
    stops: list[int]
    approval_wait_s: int
    warnings: list[str]


def preview(request: Request, scope: Scope = EVERYWHERE) -> Preview:
    broadcast = resolve(request)
    reach = find_reach(broadcast.area, scope)
    activation = draft(broadcast, reach, "")
    rows = units_with_health().values_list("pk", "name", "ready")
    units = {pk: (name, ready) for pk, name, ready in rows if pk in reach.units}
    not_ready = {pk for pk, (_, ready) in units.items() if not ready}
    cannot_render, without_message = _unable(broadcast, reach.units)
    stops, outranked = _meetings(activation, reach.units)

    def names(which: Collection[int]) -> list[str]:
        return [name for pk, (name, _) in units.items() if pk in which]

    troubles = {
        "Not ready": not_ready,
        "Cannot render this signal": cannot_render,
        "Will sound the signal without the message": without_message,
        "Busy with something of higher priority": outranked,
    }
    warnings = [f"{what}: {_listed(names(which))}." for what, which in troubles.items() if which]
    return Preview(
        activation.signal,
        activation.message,
        activation.mode,
        activation.seconds,
        names(reach.units),
        names(not_ready),
        names(cannot_render),
        names(without_message),
        names(outranked),
        stops=stops,
        approval_wait_s=round(approval_wait(activation, len(units)).total_seconds()),
        warnings=activation.warnings + warnings,
    )


def scenario_report(scope: Scope = EVERYWHERE) -> list[dict[str, Any]]:
    """Each scenario, with what would keep it from warning people in full."""
    report = []
    for name, scenario in scenarios().items():
        problems = [] if scenario.message else ["It has no message."]
        seconds = scenario.seconds
        try:
            broadcast = resolve(Request(Area(), "live", scenario=name))
            seconds, problems = broadcast.seconds, problems + broadcast.warnings
            if scenario.regions:
                find_reach(broadcast.area, scope)
        except ControlError as error:
            problems.append(str(error))
        fields = {key: getattr(scenario, key) for key in ("title", "signal", "message", "regions")}
        report.append({"name": name, **fields, "seconds": seconds, "problems": problems})
    return report


def _unable(broadcast: Broadcast, units: set[int]) -> tuple[set[int], set[int]]:
    """By what each last said of itself: those that lack the signal, and the message."""
    listing = short_id(hashlib.sha256(store.contents().dump()).digest())
    shipped = broadcast.signal.code in {signal.code for signal in SIGNALS.values()}
    no_signal, no_message = set(), set()
    for health in UnitHealth.objects.all():
        if health.pk not in units or not (profile := health.profile):
            continue
        current = profile.listing == listing
        if not (can_render(broadcast.signal, profile.abilities) and (shipped or current)):
            no_signal.add(health.pk)
        elif broadcast.message and (profile.missing or not (current and profile.abilities.speaker)):
            no_message.add(health.pk)
    return no_signal, no_message


def _meetings(activation: Activation, units: set[int]) -> tuple[list[int], set[int]]:
    """The activations that it would stop, and the units where it would have to wait."""
    answered = set(answered_by(activation).values_list("pk", flat=True))
    standing = Delivery.objects.filter(activation__ends_at__gt=timezone.now(), stopped=False)
    rows = standing.values_list("activation", "activation__priority", "activation__number", "unit")
    stops, outranked = set(), set()
    for other, priority, number, unit in rows:
        if unit in units and other in answered:
            stops.add(other)
        elif unit in units and number and priority > activation.priority:
            outranked.add(unit)
    return sorted(stops), set() if activation.mode == "silent" else outranked


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - NAMED:,} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more
