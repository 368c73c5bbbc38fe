"""Starting, limiting and cutting off the player."""

import math

from django.db.models import Q, QuerySet

from control import ControlError
from control.dispatch.activations import Conflict, stop
from control.dispatch.areas import Area
from control.dispatch.models import Activation
from control.dispatch.scope import EVERYWHERE, OutOfScope, Scope
from control.logbook.models import record
from control.signals.catalogue import NAME
from control.signals.channel import PLAYER
from control.signals.timing import TRAVEL_S
from control.voice import channels
from control.voice.models import PlayerLevel, PlayerStop, Recording
from control.voice.sites import changing

LOWEST_DB = -30


class UnknownRecording(ControlError):
    pass


def recordings() -> QuerySet[Recording]:
    return Recording.objects.defer("data").order_by("name")


def find_recording(name: str) -> Recording:
    if NAME.fullmatch(name) and (recording := recordings().filter(name=name).first()):
        return recording
    raise UnknownRecording(f"There is no recording {name[:100]!r}.")


def remove_recording(name: str, *, actor: str) -> None:
    with changing():
        find_recording(name).delete()
        record("recording-removed", actor, recording=name)


def play(name: str, area: Area, *, actor: str, scope: Scope = EVERYWHERE) -> Activation:
    """Once. Only an emergency recording reaches units that are in an emergency."""
    with changing():
        recording = find_recording(name)
        activation = channels.open_channel(
            PLAYER,
            area,
            math.ceil(recording.seconds) + TRAVEL_S,
            emergency=recording.emergency,
            actor=actor,
            scope=scope,
            recording=recording,
        ).activation
        here = Q(region=None) | Q(region__units__deliveries__activation=activation)
        if held := PlayerStop.objects.filter(here).first():
            raise Conflict(f"{held.actor} has cut the player off. Release the emergency stop.")
    return activation


def cut_off(*, actor: str, scope: Scope = EVERYWHERE) -> None:
    """The emergency stop. Units obey it whatever is still sent to them."""
    playing = scope.activations().filter(signal_code=PLAYER.code, channel__ending="")
    # First, and as any stop, which goes out even if it cannot be stored.
    for activation in playing:
        stop(activation.pk, actor=actor, scope=scope)
    with changing():
        for region in [None] if scope.roots is None else scope.roots:
            PlayerStop.objects.get_or_create(region_id=region, defaults={"actor": actor})
        for activation in playing.filter(stopped_at=None):
            stop(activation.pk, actor=actor, scope=scope)
        record("player-cut-off", actor, regions=_codes(scope))


def release(*, actor: str, scope: Scope = EVERYWHERE) -> None:
    with changing():
        held = stops(scope)
        if not all(scope.holds_region(each.region_id) for each in held):
            raise OutOfScope("It was cut off for more than your regions, so you cannot release it.")
        if PlayerStop.objects.filter(pk__in=[each.pk for each in held]).delete()[0]:
            record("player-released", actor, regions=_codes(scope))


def stops(scope: Scope = EVERYWHERE) -> list[PlayerStop]:
    """Those that hold anywhere in the scope."""
    every = PlayerStop.objects.select_related("region")
    return [each for each in every if each.region is None or scope.part_of(each.region)]


def level_db() -> float:
    return PlayerLevel.objects.values_list("level_db", flat=True).first() or 0


def set_level(level_db: float, *, actor: str) -> None:
    if not LOWEST_DB <= level_db <= 0:
        raise ControlError(f"The player's level is from {LOWEST_DB} to 0 dB, the rated input.")
    with changing():
        PlayerLevel.objects.update_or_create(pk=1, defaults={"level_db": level_db})
        record("player-level-set", actor, level_db=level_db)


def _codes(scope: Scope) -> list[str]:
    return sorted(scope.regions().filter(pk__in=scope.roots or ()).values_list("code", flat=True))
