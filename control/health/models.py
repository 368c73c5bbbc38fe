from datetime import datetime, timedelta

from django.db import models
from django.utils import timezone

from control.fleet import sql
from control.fleet.models import NAME_LENGTH, Region, Unit
from control.health.kinds import FaultKind
from control.protocol import Abilities, Profile

PULSE_LIMIT = timedelta(seconds=5)


class Measured(models.Model):
    """Null means that the unit has not said."""

    sounding = models.BooleanField()
    mains = models.BooleanField(null=True)
    battery_percent = models.PositiveSmallIntegerField(null=True)
    battery_volts = models.FloatField(null=True)
    temperature_c = models.SmallIntegerField(null=True)
    door_open = models.BooleanField(null=True)
    link_percent = models.PositiveSmallIntegerField(null=True, help_text="Heartbeats that came")
    round_trip_ms = models.PositiveIntegerField(null=True)
    clock_offset_s = models.IntegerField(null=True)
    firmware = models.CharField(max_length=16, null=True)
    messages_missing = models.PositiveSmallIntegerField(null=True)

    class Meta:
        abstract = True


MEASURED = [field.name for field in Measured._meta.fields]


class UnitHealth(Measured):
    """A unit's last status. A unit that has never been heard has none."""

    unit = models.OneToOneField(Unit, models.CASCADE, primary_key=True, related_name="health")
    mqtt_until = models.DateTimeField(null=True, help_text="When this link will count as lost")
    lora_until = models.DateTimeField(null=True)
    rssi_dbm = models.FloatField(null=True, help_text="At the gateway")
    snr_db = models.FloatField(null=True)
    heard_at = models.DateTimeField()
    stamp_ms = models.BigIntegerField(help_text="Statuses no newer than this are replays")
    unstudied = models.BooleanField(default=True, help_text="Not yet in history and its battery")
    local = models.BooleanField(default=False, help_text="Sounding by its own button")
    key_id = models.PositiveIntegerField(null=True, help_text="Of the signing key that it trusts")
    # What it could play; null until it has said.
    speaker = models.BooleanField(null=True)
    motor_step_s = models.FloatField(default=0)
    strobe = models.BooleanField(default=False)
    senses_sound = models.BooleanField(default=False)
    listing = models.PositiveBigIntegerField(default=0, help_text="The short id of its list")

    class Meta:
        indexes = [
            models.Index(fields=["unit"], name="unstudied", condition=models.Q(unstudied=True))
        ]

    @property
    def profile(self) -> Profile | None:
        if self.speaker is None:
            return None
        abilities = Abilities(self.speaker, self.motor_step_s, self.strobe, self.senses_sound)
        return Profile(abilities, self.listing, self.messages_missing or 0)

    def __str__(self) -> str:
        return f"health of unit {self.pk}"


class GatewayHealth(models.Model):
    eui = models.CharField(max_length=16, primary_key=True)
    up = models.BooleanField(null=True, help_text="Null until it is known, and with no units")
    spent_s = models.FloatField(default=0, help_text="Its airtime in the last hour")
    ledger = models.JSONField(default=dict, help_text="By sub-band: ages and airtimes, when stored")
    stored_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"health of gateway {self.eui}"


class Sample(Measured):
    """A unit's readings when they had changed."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="samples", db_index=False)
    at = models.DateTimeField()
    keep_until = models.DateTimeField(db_index=True)

    class Meta:
        indexes = [models.Index(fields=["unit", "id"], name="samples_of_unit")]

    def __str__(self) -> str:
        return f"unit {self.unit_id} at {self.at}"


class Battery(models.Model):
    """What a unit's discharges have shown, and the stretch that is being watched."""

    unit = models.OneToOneField(Unit, models.CASCADE, primary_key=True, related_name="battery")
    phase = models.CharField(max_length=8)
    phase_at = models.DateTimeField()
    from_at = models.DateTimeField()
    from_percent = models.PositiveSmallIntegerField()
    seen_at = models.DateTimeField()
    standby_percent_per_h = models.FloatField(null=True)
    alarm_percent_per_h = models.FloatField(null=True)
    measured_at = models.DateTimeField(null=True)
    slow_recharge = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"battery of unit {self.pk}"


class Fault(models.Model):
    """Something wrong with a unit or, if it has none, with many or with the server.

    It stands until `cleared_at` is set. If it returns before `closed_at`, it is the same fault.
    """

    unit = models.ForeignKey(Unit, models.CASCADE, null=True, related_name="faults")
    region = models.ForeignKey(Region, models.SET_NULL, null=True, related_name="+")
    kind = models.CharField(max_length=32)
    detail = models.CharField(max_length=NAME_LENGTH, blank=True)
    held_by = models.ForeignKey("self", models.CASCADE, null=True, related_name="held")
    raised_at = models.DateTimeField()
    announced_at = models.DateTimeField(null=True, help_text="When it became an alarm, or was held")
    logged = models.BooleanField(default=False, help_text="By itself, and not under its cause")
    cleared_at = models.DateTimeField(null=True)
    closed_at = models.DateTimeField(null=True, db_index=True)
    returns = models.PositiveIntegerField(default=0)
    waiting = models.BooleanField(default=False, db_index=True, help_text="To be accepted")
    accepted_by = models.CharField(max_length=200, blank=True)
    shelved_until = models.DateTimeField(null=True, db_index=True)
    shelved_by = models.CharField(max_length=200, blank=True)
    shelved_reason = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["unit", "kind"], condition=models.Q(closed_at=None), name="open_fault"
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind} at unit {self.unit_id}"

    @property
    def description(self) -> str:
        label = str(FaultKind(self.kind).label)
        return f"{label}: {self.detail}" if self.detail else label

    def is_shelved(self, now: datetime) -> bool:
        return self.shelved_until is not None and self.shelved_until > now


class Pulse(models.Model):
    """When the dispatch worker last completed a step with its link up. There is one row at most."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"pulse at {self.at}"


def dispatch_is_ready() -> bool:
    return sql.exists("health_pulse", "at > %s", timezone.now() - PULSE_LIMIT)
