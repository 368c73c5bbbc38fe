"""Work that goes on beside dispatch, in a process of its own so that it cannot delay an order."""

import logging
import threading
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from functools import partial

from django.db import OperationalError, connection
from django.utils import timezone

from control.dispatch import rush
from control.dispatch.activations import NotStored
from control.feeds import supervision
from control.fleet.keys import share_keys
from control.fleet.leading import TRY_S, Lead
from control.health import alarms, history
from control.notify import fault_output
from control.notify import worker as notify
from control.upkeep import worker as upkeep
from control.voice import channels, staging
from control.voice.playback import Playback
from web.planner.runner import Runner
from web.recovery.emergency.saving import Saver
from web.serve.checks import StorageCheck, check_duties
from web.serve.watchdog import STALL_LIMITS_S

log = logging.getLogger(__name__)

REVIEW_REST_S = 0.5

Step = Callable[[datetime], None]


def time_voice_alarms(now: datetime) -> None:
    channels.watch(now)
    staging.step(now)


# Each has a thread, so that none holds up another. The number is its rest in seconds.
CHORES: dict[str, tuple[Step, float]] = {
    "timing voice alarms": (time_voice_alarms, 0.25),
    "playing recordings": (Playback(), 0.2),
    "keeping history": (partial(history.study, give_way=rush.give_way), 1),
    "supervising sources": (supervision.review, 2),
    "checking duties": (check_duties, 30),
    "checking stored data": (StorageCheck(), 5),
    "running scheduled tests": (upkeep.step, 1),
    "sending notices": (notify.step, 1),
    "driving the fault output": (fault_output.step, 1),
    "running planning jobs": (Runner(), 0.5),
}

# Every machine does these, whichever leads.
LOCAL: dict[str, tuple[Step, float]] = {
    "following the keys": (lambda now: share_keys(), 1),
    "saving for emergencies": (Saver(), 0.25),
}


def run(stop: threading.Event, alive: Callable[[], None]) -> None:
    """`alive` is called for each review of the alarms, for a watchdog."""
    lead = Lead("chores", STALL_LIMITS_S["chores"])
    reviewed_at = timezone.now()

    def if_leading(step: Step) -> Step:
        return lambda now: step(now) if lead.held else None

    def review(now: datetime) -> None:
        nonlocal reviewed_at
        alive()
        if lead.want() and (abs(now - reviewed_at) >= rush.LONGEST or not rush.is_on(now)):
            reviewed_at = now
            alarms.review(now)

    stop.wait(TRY_S)  # or the first to start would rest before it learns that it leads
    led = {name: (if_leading(step), rest_s) for name, (step, rest_s) in CHORES.items()}
    for name, (step, rest_s) in (led | LOCAL).items():
        threading.Thread(target=_repeat, args=(name, step, rest_s, stop), daemon=True).start()
    with closing(lead):
        _repeat("reviewing alarms", review, REVIEW_REST_S, stop)


def _repeat(name: str, step: Step, rest_s: float, stop: threading.Event) -> None:
    failing = False
    while not stop.is_set():
        try:
            step(timezone.now())
        except Exception as error:
            if not failing:
                foreseen = isinstance(error, OperationalError | NotStored)
                log.warning("%s failed (%s); trying again", name, error, exc_info=not foreseen)
            failing = True
            connection.close()
        else:
            failing = False
        stop.wait(rest_s)
