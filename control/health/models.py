from datetime import timedelta

from django.db import models
from django.utils import timezone

from control.fleet.models import Unit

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

    def __str__(self) -> str:
        return f"health of unit {self.pk}"


class FaultKind(models.TextChoices):
    OFFLINE = "offline", "Not answering"
    WRONG_KEY = "wrong-key", "Trusts another signing key"
    TIME = "time", "Gets no answer from the server"
    OUTPUT = "output", "Output cannot sound"
    AMPLIFIER = "amplifier", "Amplifier fault"
    SPEAKER = "speaker", "Speaker circuit fault"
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
