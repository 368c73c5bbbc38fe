from datetime import UTC, datetime, timedelta
from typing import Any

from django.db import models
from django.db.models import Case, F, Q, Value, When
from django.utils import timezone

from control.fleet.models import Region, Unit
from control.protocol import Priority

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# After this long with no answer, "sent" says nothing about the siren.
PATIENCE = timedelta(seconds=5)
LORA_PATIENCE = timedelta(seconds=30)  # its units answer in turn


def to_ms(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(milliseconds=1)


class Activation(models.Model):
    """A request to sound a signal in some regions."""

    number = models.BigIntegerField(unique=True, null=True, help_text="Of its order, once issued")
    signal = models.CharField(max_length=64)
    signal_code = models.PositiveIntegerField()
    meaning = models.CharField(max_length=16)
    scenario = models.CharField(max_length=32, blank=True)
    message = models.CharField(max_length=32, blank=True)
    message_id = models.PositiveBigIntegerField(default=0, help_text="Its short id; 0 for none")
    mode = models.CharField(max_length=8)
    priority = models.PositiveSmallIntegerField()
    seconds = models.PositiveIntegerField()
    regions = models.ManyToManyField(Region, related_name="activations")
    area = models.JSONField(help_text="As it was asked for")
    warnings = models.JSONField(default=list)
    staged = models.BooleanField(default=False, help_text="A stage of a site's alarm")
    corrects = models.ForeignKey("self", models.PROTECT, null=True, related_name="corrections")
    actor = models.CharField(max_length=200)
    released_by = models.CharField(max_length=200, blank=True, help_text="If it had to wait")
    requested_at = models.DateTimeField()
    started_at = models.DateTimeField(help_text="While it waits: when the timer will start it")
    ends_at = models.DateTimeField(db_index=True)
    stopped_at = models.DateTimeField(null=True, help_text="When it was stopped on all its units")
    ended = models.BooleanField(default=False, help_text="So a clock set back cannot revive it")
    revision = models.PositiveIntegerField(default=0, help_text="Grows when it is stopped on any")
    idempotency_key = models.CharField(max_length=200, null=True)
    request_digest = models.CharField(max_length=64)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["actor", "idempotency_key"], name="one_per_request")
        ]

    def __str__(self) -> str:
        return f"activation {self.pk}"

    @property
    def state(self) -> str:
        over = self.ended or timezone.now() >= self.ends_at
        if self.number is None:
            return "cancelled" if self.stopped_at or over else "pending"
        if self.stopped_at:
            return "stopped"
        return "ended" if over else "standing"

    @property
    def correctable(self) -> bool:
        """A site's alarm is corrected as a whole, by its own false-alarm action."""
        return self.is_alarm and not self.staged

    @property
    def is_alarm(self) -> bool:
        alarm = self.meaning in ("warning", "evacuate") and self.mode != "silent"
        return alarm and self.number is not None

    def described(self) -> dict[str, Any]:
        fields = "signal", "message", "scenario", "mode", "seconds"
        area = {key: self.area[key] for key in ("regions", "polygon", "circle")}
        return area | {field: getattr(self, field) for field in fields}


class State(models.TextChoices):
    SENT = "sent"
    RECEIVED = "received"
    SOUNDED = "sounded"
    FAILED = "failed"
    UNKNOWN = "unknown"

    @classmethod
    def gravity(cls, field: str) -> Case:
        """For putting problems first."""
        order = cls.FAILED, cls.UNKNOWN, cls.SENT, cls.RECEIVED, cls.SOUNDED
        return Case(*(When(**{field: state}, then=rank) for rank, state in enumerate(order)))


class Cause(models.TextChoices):
    OUTPUT_FAILED = "output-failed", "The output failed"
    UNKNOWN_SIGNAL = "cannot-render", "It cannot render this signal"
    TOO_LATE = "too-late", "The order came after its end"
    UNHEARD = "unheard", "Driven, but no sound was sensed"
    NO_SPEECH = "no-speech", "It cannot carry speech"
    REVOKED = "revoked", "The unit is revoked"


# A delivery that has failed for one of these is sent nothing, so it confirms nothing.
NEVER_SENT = Cause.NO_SPEECH, Cause.REVOKED


class Delivery(models.Model):
    """One unit's progress with one activation."""

    # Neither is ever deleted, and checking each row would hold a country's order up by 0.15 s.
    activation = models.ForeignKey(
        Activation, models.PROTECT, related_name="deliveries", db_index=False, db_constraint=False
    )
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="deliveries", db_constraint=False)
    state = models.CharField(max_length=8, choices=State, default=State.UNKNOWN)
    sent_at = models.DateTimeField(null=True)
    answered_at = models.DateTimeField(null=True, help_text="When it reached its state")
    sensed = models.BooleanField(default=False, help_text="The sound was heard, not only driven")
    cause = models.CharField(max_length=32, blank=True, choices=Cause, help_text="Of a failure")
    stopped = models.BooleanField(default=False)
    stop_confirmed = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["activation", "unit"], name="one_delivery")]

    def __str__(self) -> str:
        return f"activation {self.activation_id} at unit {self.unit_id}"


def present_state() -> Case:
    """A delivery's state, worked out on reading so that it is true even with no worker running."""
    now, on_air = timezone.now(), Q(unit__in=Unit.objects.exclude(gateway="").values("pk"))
    overdue = Q(sent_at__lt=now - LORA_PATIENCE) | Q(sent_at__lt=now - PATIENCE) & ~on_air
    silent = When(overdue, state=State.SENT, then=Value("unknown"))
    return Case(silent, default=F("state"), output_field=models.CharField())


def alarmed_units() -> models.QuerySet[Unit]:
    """Those in a zone whose alarm is not over, though it may be silent."""
    zones = Region.objects.filter(zone__alarmed=True)
    return Unit.objects.filter(pk__in=zones.values("units"))


class Scenario(models.Model):
    """Its signal, message and regions are kept by name, so that they can be replaced."""

    name = models.CharField(max_length=32, primary_key=True)
    title = models.CharField(max_length=200)
    signal = models.CharField(max_length=64)
    message = models.CharField(max_length=32, blank=True)
    seconds = models.PositiveIntegerField(default=0, help_text="0 for the signal's own length")
    regions = models.JSONField(default=list, help_text="Codes; used if a request gives no area")
    spoken = models.BooleanField(default=False, help_text="A shipped one has had its message")
    removed = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.name


class ApprovalRule(models.Model):
    """There is one row if a second approver is wanted, and otherwise none."""

    from_units = models.PositiveIntegerField()
    wait_s = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"approval from {self.from_units} units"


def approval_wait(activation: Activation, units: int) -> timedelta:
    """Zero unless it needs a second person. A correction never does, nor what cannot wait."""
    harmless = activation.mode in ("silent", "routine") or activation.meaning == "test"
    if harmless or activation.corrects_id or activation.priority == Priority.IMMINENT:
        return timedelta()
    rule = ApprovalRule.objects.filter(from_units__lte=units).first()
    return timedelta(seconds=rule.wait_s if rule else 0)
