from django.db import models

from control.dispatch.models import Activation
from control.fleet.models import Region, Unit


class Schedule(models.Model):
    """A test or an announcement that repeats. A removed one stays, since its runs name it."""

    name = models.CharField(max_length=32, unique=True)
    regions = models.ManyToManyField(Region, related_name="+")
    mode = models.CharField(max_length=8)
    seconds = models.PositiveSmallIntegerField(help_text="0 for an announcement")
    message = models.CharField(max_length=32, blank=True, help_text="Of an announcement")
    when = models.CharField(max_length=200, help_text="In the words of `recurrence`")
    zone = models.CharField(max_length=64)
    set_by = models.CharField(max_length=200)
    set_at = models.DateTimeField()
    # The next run is not stored, so that it follows a change in the zone's rules.
    done_until = models.DateTimeField(help_text="All that fell due up to this has been dealt with")
    removed = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.name


class Outcome(models.TextChoices):
    RAN = "ran"
    INTERRUPTED = "interrupted"
    SKIPPED = "skipped"
    MISSED = "missed"


class Run(models.Model):
    """What became of one of a schedule's times."""

    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="runs")
    due_at = models.DateTimeField(db_index=True)
    mode = models.CharField(max_length=8)
    regions = models.ManyToManyField(Region, related_name="+")
    outcome = models.CharField(max_length=16, choices=Outcome)
    reason = models.TextField(blank=True)
    activation = models.OneToOneField(Activation, models.PROTECT, null=True, related_name="run")
    under_way = models.BooleanField(default=False, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["schedule", "due_at"], name="one_run")]

    def __str__(self) -> str:
        return f"run of schedule {self.schedule_id} at {self.due_at}"


class LeftOut(models.Model):
    """A unit that an audible test spared."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="left_out")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+")
    reason = models.CharField(max_length=32)

    def __str__(self) -> str:
        return f"unit {self.unit_id} left out: {self.reason}"


class Inspection(models.Model):
    """A visit to a unit. A correction withdraws the row and adds another."""

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="inspections")
    date = models.DateField()
    inspector = models.CharField(max_length=200)
    passed = models.BooleanField()
    notes = models.TextField(blank=True)
    place = models.TextField(blank=True, help_text="Where audibility was checked")
    signal_db = models.FloatField(null=True)
    noise_db = models.FloatField(null=True)
    heard = models.BooleanField(null=True, help_text="By a listening test")
    audible = models.BooleanField(null=True, help_text="The verdict; null if it was not checked")
    recorded_by = models.CharField(max_length=200)
    recorded_at = models.DateTimeField()
    withdrawn = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["unit", "date"], condition=models.Q(withdrawn=False), name="one_inspection"
            )
        ]

    def __str__(self) -> str:
        return f"inspection of unit {self.unit_id} on {self.date}"


class Installed(models.Model):
    """One version of a unit's as-installed record, whole."""

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="installed")
    location = models.TextField(null=True)
    equipment = models.TextField(null=True)
    load_w = models.FloatField(null=True)
    load_ohm = models.FloatField(null=True)
    settings = models.TextField(null=True)
    level_db = models.FloatField(null=True)
    level_at_m = models.FloatField(null=True)
    noise_db = models.FloatField(null=True)
    sti = models.FloatField(null=True)
    battery_ah = models.FloatField(null=True)
    battery_fitted = models.DateField(null=True)
    notes = models.TextField(null=True)
    changed = models.JSONField(help_text="The fields that differ from the version before")
    alters_sound = models.BooleanField(help_text="So audibility must be checked again")
    recorded_by = models.CharField(max_length=200)
    recorded_at = models.DateTimeField()
    current = models.BooleanField(default=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["unit"], condition=models.Q(current=True), name="one_current_record"
            )
        ]

    def __str__(self) -> str:
        return f"unit {self.unit_id} as installed at {self.recorded_at}"


class Responsible(models.Model):
    """Who answers for a region and all below it, or with no region for the network."""

    region = models.OneToOneField(Region, models.PROTECT, null=True, related_name="+")
    user = models.CharField(max_length=150)
    name = models.CharField(max_length=200, blank=True)
    phone = models.CharField(max_length=200, blank=True)
    email = models.CharField(max_length=254, blank=True)

    def __str__(self) -> str:
        return self.user
