import uuid

from django.db import models

from control.fleet.models import Region

PRIORITIES = "low", "medium", "high"
MAX_ADDRESS_LENGTH = 2000


class Topic(models.TextChoices):
    ACTIVATIONS = "activations"
    FAULTS = "faults"


class Recipient(models.Model):
    """A mailbox or a webhook, what it wants, and how sending to it goes."""

    name = models.CharField(max_length=64, unique=True)
    address = models.CharField(max_length=MAX_ADDRESS_LENGTH, help_text="A URL may hold a secret")
    secret = models.CharField(max_length=64, blank=True, help_text="Only a webhook has one")
    language = models.CharField(max_length=2)
    time_zone = models.CharField(max_length=64)
    regions = models.ManyToManyField(Region, related_name="+", help_text="None is everywhere")
    only = models.CharField(max_length=16, blank=True, choices=Topic)
    least_priority = models.CharField(max_length=8)
    read_to = models.BigIntegerField(help_text="The last log-book entry that was looked at for it")
    sent_at = models.DateTimeField(null=True)
    faults_sent_at = models.DateTimeField(null=True)
    failures = models.PositiveIntegerField(default=0, help_text="Since it last took a notice")
    failing_since = models.DateTimeField(null=True)
    failed_at = models.DateTimeField(null=True)
    failure = models.CharField(max_length=300, blank=True, help_text="The last one")
    retry_at = models.DateTimeField(null=True)
    throttled = models.BooleanField(default=False, help_text="It asked for that wait itself")
    gone = models.BooleanField(default=False, help_text="It answered 410, so it gets no more")

    def __str__(self) -> str:
        return self.name

    @property
    def is_webhook(self) -> bool:
        return bool(self.secret)


class Notice(models.Model):
    """An event that one recipient has yet to acknowledge. It is deleted when it has."""

    recipient = models.ForeignKey(Recipient, models.CASCADE, related_name="notices")
    key = models.UUIDField(default=uuid.uuid4, help_text="The same in every try")
    topic = models.CharField(max_length=16, choices=Topic)
    priority = models.PositiveSmallIntegerField(help_text="Its place in PRIORITIES")
    event = models.JSONField(help_text="A webhook's body, with its version")
    queued_at = models.DateTimeField(db_index=True)
    refusals = models.PositiveSmallIntegerField(default=0)
    aside_until = models.DateTimeField(null=True, help_text="Refused often: others go first")

    def __str__(self) -> str:
        return f"notice {self.key}"
