"""The second approver. The wait always ends: by approval, by override, or by the timer."""

from datetime import datetime, timedelta

from django.db import OperationalError, transaction

from control import ControlError
from control.dispatch.activations import Conflict, NotStored, find_activation
from control.dispatch.issuing import issue, mark_stopped
from control.dispatch.models import Activation, ApprovalRule
from control.dispatch.scope import EVERYWHERE, OutOfScope, Scope
from control.fleet import sql
from control.logbook.models import checked_words, record

MIN_WAIT_S, MAX_WAIT_S = 5, 600


def set_rule(from_units: int | None, wait_s: int = 60, *, actor: str) -> None:
    """None switches it off. What is waiting already keeps its timer."""
    if from_units is not None and not 1 <= from_units < 1 << 31:
        raise ControlError("The number of units must be 1 or more.")
    if not MIN_WAIT_S <= wait_s <= MAX_WAIT_S:
        raise ControlError(f"The wait must be from {MIN_WAIT_S} to {MAX_WAIT_S} s.")
    with transaction.atomic():
        ApprovalRule.objects.all().delete()
        if from_units is not None:
            ApprovalRule.objects.create(from_units=from_units, wait_s=wait_s)
        record("approval-rule-set", actor, from_units=from_units, wait_s=wait_s)


def approve(
    activation_id: int, *, actor: str, scope: Scope = EVERYWHERE, override: str | None = None
) -> Activation:
    """Let it sound now. The one who asked needs `override`, the reason for going on alone."""
    reason = None if override is None else checked_words(override, "An override's reason")
    try:
        with transaction.atomic():
            activation = find_activation(activation_id, scope)
            if activation.number:
                return activation
            if activation.state != "pending":
                raise Conflict(f"Activation {activation.pk} is {activation.state}. Ask anew.")
            if activation.deliveries.exclude(unit__in=scope.units()).exists():
                raise OutOfScope("It reaches beyond your regions, so you cannot approve it.")
            if reason is None and actor == activation.actor:
                raise Conflict("A second person must approve it. Alone, override it with a reason.")
            if reason is None:
                _release(activation, "approved", actor)
            else:
                _release(activation, "approval-overridden", actor, reason=reason)
    except OperationalError as error:
        raise NotStored(f"It is still waiting: the database failed ({error}).") from error
    return activation


def release_due(now: datetime) -> None:
    """Sound what nobody has cancelled in time. Like any order, none starts after its own end."""
    if not sql.exists("dispatch_activation", "number IS NULL AND stopped_at IS NULL"):
        return
    waiting = Activation.objects.filter(number=None, stopped_at=None)
    # The second test is for a clock that was set back.
    due = waiting.exclude(started_at__range=(now, now + timedelta(seconds=MAX_WAIT_S + 1)))
    if not due.exists():
        return
    with transaction.atomic():
        for activation in due.order_by("pk"):
            activation.refresh_from_db()  # the one before may have answered it
            if activation.stopped_at:
                continue
            if now < activation.ends_at:
                _release(activation, "approval-timed-out", "timer")
            else:
                mark_stopped(activation, activation.deliveries.all(), now)
                record("lapsed", "timer", activation=activation.pk)


def _release(activation: Activation, kind: str, actor: str, **details: str) -> None:
    activation.released_by = actor
    record(kind, actor, activation=activation.pk, **details)
    issue(activation)
