from django.db import models

from control.dispatch.models import Activation
from control.fleet.models import Region
from control.voice.stages import Stage


class Site(models.Model):
    """A plant, station or school. The regions directly below its own are its zones."""

    region = models.OneToOneField(Region, models.PROTECT, primary_key=True, related_name="site")
    confirm_s = models.PositiveIntegerField(default=180)
    widen_s = models.PositiveIntegerField(null=True, help_text="Null: never by itself")
    direct = models.BooleanField(default=False, help_text="A call point skips the announcement")
    messages = models.JSONField(default=dict, help_text="Names by part, where not the usual ones")
    # Its timers
    confirm_at = models.DateTimeField(null=True)
    widen_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"site {self.pk}"


class Zone(models.Model):
    region = models.OneToOneField(Region, models.PROTECT, primary_key=True, related_name="zone")
    site = models.ForeignKey(Site, models.CASCADE, related_name="zones")
    linked = models.ManyToManyField(
        "self", symmetrical=False, related_name="+", help_text="Its detectors reach these too"
    )
    # Its state
    stage = models.CharField(max_length=16, choices=Stage, default=Stage.QUIET.value)
    alarmed = models.BooleanField(default=False, help_text="For dispatch to see")
    since = models.DateTimeField(null=True)
    tripped = models.JSONField(default=list, help_text="Its detectors in this alarm")
    activation = models.ForeignKey(Activation, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return f"zone {self.pk}"


class Recording(models.Model):
    """For the player. Units keep no copy."""

    name = models.CharField(max_length=32, unique=True)
    emergency = models.BooleanField()
    seconds = models.FloatField()
    gain_db = models.FloatField(help_text="All that was done to it")
    sha256 = models.CharField(max_length=64)
    data = models.BinaryField(help_text="FLAC")

    def __str__(self) -> str:
        return self.name


class Ending(models.TextChoices):
    RELEASED = "released", "It was released."
    PLAYED = "played", "The recording has ended."
    STOPPED = "stopped", "It was stopped."
    CUT = "cut", "An emergency has cut it. Release, and speak as an emergency."
    TAKEN = "taken", "A microphone has taken over."
    LIMIT = "limit", "It has reached its time limit."
    VANISHED = "vanished", "No sound came from the console."
    DEAD = "dead", "The microphone is dead."
    IDLE = "idle", "Nothing was said for 10 s."


class Channel(models.Model):
    """One keying of a microphone, or one playing of a recording."""

    activation = models.OneToOneField(
        Activation, models.PROTECT, primary_key=True, related_name="channel"
    )
    recording = models.ForeignKey(Recording, models.SET_NULL, null=True, related_name="+")
    heard_at = models.DateTimeField(help_text="When sound last came from its console")
    voiced_at = models.DateTimeField(null=True, help_text="When that was more than silence")
    ending = models.CharField(max_length=16, choices=Ending, blank=True, db_index=True)

    def __str__(self) -> str:
        return f"channel {self.pk}"


class PlayerLevel(models.Model):
    """There is one row if the player has been turned down, and otherwise none."""

    level_db = models.FloatField(help_text="Relative to the rated input")

    def __str__(self) -> str:
        return f"{self.level_db} dB"


class PlayerStop(models.Model):
    """An emergency stop that holds until it is released."""

    region = models.ForeignKey(Region, models.PROTECT, null=True, help_text="Null: everywhere")
    actor = models.CharField(max_length=200)

    def __str__(self) -> str:
        return f"player stopped by {self.actor}"
