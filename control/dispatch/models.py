from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from django.db import models
from django.db.models import Case, Count, F, Value, When
from django.utils import timezone

from control.fleet.models import Region, Unit

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# After this long with no answer, "sent" says nothing about the siren.
PATIENCE = timedelta(seconds=5)


def to_ms(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(milliseconds=1)


class Activation(models.Model):
    """A request to sound a signal in some regions."""

    number = models.BigIntegerField(unique=True, null=True, help_text="Of its order, once issued")
    signal = models.CharField(max_length=64)
    signal_code = models.PositiveIntegerField()
    message_id = models.PositiveBigIntegerField(default=0, help_text="Its short id; 0 for none")
    mode = models.CharField(max_length=8)
    priority = models.PositiveSmallIntegerField()
    seconds = models.PositiveIntegerField()
    regions = models.ManyToManyField(Region, related_name="activations")
    actor = models.CharField(max_length=200)
    started_at = models.DateTimeField()
    ends_at = models.DateTimeField(db_index=True)
    stopped_at = models.DateTimeField(null=True, help_text="When it was stopped on all its units")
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
        if self.stopped_at:
            return "stopped"
        return "standing" if timezone.now() < self.ends_at else "ended"


class State(models.TextChoices):
    SENT = "sent"
    RECEIVED = "received"
    SOUNDED = "sounded"
    FAILED = "failed"
    UNKNOWN = "unknown"


class Cause(models.TextChoices):
    OUTPUT_FAILED = "output-failed", "The output failed"
    UNKNOWN_SIGNAL = "cannot-render", "It cannot render this signal"
    TOO_LATE = "too-late", "The order came after its end"
    UNHEARD = "unheard", "Driven, but no sound was sensed"
    REVOKED = "revoked", "The unit is revoked"


class Delivery(models.Model):
    """One unit's progress with one activation."""

    activation = models.ForeignKey(Activation, models.PROTECT, related_name="deliveries")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="deliveries")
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
    silent = When(state=State.SENT, sent_at__lt=timezone.now() - PATIENCE, then=Value("unknown"))
    return Case(silent, default=F("state"), output_field=models.CharField())


def tallies(activations: Iterable[Activation]) -> dict[int, Counter[str]]:
    """For each activation: its units in each state, their "total", and "stop_unconfirmed"."""
    deliveries = Delivery.objects.filter(activation__in=activations).annotate(now=present_state())
    rows = deliveries.values_list("activation", "now", "stopped", "stop_confirmed")
    result: dict[int, Counter[str]] = defaultdict(Counter)
    for activation, state, stopped, confirmed, count in rows.annotate(count=Count("pk")):
        unconfirmed = count if stopped and not confirmed else 0
        result[activation].update({state: count, "total": count, "stop_unconfirmed": unconfirmed})
    return result
