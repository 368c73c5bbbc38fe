"""The stages of a zone, and what moves it from one to the next."""

from django.db import models


class Stage(models.TextChoices):
    QUIET = "quiet"
    ANNOUNCEMENT = "announcement"
    WAITING = "waiting"  # silent, while the announcement's timer runs on
    CONFIRMED = "confirmed"
    SWEEP = "sweep"  # the signal alone, lest the recording contradict what a person has said
    SILENCED = "silenced"
    FALSE_ALARM = "false-alarm"


class Event(models.TextChoices):
    ANNOUNCE = "announce"
    CONFIRM = "confirm"
    TIMER = "timer"
    WIDEN = "widen"  # the second timer
    ALL_ZONES = "all-zones"
    EARTHQUAKE = "earthquake"
    SPOKEN = "spoken"  # the microphone was released, or the player ended
    SILENCE = "silence"
    FALSE_ALARM = "false-alarm"
    RESET = "reset"


S, E = Stage, Event
_CONFIRMING = dict.fromkeys((E.CONFIRM, E.TIMER, E.WIDEN, E.ALL_ZONES), S.CONFIRMED)
_ENDING = {E.FALSE_ALARM: S.FALSE_ALARM, E.RESET: S.QUIET}
_STARTING = {
    E.ANNOUNCE: S.ANNOUNCEMENT,
    **dict.fromkeys((E.CONFIRM, E.WIDEN, E.ALL_ZONES), S.CONFIRMED),
}

# An event that is not listed leaves the stage as it is. So does an earthquake warning, whose order
# outranks every stage's; but "false alarm" must not be heard after it, as if it were the mistake.
NEXT: dict[str, dict[Event, Stage]] = {
    S.QUIET: _STARTING,
    S.ANNOUNCEMENT: {**_CONFIRMING, E.SPOKEN: S.WAITING, E.SILENCE: S.WAITING, **_ENDING},
    S.WAITING: {**_CONFIRMING, E.ANNOUNCE: S.ANNOUNCEMENT, **_ENDING},
    S.CONFIRMED: {E.SPOKEN: S.SWEEP, E.SILENCE: S.SILENCED, **_ENDING},
    S.SWEEP: {E.CONFIRM: S.CONFIRMED, E.SILENCE: S.SILENCED, **_ENDING},
    S.SILENCED: {E.CONFIRM: S.CONFIRMED, E.ALL_ZONES: S.CONFIRMED, **_ENDING},
    S.FALSE_ALARM: _STARTING
    | dict.fromkeys((E.TIMER, E.EARTHQUAKE, E.SPOKEN, E.SILENCE, E.RESET), S.QUIET),
}

# What sounds: a signal, and the part of the site's messages that goes with it.
SOUNDS: dict[str, tuple[str, str | None]] = {
    S.ANNOUNCEMENT: ("detector", "announcement"),
    S.CONFIRMED: ("confirmed", "confirmed"),
    S.SWEEP: ("confirmed", None),
    S.FALSE_ALARM: ("false-alarm", "false-alarm"),
}
EARTHQUAKE_SOUND = "earthquake", "earthquake"

UNCONFIRMED = S.ANNOUNCEMENT, S.WAITING
EVACUATING = S.CONFIRMED, S.SWEEP
ALARMED = *UNCONFIRMED, *EVACUATING, S.SILENCED
# Those that a person may cause.
COMMANDS = [event for event in Event if event not in (E.TIMER, E.WIDEN, E.SPOKEN)]


class Role(models.TextChoices):
    """Of a contact that starts a site's alarm."""

    DETECTOR = "detector"
    CALL_POINT = "call-point"  # or an emergency phone
    EARTHQUAKE = "earthquake"
