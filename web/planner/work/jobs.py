"""One job's process: `python -m web.planner.work.jobs ID`."""

import logging
import os
import sys
import threading
import time
from importlib import import_module

from django.conf import settings

from control import ControlError
from web.home import load_django
from web.planner import background

log = logging.getLogger(__name__)

TELL_EVERY_S = 0.3


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(1)


def main(job_id: str) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    load_django()
    background.give_way(settings.UVAHA_JOB_NICENESS)
    from gis_data import InputError
    from web.planner.models import Job

    job, told_at = Job.objects.get(pk=job_id), 0.0
    row = Job.objects.filter(pk=job_id, state=Job.State.RUNNING)

    def progress(step: str, done: int, total: int) -> None:
        nonlocal told_at
        if not done or time.monotonic() - told_at > TELL_EVERY_S:
            told_at, percent = time.monotonic(), 100 * done // total if total else None
            job.folder.put("progress", {"step": step, "percent": percent}, durable=False)

    try:
        getattr(import_module("web.planner.work.tasks"), job.kind)(job, progress)
    except (InputError, ControlError) as error:
        row.update(
            state=Job.State.FAILED, remark=background.without_folders(error, job.folder.path)
        )
    except Exception:
        if row.update(state=Job.State.FAILED, remark=background.UNFORESEEN):  # else it was deleted
            log.exception("job %s failed", job_id)


if __name__ == "__main__":
    main(sys.argv[1])
