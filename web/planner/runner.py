"""Starts each job's process in turn, and notices when one has died or is no longer wanted."""

import shutil
import subprocess
from datetime import datetime

from control.fleet import sql
from web.planner import background
from web.planner.models import Job, root


class Runner:
    def __init__(self) -> None:
        self._job_id = 0
        self._process: subprocess.Popen[bytes] | None = None

    def __call__(self, now: datetime) -> None:
        if not (self._process or sql.exists("planner_job")):
            return
        # Rows are read before any is written, so that an idle runner never holds the write lock.
        running = Job.objects.filter(state=Job.State.RUNNING)
        if self._process:
            if self._process.poll() is None and running.filter(pk=self._job_id).exists():
                return
            self._process.kill()
            self._process.communicate()
            self._process = None
        if running.exists():  # whether its process died just now, or with the last server
            running.update(state=Job.State.KILLED)
        self._sweep()
        queued = Job.objects.filter(state=Job.State.QUEUED)
        job = queued.order_by("pk").first()
        if job and queued.filter(pk=job.pk).update(state=Job.State.RUNNING):
            self._job_id = job.pk
            self._process = background.start("web.planner.work.jobs", str(job.pk))

    def _sweep(self) -> None:
        for path in (root() / "jobs").glob("[0-9]*"):
            if Job.objects.filter(pk=path.name).exclude(state__in=Job.ACTIVE).exists():
                shutil.rmtree(path, ignore_errors=True)
