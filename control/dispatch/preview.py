"""What a request would do, told before it is made. Nothing here runs on the way to a sound."""

import hashlib
import logging
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from django.utils import timezone

from control import ControlError
from control.dispatch.activations import draft
from control.dispatch.areas import Area, Reach, find_reach, find_regions
from control.dispatch.audience import Audience, audience_of
from control.dispatch.issuing import answered_by, is_withheld_in_alarms
from control.dispatch.models import Activation, Delivery, alarmed_units, approval_wait
from control.dispatch.requests import Broadcast, Request, resolve
from control.dispatch.routine import narrowed
from control.dispatch.scenarios import scenarios
from control.dispatch.scope import EVERYWHERE, OutOfScope, Scope
from control.fleet.models import Region, Unit
from control.health.models import UnitHealth
from control.library import store
from control.people.readiness import able_units, listed
from control.protocol import short_id
from control.signals import SIGNALS
from control.signals.switching import can_render

log = logging.getLogger(__name__)

CALMING = {"all-clear", "correction", "test", "announcement"}  # the meanings that tell of no danger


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
    people: Audience | None
    warnings: list[str]


def preview(request: Request, scope: Scope = EVERYWHERE) -> Preview:
    broadcast = resolve(request)
    reach = _reach(broadcast.area, scope)
    if broadcast.mode == "routine":
        reach = narrowed(reach, broadcast.priority)
    activation = draft(broadcast, reach, "")
    rows = Unit.objects.order_by("name").values_list("pk", "name")
    units, able = {pk: name for pk, name in rows if pk in reach.units}, able_units()
    not_ready = reach.units - able
    cannot_render, without_message = _unable(broadcast)
    stops, outranked = _meetings(activation, reach.units)
    alarmed = alarmed_units().values_list("pk", flat=True)
    withheld = reach.units.intersection(alarmed if is_withheld_in_alarms(activation) else ())
    usable = set() if broadcast.mode == "silent" else able - cannot_render - outranked - withheld

    def names(which: Collection[int]) -> list[str]:
        return [name for pk, name in units.items() if pk in which]

    troubles = {
        "Not ready": not_ready,
        "Cannot render this signal": cannot_render,
        "Will sound the signal without the message": without_message,
        "Busy with something of higher priority": outranked,
        "Not sounded in a site's alarm, whose end it is not": withheld,
    }
    named = {what: names(which) for what, which in troubles.items()}
    warnings = [f"{what}: {listed(which)}." for what, which in named.items() if which]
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
        people=_people(broadcast.area, reach, usable, scope),
        warnings=activation.warnings + _mismatch(broadcast) + warnings,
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


def _mismatch(broadcast: Broadcast) -> list[str]:
    """Words that were prepared for a signal of the opposite meaning."""
    signals, message = store.usable(), broadcast.message
    owners = [s.signal for s in scenarios().values() if message and s.message == message.name]
    meanings = {signals[name].meaning for name in owners if name in signals}
    own = broadcast.signal.meaning
    if not (message and meanings) or own in meanings or not CALMING & {own, *meanings}:
        return []
    return [f"The message {message.name!r} is for another signal, and may contradict this one."]


def _reach(area: Area, scope: Scope) -> Reach:
    """A region with no siren of its own is refused, but its people may hear those next door."""
    try:
        return find_reach(area, scope)
    except OutOfScope:
        raise
    except ControlError as error:
        regions = Region.objects.filter(pk__in=find_regions(area.regions or (), scope), units=None)
        empty = Reach([region.pk for region in regions.only("pk")[:1]], set(), [])
        people = _people(Area(), empty, able_units(), scope) if empty.regions else None
        if not (people and people.neighbours):
            raise
        heard = listed([neighbour.unit for neighbour in people.neighbours])
        raise ControlError(f"{error} Its people hear units elsewhere: {heard}.") from None


def _people(area: Area, reach: Reach, usable: set[int], scope: Scope) -> Audience | None:
    try:
        return audience_of(area, reach, usable, scope)
    except Exception:
        # The console shows the preview before it sounds, so a count must not stand in the way.
        log.exception("people could not be counted")
        return None


def _unable(broadcast: Broadcast) -> tuple[set[int], set[int]]:
    """By what each last said of itself: those that lack the signal, and the message."""
    listing = short_id(hashlib.sha256(store.contents().dump()).digest())
    shipped = broadcast.signal.code in {signal.code for signal in SIGNALS.values()}
    no_signal, no_message = set(), set()
    for health in UnitHealth.objects.all():
        if not (profile := health.profile):
            continue
        current = profile.listing == listing
        if not (can_render(broadcast.signal, profile.abilities) and (shipped or current)):
            no_signal.add(health.pk)
        elif broadcast.message and (profile.missing or not (current and profile.abilities.speaker)):
            no_message.add(health.pk)
    return no_signal, no_message


def _meetings(activation: Activation, units: set[int]) -> tuple[list[int], set[int]]:
    """The activations that it would stop, and any units where it would have to wait."""
    answered = set(answered_by(activation).values_list("pk", flat=True))
    standing = Delivery.objects.filter(activation__ends_at__gt=timezone.now(), stopped=False)
    rows = standing.values_list("activation", "activation__priority", "activation__number", "unit")
    stops, outranked = set(), set()
    for other, priority, number, unit in rows:
        if other in answered:
            stops.update([other] if unit in units else [])
        elif number and priority > activation.priority:
            outranked.add(unit)
    return sorted(stops), set() if activation.mode == "silent" else outranked
