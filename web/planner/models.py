from pathlib import Path

from django.conf import settings
from django.db import models
from django.shortcuts import get_object_or_404

from web.accounts.models import User
from web.planner.folders import PlanFolder, StudyFolder


def root() -> Path:
    return Path(settings.UVAHA_HOME) / "planning"


class Study(models.Model):
    name = models.CharField(max_length=80)
    commissioned = models.BooleanField(default=False, help_text="Its name is fixed from then on")
    made_by = models.CharField(max_length=200)
    made_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name

    @property
    def folder(self) -> StudyFolder:
        return StudyFolder(root() / "studies" / str(self.pk))


class Plan(models.Model):
    study = models.ForeignKey(Study, models.CASCADE, related_name="plans")
    name = models.CharField(max_length=80)
    made_by = models.CharField(max_length=200)
    made_at = models.DateTimeField(auto_now_add=True)
    commissioned_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    @property
    def folder(self) -> PlanFolder:
        return PlanFolder(root() / "plans" / str(self.pk))


def studies_of(user: User) -> models.QuerySet[Study]:
    """A study lies in no region, so someone who is limited to regions has only their own."""
    return (
        Study.objects.all() if user.may_commission else Study.objects.filter(made_by=user.username)
    )


def find_study(user: User, number: int) -> Study:
    return get_object_or_404(studies_of(user), pk=number)


def find_plan(user: User, number: int) -> Plan:
    return get_object_or_404(Plan, pk=number, study__in=studies_of(user))


class Job(models.Model):
    """Long work. One runs at a time, in a process of its own."""

    class Kind(models.TextChoices):
        OPTIMISE = "optimise"
        RESULTS = "results"
        DOWNLOAD = "download"

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        KILLED = "killed"
        CANCELLED = "cancelled"

    ACTIVE = State.QUEUED, State.RUNNING

    kind = models.CharField(max_length=16, choices=Kind)
    state = models.CharField(max_length=16, choices=State, default=State.QUEUED, db_index=True)
    study = models.ForeignKey(Study, models.CASCADE, related_name="jobs")
    plan = models.ForeignKey(Plan, models.SET_NULL, null=True, related_name="jobs")
    name = models.CharField(max_length=80, blank=True, help_text="Of the plan that it makes")
    language = models.CharField(max_length=8, help_text="Of the report")
    remark = models.TextField(blank=True, help_text="Why it failed, or what to look into")
    made_by = models.CharField(max_length=200)
    made_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"job {self.pk}"

    @property
    def folder(self) -> PlanFolder:
        """What it works on, which nobody else can change meanwhile."""
        return PlanFolder(root() / "jobs" / str(self.pk))
