"""The invented town as a planner would leave it: a study in the pages, with an optimised plan."""

import shutil
from pathlib import Path

from django.utils import timezone

from planning.study_file import read_study_file
from planning.work import Progress
from web.planner import jobs
from web.planner.models import Job, Plan, Study
from web.planner.work import layers, tasks


def plan_town(file: Path, regions: Path, progress: Progress) -> Path:
    """Gives the folder of the plan's results."""
    study = Study.objects.create(name=read_study_file(file).name, made_by="demo", commissioned=True)
    study.folder.write({"name": study.name})
    for path in set(file.parent.iterdir()) - {regions}:
        shutil.copy(path, study.folder.path / ("town.toml" if path == file else path.name))
    layers.adopt(study.folder, ["town.toml"])
    job = jobs.enqueue(Job.Kind.OPTIMISE, study, study.folder, "demo", name=jobs.free_name(study))
    Job.objects.filter(pk=job.pk).update(state=Job.State.RUNNING)
    tasks.optimise(job, progress)
    study.plans.update(commissioned_at=timezone.now())
    return Plan.objects.get(study=study).folder.results
