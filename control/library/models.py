from django.db import models
from django.utils import timezone

from control.protocol import short_id

ESPEAK = "eSpeak NG"  # the voice of a language for which none was added


class OwnSignal(models.Model):
    """A signal that the installation added, changed or removed.

    One with a code of its own is never deleted, so that the code is never given to another.
    """

    code = models.PositiveIntegerField(primary_key=True)
    name = models.CharField(max_length=32, unique=True)
    table = models.JSONField(null=True)  # None for a built-in signal that is only hidden
    removed_at = models.DateTimeField(null=True)
    listed = models.BooleanField(default=True)  # for units; it ends some time after removal

    def __str__(self) -> str:
        return self.name


class Message(models.Model):
    """Speech, ready to play. Once removed or replaced it stays while an order could name it."""

    name = models.CharField(max_length=32)
    sha256 = models.CharField(max_length=64, unique=True)
    seconds = models.FloatField()
    size_bytes = models.PositiveIntegerField()
    text = models.TextField(blank=True)
    code = models.CharField(max_length=32, blank=True, help_text="Data that follows, as tones")
    spoken_from = models.JSONField(default=list)  # [language, text, voice], if it was typed
    created_at = models.DateTimeField(default=timezone.now)
    removed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["name"], condition=models.Q(removed_at=None), name="one_message_of_a_name"
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def short_id(self) -> int:
        return short_id(bytes.fromhex(self.sha256))


class Audio(models.Model):
    """A message's Ogg Vorbis file, kept apart so that looking a message up reads little."""

    message = models.OneToOneField(Message, models.CASCADE, primary_key=True, related_name="audio")
    data = models.BinaryField()

    def __str__(self) -> str:
        return f"audio of {self.message}"


class Revision(models.Model):
    """One row, changed by every edit. It is random, so a restored database cannot repeat one."""

    token = models.CharField(max_length=32)

    def __str__(self) -> str:
        return self.token
