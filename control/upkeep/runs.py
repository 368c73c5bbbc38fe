"""Starting, skipping and missing one scheduled test or announcement, and seeing it to its end."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from django.db import transaction
from django.utils import timezone

from control import ControlError
from control.dispatch import activations
from control.dispatch.areas import Area
from control.dispatch.issuing import SCHEDULER
from control.dispatch.models import PATIENCE, Activation
from control.dispatch.requests import Request
from control.dispatch.routine import Unavailable, counted
from control.dispatch.scope import Scope
from control.upkeep import obstacles
from control.upkeep.models import LeftOut, Outcome, Run, Schedule
from control.upkeep.results import by_activation
from control.upkeep.schedules import log

# People are told when a test will be. At any other time it is a false alarm.
WINDOW = timedelta(seconds=60)


def start(schedule: Schedule, due_at: datetime, now: datetime) -> None:
    """Start it, or record why not. Whoever claims it first decides, in one transaction."""
    area = Scope(frozenset(schedule.regions.values_list("pk", flat=True)))
    # The slower questions are asked before the database is locked.
    uncleared = obstacles.uncleared_warning(area, now) if schedule.mode != "silent" else None
    spared = obstacles.spared(area, now) if schedule.mode == "test" else {}
    with transaction.atomic():
        now = max(now, timezone.now())  # the lock may have been long in coming
        if now > due_at + WINDOW or not _claim(schedule, due_at):
            return
        # Only a miss that sent nothing may be made good, after a clock that leapt is put right.
        schedule.runs.filter(due_at=due_at, outcome=Outcome.MISSED, activation=None).delete()
        if schedule.runs.filter(due_at=due_at).exists():
            return
        alert = obstacles.live_alert(area.deliveries(), now - obstacles.QUIET_AFTER_ALERT)
        if reason := alert or uncleared:
            _record(schedule, due_at, Outcome.SKIPPED, reason)
        elif spared and len(spared) == area.units().count():
            _record(schedule, due_at, Outcome.SKIPPED, _left_out(spared), spared)
        else:
            _sound(schedule, due_at, spared)


def miss(schedule: Schedule, times: list[datetime], reason: str) -> None:
    with transaction.atomic():
        if _claim(schedule, times[-1]):
            known = set(schedule.runs.filter(due_at__in=times).values_list("due_at", flat=True))
            for due_at in sorted(set(times) - known):
                _record(schedule, due_at, Outcome.MISSED, reason)


def follow(run: Run, now: datetime) -> None:
    """Stop it everywhere for a live alert, or if it is too late to send; log its result."""
    test = run.activation
    assert test
    over = now >= test.ends_at + PATIENCE  # the last answers have had time to come
    late = over or now > max(run.due_at + WINDOW, test.started_at + PATIENCE)
    if test.mode == "test" and (alert := _alert(test)):
        _finish(run, test, Outcome.INTERRUPTED, alert)
    elif late and not (test.stopped_at or test.deliveries.exclude(sent_at=None).exists()):
        _finish(run, test, Outcome.MISSED, "The dispatch worker did not send it in time.")
    elif over:
        _finish(run, test, Outcome.RAN, "")


def _claim(schedule: Schedule, until: datetime) -> bool:
    """False if another server has dealt with it, or someone has changed the schedule."""
    same = {"done_until": schedule.done_until, "set_at": schedule.set_at, "removed": False}
    claimed = Schedule.objects.filter(pk=schedule.pk, **same).update(done_until=until)
    schedule.done_until = until
    return bool(claimed)


def _sound(schedule: Schedule, due_at: datetime, spared: dict[int, str]) -> None:
    # A region that an import has emptied must not keep the others from their test.
    codes = set(schedule.regions.exclude(units=None).values_list("code", flat=True))
    if not codes:
        _record(schedule, due_at, Outcome.MISSED, "Its regions have no units.")
        return
    request = Request(Area(codes), schedule.mode, None, schedule.seconds or None, schedule.message)
    try:
        test, _ = activations.submit(request, actor=SCHEDULER, without=spared)
    except activations.NotStored:
        raise  # nothing is claimed, so the next step tries again
    except ControlError as error:
        outcome = Outcome.SKIPPED if isinstance(error, Unavailable) else Outcome.MISSED
        _record(schedule, due_at, outcome, str(error))
        return
    note = _left_out(spared) if spared else ""
    if note:
        Activation.objects.filter(pk=test.pk).update(warnings=[*test.warnings, note])
    _record(schedule, due_at, Outcome.RAN, note or " ".join(test.warnings), spared, test)


def _record(
    schedule: Schedule,
    due_at: datetime,
    outcome: Outcome,
    reason: str,
    spared: dict[int, str] | None = None,
    test: Activation | None = None,
) -> None:
    state = {"outcome": outcome, "reason": reason, "activation": test, "under_way": bool(test)}
    run = schedule.runs.create(due_at=due_at, mode=schedule.mode, **state)
    run.regions.set(schedule.regions.values_list("pk", flat=True))
    LeftOut.objects.bulk_create(
        LeftOut(run=run, unit_id=unit, reason=why) for unit, why in (spared or {}).items()
    )
    _log("test-started" if test else f"test-{outcome}", run)


def _finish(run: Run, test: Activation, outcome: Outcome, reason: str) -> None:
    counts = by_activation(test.deliveries.all())[test.pk].plain() if outcome == "ran" else {}
    run.reason = f"{reason} {run.reason}".strip()
    with transaction.atomic():
        open_run = Run.objects.filter(pk=run.pk, under_way=True)
        if open_run.update(under_way=False, outcome=outcome, reason=run.reason):
            activations.stop(test.pk, actor=SCHEDULER)
            # The worker leaves one open that a leap of the clock cut off, but a test is never late.
            Activation.objects.filter(pk=test.pk, stopped_at=None).update(ended=True)
            _log("test-finished" if outcome == Outcome.RAN else f"test-{outcome}", run, **counts)


def _log(kind: str, run: Run, **details: object) -> None:
    due_at = run.due_at.astimezone(ZoneInfo(run.schedule.zone)).isoformat()
    about = {"activation": run.activation_id, "due_at": due_at, "mode": run.mode}
    if run.mode == "routine":
        if kind in ("test-started", "test-finished"):
            return  # its activation is in the log book already
        kind = kind.replace("test", "announcement")
    log(kind, SCHEDULER, run.schedule, **about, reason=run.reason, **details)


def _alert(test: Activation) -> str | None:
    """A live alert in the test's regions, on the units that it left out too."""
    area = Scope(frozenset(test.regions.values_list("pk", flat=True)))
    meanwhile = area.deliveries().filter(activation__requested_at__lt=test.ends_at)
    return obstacles.live_alert(meanwhile, test.started_at)


def _left_out(spared: dict[int, str]) -> str:
    return f"Units left out: {counted(spared)}."
