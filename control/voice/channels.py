"""Opening and closing the channel. It is an activation whose sound follows its order."""

from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from control import ControlError
from control.dispatch.activations import Conflict, draft, keep
from control.dispatch.areas import Area, Reach, find_reach
from control.dispatch.issuing import mark_stopped
from control.dispatch.models import Activation, Cause, Delivery, State, alarmed_units
from control.dispatch.requests import Broadcast
from control.dispatch.routine import narrowed
from control.dispatch.scope import Scope
from control.fleet import sql
from control.fleet.models import Unit
from control.health import faults
from control.health.kinds import FaultKind
from control.health.overview import NO_SPEECH
from control.logbook.models import record
from control.people.readiness import listed
from control.protocol import Priority, Talker
from control.signals import Signal
from control.signals.channel import MICROPHONE
from control.voice import staging
from control.voice.models import Channel, Ending, Recording
from control.voice.sites import changing

# Each unit gets a copy of its own: 75 kbit/s from the microphone, and up to 800 from the player.
MAX_UNITS: dict[int, int] = {Talker.MICROPHONE: 1000, Talker.PLAYER: 200}
# Less than units wait, so that an alarm does not come back for a moment before its stage changes.
VANISHED = timedelta(seconds=3)
LEAST_SPOKEN = timedelta(seconds=0.7)
LOCKED = timedelta(seconds=0.5)
DEAD = timedelta(seconds=5)
IDLE = timedelta(seconds=10)  # the longest silence that an emergency broadcast may have


def any_open() -> bool:
    """Asked several times a second, so it is kept cheap."""
    return sql.exists("voice_channel", "ending = ''")


def open_channels() -> QuerySet[Channel]:
    return Channel.objects.filter(ending="").select_related("activation")


def open_channel(
    talker: Signal,
    area: Area,
    seconds: int,
    *,
    emergency: bool,
    actor: str,
    scope: Scope,
    recording: Recording | None = None,
) -> Channel:
    """It never waits for approval. Call it inside a transaction."""
    reach = find_reach(area, scope)
    if not emergency:
        reach = narrowed(reach, Priority.PAGING)
    unable = Unit.objects.filter(NO_SPEECH).values_list("pk", "name")
    mute = {pk: name for pk, name in unable if pk in reach.units}
    _check_size(talker, len(reach.units) - len(mute))
    yielding = _yielding(talker, reach, emergency=emergency, actor=actor)
    warnings = [f"Cannot carry speech: {listed(sorted(mute.values()))}."] if mute else []
    broadcast = Broadcast(area, "live" if emergency else "routine", talker, seconds, None, warnings)
    activation = draft(broadcast, reach, actor)
    activation.priority = talker.priority if emergency else Priority.PAGING
    activation.message = recording.name if recording else ""
    keep(activation, reach, timedelta())
    activation.deliveries.filter(unit__in=mute).update(state=State.FAILED, cause=Cause.NO_SPEECH)
    channel = Channel.objects.create(
        activation=activation, recording=recording, heard_at=timezone.now()
    )
    for other in yielding:  # only now, so that no stage timer acts between the two
        close(other, Ending.TAKEN, actor)
    return channel


def close(channel: Channel, ending: Ending, actor: str) -> None:
    """With the change of stage in the same step, so that no old message is heard between them."""
    with changing():
        if not open_channels().filter(pk=channel.pk).update(ending=ending):
            return
        channel.refresh_from_db()
        activation, now = channel.activation, timezone.now()
        mark_stopped(activation, activation.deliveries.all(), now)
        spoken_s = round((now - activation.started_at).total_seconds(), 1)
        record("channel-closed", actor, activation=channel.pk, ending=ending, seconds=spoken_s)
        if activation.mode == "live" and _has_spoken(channel, now):
            staging.spoken(channel)
        if ending == Ending.DEAD:
            note_microphone(activation.actor, works=False)
        staging.step(now)


def watch(now: datetime) -> None:
    for channel in open_channels() if any_open() else ():
        if ending := lapse(channel, now):
            with changing():
                # While the database was locked, no console could say that it is still there.
                if ending == Ending.VANISHED and timezone.now() - now > LOCKED:
                    grace = timezone.now() - VANISHED + 2 * LOCKED
                    Channel.objects.filter(pk=channel.pk).update(heard_at=grace)
                else:
                    close(channel, ending, "system")


def lapse(channel: Channel, now: datetime) -> Ending | None:
    """Why an open one should be closed by now."""
    activation = channel.activation
    if activation.stopped_at:
        cut = activation.mode == "routine" and _in_emergency(activation)
        return Ending.CUT if cut else Ending.STOPPED
    if now >= activation.ends_at:
        return Ending.LIMIT
    if activation.signal_code == Talker.PLAYER:
        return None
    if abs(now - channel.heard_at) > VANISHED:
        return Ending.VANISHED
    if channel.voiced_at is None:
        return Ending.DEAD if channel.heard_at - activation.started_at > DEAD else None
    return Ending.IDLE if now - channel.voiced_at > IDLE else None


def note_microphone(actor: str, *, works: bool) -> None:
    """A fault for each person whose console has a dead one. It writes only on a change."""
    kind = FaultKind.CONSOLE_MICROPHONE
    dead = faults.standing().filter(kind=kind)
    if dead.filter(detail=actor).exists() == works:
        with changing():
            others = set(dead.exclude(detail=actor).values_list("kind", "detail"))
            faults.note_named([kind], others if works else {*others, (kind, actor)}, timezone.now())


def _has_spoken(channel: Channel, now: datetime) -> bool:
    """A slip of the hand, or a recording that is cut off at once, leaves an alarm as it was."""
    playing = channel.activation.signal_code == Talker.PLAYER
    until = now if playing else channel.voiced_at
    return until is not None and until - channel.activation.started_at >= LEAST_SPOKEN


def _check_size(talker: Signal, units: int) -> None:
    if not units:
        raise ControlError("No unit there can carry speech: that takes a loudspeaker and MQTT.")
    if units > (most := MAX_UNITS[talker.code]):
        raise ControlError(f"This channel reaches up to {most:,} units at once, not {units:,}.")


def _yielding(talker: Signal, reach: Reach, *, emergency: bool, actor: str) -> list[Channel]:
    """The open channels that it takes over from. One that it may not take over refuses it."""
    yielding = []
    for other in open_channels().filter(activation__stopped_at=None):
        held = other.activation
        units = held.deliveries.filter(stopped=False, cause="").values_list("unit", flat=True)
        if reach.units.isdisjoint(units) or (emergency and held.mode == "routine"):
            continue  # an emergency cuts routine use as it is issued
        if talker != MICROPHONE or (held.signal_code == talker.code and held.actor != actor):
            raise Conflict(f"{held.actor} has the channel there. Wait, or stop No. {held.pk}.")
        yielding.append(other)
    return yielding


def _in_emergency(activation: Activation) -> bool:
    units = activation.deliveries.values("unit")
    live = Delivery.objects.filter(activation__mode="live", activation__gt=activation.pk)
    return live.filter(unit__in=units).exists() or alarmed_units().filter(pk__in=units).exists()
