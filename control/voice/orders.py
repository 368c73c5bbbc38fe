"""A stage as an activation like any other. Call these inside a transaction."""

from collections.abc import Collection
from datetime import timedelta

from django.utils import timezone

from control import ControlError
from control.dispatch.activations import draft, keep
from control.dispatch.areas import Area, Reach
from control.dispatch.issuing import mark_stopped, stop_on
from control.dispatch.models import Activation, Delivery
from control.dispatch.requests import Broadcast, Request, resolve
from control.fleet.models import Unit
from control.protocol import MAX_ORDER_S, Priority
from control.signals import timing
from control.voice.models import Site, Zone
from control.voice.sites import message_names
from control.voice.stages import SOUNDS, Stage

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
    if what == SOUNDS[Stage.ANNOUNCEMENT]:
        activation.priority = Priority.UNCONFIRMED
    if activation.meaning == "correction":
        activation.seconds = heard_twice_s(site, what)
    elif not broadcast.signal.once:
        # As long as can be, so that it goes on though the link that started it breaks.
        activation.seconds = MAX_ORDER_S
    keep(activation, reach, timedelta())
    return activation


def hush(site: Site, zones: Collection[Zone], actor: str | None) -> None:
    """End what these zones' stages have sounded. A unit that serves another zone too keeps that.

    With an `actor` it is logged as a stop, and otherwise it only makes way for the next stage.
    """
    now, leaving = timezone.now(), [zone.pk for zone in zones]
    own = _units(zones)
    standing = Activation.objects.filter(staged=True, ends_at__gt=now, stopped_at=None)
    for activation in standing.filter(regions__in=leaving).exclude(signal="earthquake").distinct():
        staying = list(site.zones.filter(activation=activation).exclude(pk__in=leaving))
        # With no zone left, also on units that an import has moved out of them since.
        ended = activation.deliveries.all()
        if staying or activation.regions.exclude(pk__in=leaving).exists():
            ended = ended.filter(unit__in=own - _units(staying))
        if actor:
            stop_on(activation, ended, actor)
        else:
            mark_stopped(activation, ended, now)


def lacking(zones: Collection[Zone]) -> list[Zone]:
    """Those in alarm that have gained units since their order was given."""
    sounding = (zone for zone in zones if zone.alarmed and zone.stage in SOUNDS)
    return [zone for zone in sounding if _units([zone]) - _ordered(zone)]


def _ordered(zone: Zone) -> set[int]:
    own = Delivery.objects.filter(activation=zone.activation_id or 0)
    return set(own.values_list("unit", flat=True))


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
