"""A stage as an activation like any other. Call these inside a transaction."""

from collections.abc import Collection
from datetime import timedelta

from django.utils import timezone

from control import ControlError
from control.dispatch.activations import draft, keep
from control.dispatch.areas import Area, Reach
from control.dispatch.issuing import mark_stopped
from control.dispatch.models import Activation
from control.dispatch.requests import Broadcast, Request, resolve
from control.fleet.models import Unit
from control.protocol import MAX_ORDER_S
from control.signals import timing
from control.voice.models import Site, Zone
from control.voice.sites import message_names

TIMES_HEARD = 2


def sound(
    site: Site, zones: Collection[Zone], what: tuple[str, str | None], actor: str
) -> Activation | None:
    """None if these zones have no units."""
    if not (units := _units(zones)):
        return None
    broadcast = _broadcast(site, what, Area([zone.region.code for zone in zones]))
    reach = Reach([zone.pk for zone in zones], units, [])
    activation = draft(broadcast, reach, actor)
    activation.staged = True
    if activation.meaning == "correction":
        activation.seconds = heard_twice_s(site, what)
    elif not broadcast.signal.once:
        # As long as can be, so that it goes on though the link that started it breaks.
        activation.seconds = MAX_ORDER_S
    keep(activation, reach, timedelta())
    return activation


def hush(site: Site, zones: Collection[Zone]) -> None:
    """End what these zones' stages have sounded. A unit that serves another zone too keeps that."""
    now, leaving = timezone.now(), [zone.pk for zone in zones]
    standing = Activation.objects.filter(staged=True, ends_at__gt=now, stopped_at=None)
    for activation in standing.filter(regions__in=leaving).exclude(signal="earthquake").distinct():
        staying = list(site.zones.filter(activation=activation).exclude(pk__in=leaving))
        units = _units(zones) - _units(staying)
        ended = activation.deliveries.filter(unit__in=units)
        # With no zone left, also on units that an import has moved out of them since.
        alone = not staying and not activation.regions.exclude(pk__in=leaving).exists()
        mark_stopped(activation, activation.deliveries.all() if alone else ended, now)


def heard_twice_s(site: Site, what: tuple[str, str | None]) -> int:
    broadcast = _broadcast(site, what, Area())
    spoken_s = broadcast.message.seconds if broadcast.message else 0
    return timing.seconds_to_hear(broadcast.signal, spoken_s, TIMES_HEARD) + timing.TRAVEL_S


def _broadcast(site: Site, what: tuple[str, str | None], area: Area) -> Broadcast:
    signal, part = what
    name = message_names(site)[part] if part else None
    try:
        return resolve(Request(area, "live", signal, message=name))
    except ControlError:
        broadcast = resolve(Request(area, "live", signal))
        broadcast.warnings.append(f"Message {name!r} is not usable, so the signal sounds alone.")
        return broadcast


def _units(zones: Collection[Zone]) -> set[int]:
    return set(Unit.objects.filter(regions__in=[z.pk for z in zones]).values_list("pk", flat=True))
