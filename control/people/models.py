from datetime import datetime

from django.db import models
from django.db.models import Q, QuerySet

from control.fleet.models import NAME_LENGTH


class Arrays(models.Model):
    """A NumPy archive. It lies apart, so that the rows that name it are quick to read and write."""

    digest = models.CharField(max_length=64, primary_key=True)
    data = models.BinaryField()

    def __str__(self) -> str:
        return self.digest


class Survey(models.Model):
    """A study's audiences file: who hears which sirens, cell by cell. It knows no regions."""

    name = models.CharField(max_length=NAME_LENGTH)
    stored_at = models.DateTimeField()
    counted = models.BooleanField(default=False, help_text="Its tally follows the last import")
    cells = models.ForeignKey(Arrays, models.PROTECT, related_name="+")
    area = models.BinaryField(help_text="WKB in WGS 84")
    sirens = models.JSONField(help_text="In the file's order, each with its `unit` or null")

    def __str__(self) -> str:
        return self.name


class Tally(models.Model):
    """A survey's people, summed by region and by the units that they hear.

    It is replaced and never changed, so a past activation is judged by the tally of its time.
    """

    survey = models.ForeignKey(Survey, models.SET_NULL, null=True, related_name="tallies")
    study = models.CharField(max_length=NAME_LENGTH)
    since = models.DateTimeField()
    until = models.DateTimeField(null=True)
    inputs = models.CharField(max_length=64, help_text="A digest of what its table was made from")
    table = models.ForeignKey(Arrays, models.PROTECT, related_name="+")
    covered = models.FloatField(help_text="The people who hear any of its units")
    units = models.JSONField(help_text="Primary keys, in the order of its table")
    stale = models.JSONField(help_text="Units moved or changed since, or in its area and left out")
    shares = models.JSONField(help_text="Pairs: a region, and the share of its area that this has")

    def __str__(self) -> str:
        return f"tally of {self.study}"

    def held_at(self, moment: datetime) -> bool:
        return self.since <= moment and (self.until is None or moment < self.until)


def present_tallies() -> list[Tally]:
    return list(Tally.objects.filter(until=None).order_by("pk"))


def tallies_between(first: datetime, last: datetime) -> QuerySet[Tally]:
    return Tally.objects.filter(Q(until=None) | Q(until__gt=first), since__lte=last)
