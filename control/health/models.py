from datetime import timedelta

from django.db import models
from django.utils import timezone

from control.fleet.models import Unit
from control.protocol import Abilities, Profile

# Three heartbeats, so that a lost unit shows within 100 s.
SILENCE_LIMIT = timedelta(seconds=95)
PULSE_LIMIT = timedelta(seconds=5)


class UnitHealth(models.Model):
    """A unit's last status. A unit that has never been heard has none."""

    unit = models.OneToOneField(Unit, models.CASCADE, primary_key=True, related_name="health")
    connected = models.BooleanField()
    heard_at = models.DateTimeField()
    stamp_ms = models.BigIntegerField(help_text="Statuses no newer than this are replays")
    sounding = models.BooleanField()
    mains = models.BooleanField(null=True)
    battery_percent = models.PositiveSmallIntegerField(null=True)
    door_open = models.BooleanField(null=True)
    local = models.BooleanField(default=False, help_text="Sounding by its own button")
    key_id = models.PositiveIntegerField(null=True, help_text="Of the signing key that it trusts")
    # What it could play; null until it has said.
    speaker = models.BooleanField(null=True)
    motor_step_s = models.FloatField(default=0)
    strobe = models.BooleanField(default=False)
    senses_sound = models.BooleanField(default=False)
    listing = models.PositiveBigIntegerField(default=0, help_text="The short id of its list")
    missing = models.PositiveSmallIntegerField(default=0, help_text="Messages that it lacks")

    @property
    def profile(self) -> Profile | None:
        if self.speaker is None:
            return None
        abilities = Abilities(self.speaker, self.motor_step_s, self.strobe, self.senses_sound)
        return Profile(abilities, self.listing, self.missing)

    def __str__(self) -> str:
        return f"health of unit {self.pk}"


class FaultKind(models.TextChoices):
    OFFLINE = "offline", "Not answering"
    WRONG_KEY = "wrong-key", "Trusts another signing key"
    OLD_KEY = "old-key", "Has not taken the new signing key"
    REVOKED = "revoked", "Revoked"
    TIME = "time", "Gets no answer from the server"
    OUTPUT = "output", "Output cannot sound"
    AMPLIFIER = "amplifier", "Amplifier fault"
    SPEAKER = "speaker", "Speaker circuit open"
    SPEAKER_SHORT = "speaker-short", "Speaker circuit shorted"
    UNORDERED = "unordered", "Sounding without an order"
    UNHEARD = "unheard", "Driven, but no sound was sensed"
    MESSAGES = "messages", "Message store damaged"
    STROBE = "strobe", "Visual alarm fault"
    FUSE = "fuse", "Fuse or breaker open"
    MICROPHONE = "microphone", "Microphone fault"
    MODULE = "module", "Amplifier or module missing"
    STANDBY_AMPLIFIER = "standby-amplifier", "Standby amplifier fault"
    PROCESSOR = "processor", "Processor fault"
    MAINS = "mains", "Mains power lost"
    BATTERY_LOW = "battery-low", "Battery low"
    BATTERY = "battery", "Battery fault"
    CHARGER = "charger", "Charger fault"
    MEMORY = "memory", "Cannot store its state"
    OTHER = "other", "A fault that this server does not know"


# With one of these a siren cannot be relied on to sound.
DISABLING = frozenset(
    {
        FaultKind.OFFLINE,
        FaultKind.WRONG_KEY,
        FaultKind.TIME,
        FaultKind.OUTPUT,
        FaultKind.AMPLIFIER,
        FaultKind.SPEAKER,
        FaultKind.SPEAKER_SHORT,
        FaultKind.UNHEARD,
        FaultKind.FUSE,
        FaultKind.MODULE,
        FaultKind.REVOKED,
    }
)


class Fault(models.Model):
    """Something wrong with a unit. It stands until `cleared_at` is set."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="faults")
    kind = models.CharField(max_length=32)
    raised_at = models.DateTimeField()
    cleared_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["unit", "kind"], condition=models.Q(cleared_at=None), name="standing_fault"
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind} at unit {self.unit_id}"


class Pulse(models.Model):
    """When the dispatch worker last completed a step with its link up. There is one row at most."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"pulse at {self.at}"


def dispatch_is_ready() -> bool:
    return Pulse.objects.filter(at__gt=timezone.now() - PULSE_LIMIT).exists()
