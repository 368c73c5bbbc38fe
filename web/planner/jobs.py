"""Asking for jobs, and telling how they stand."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any

from django.db import transaction

from control import ControlError
from control.dispatch.scope import EVERYWHERE
from control.fleet.models import Unit
from web.accounts.models import User
from web.pages.sentences import sentence
from web.pages.words import language, later, t
from web.planner.folders import PlanFolder, Row, StudyFolder
from web.planner.models import Job, Plan, Study, root

MAX_WAITING = 20
TITLES = {
    "optimise": later("Placing sirens"),
    "results": later("Writing the report"),
    "download": later("Downloading terrain and buildings"),
}


def enqueue(
    kind: Job.Kind,
    study: Study,
    source: StudyFolder,
    actor: str,
    *,
    sirens: list[Row] | None = None,
    plan: Plan | None = None,
    name: str = "",
) -> Job:
    """It works on `source` as that is now. `sirens` are those to start from."""
    if Job.objects.filter(state__in=Job.ACTIVE).count() >= MAX_WAITING:
        raise ControlError(t("{n} jobs are waiting already. Cancel some, or wait.", n=MAX_WAITING))
    facts = {"kind": kind, "study": study, "plan": plan, "name": name, "made_by": actor}
    job = Job(**facts, language=language())
    with staging() as folder:
        folder.start(source, sirens or [])
        folder.put("given", {"from_plan": sirens is not None})
        settle(job, folder)
    return job


@contextmanager
def staging() -> Iterator[PlanFolder]:
    """A folder to fill before its row exists: no copying may hold the database's write lock."""
    with tempfile.TemporaryDirectory(dir=root(), prefix=".staging-") as path:
        yield PlanFolder(Path(path) / "new")


def settle(owner: Job | Plan, folder: PlanFolder) -> None:
    """Store a new row, and make this folder its own."""
    with transaction.atomic():
        owner.save()
        remove_folder(owner.folder)  # left by a step that was rolled back
        owner.folder.path.parent.mkdir(exist_ok=True)
        folder.path.rename(owner.folder.path)


def cancel(jobs: Any) -> None:
    jobs.filter(state__in=Job.ACTIVE).update(state=Job.State.CANCELLED)


def remove_folder(folder: StudyFolder | PlanFolder) -> None:
    shutil.rmtree(folder.path, ignore_errors=True)


def described(job: Job) -> Row:
    progress = job.folder.get("progress") if job.state == Job.State.RUNNING else {}
    words = {
        "queued": t("Waiting for its turn"),
        "running": sentence(progress["step"]) if progress else t("Starting"),
        "killed": t("It was killed, by a restart or for lack of memory. Start it again."),
        "cancelled": t("Cancelled."),
    }
    return {
        "id": job.pk,
        "title": str(TITLES[job.kind]),
        "name": job.name,
        "active": job.state in Job.ACTIVE,
        "bad": job.state in (Job.State.FAILED, Job.State.KILLED),
        "text": words.get(job.state) or " ".join(map(sentence, job.remark.splitlines())),
        "percent": progress.get("percent"),
    }


def known_names(study: Study) -> list[tuple[str, float, float]]:
    """Where each name stands in plans that number their sirens alike, or else in the network.

    One that the study's maker may not see stands nowhere: it is taken, and can match no site.
    """
    maker = User.objects.filter(username=study.made_by).first()
    scope = maker.scope() if maker else EVERYWHERE
    plans = Plan.objects.filter(study__name=study.name).select_related("study").order_by("pk")
    known = [
        (siren["name"], siren["lon"], siren["lat"], scope.roots is None or is_own)
        for plan in plans
        for is_own in [plan.study.made_by == study.made_by]
        for siren in plan.folder.state()["sirens"]
    ]
    own = set(Unit.ever.filter(scope.holds()).values_list("name", flat=True))
    known += [(*row, row[0] in own) for row in Unit.ever.values_list("name", "lon", "lat")]
    return [(name, lon, lat) if seen else (name, inf, inf) for name, lon, lat, seen in known]


def free_name(study: Study) -> str:
    taken = {*study.plans.values_list("name", flat=True)}
    taken |= {*study.jobs.filter(state__in=Job.ACTIVE).values_list("name", flat=True)}
    names = (t("Plan {n}", n=n) for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)
