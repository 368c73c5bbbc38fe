"""Starting and stopping. These only store what should be sounding; the worker sends it."""

from collections.abc import Collection
from datetime import timedelta

from django.db import IntegrityError, OperationalError, connection, transaction
from django.utils import timezone

from control import ControlError
from control.dispatch.areas import Area, Reach, find_reach
from control.dispatch.issuing import issue, stop_on
from control.dispatch.models import Activation, Cause, Delivery, State, approval_wait
from control.dispatch.requests import Broadcast, Request, resolve
from control.dispatch.routine import narrowed
from control.dispatch.scenarios import CORRECTION
from control.dispatch.scope import EVERYWHERE, Scope
from control.fleet import bulk
from control.fleet.models import Unit
from control.logbook.models import record


class UnknownActivation(ControlError):
    pass


class Conflict(ControlError):
    """It is too late for that, or the request clashes with an earlier one."""


class NotStored(ControlError):
    """The database would not take the change."""


def activate(
    regions: Collection[str],
    signal: str | None,
    mode: str,
    seconds: int | None = None,
    *,
    actor: str,
    message: str | None = None,
) -> tuple[Activation, bool]:
    """`submit`, for a signal in these regions and all below them."""
    return submit(Request(Area(regions), mode, signal, seconds, message), actor=actor)


def submit(
    request: Request,
    *,
    actor: str,
    scope: Scope = EVERYWHERE,
    key: str | None = None,
    without: Collection[int] = (),
) -> tuple[Activation, bool]:
    """Returns the activation, and whether it is new: an actor's `key` is good for one.

    `without` are the primary keys of units in the area that are to be left out.
    """
    committing = False
    try:
        if earlier := _earlier(actor, key, request):
            return earlier, False
        broadcast = resolve(request)
        reach = find_reach(broadcast.area, scope)
        reach.units.difference_update(without)
        with transaction.atomic():
            if broadcast.mode == "routine":
                reach = narrowed(reach, broadcast.priority)
            activation = draft(broadcast, reach, actor)
            activation.scenario = request.scenario or ""
            activation.idempotency_key, activation.request_digest = key, request.digest()
            keep(activation, reach)
            committing = True
    except IntegrityError:
        if earlier := _earlier(actor, key, request):
            return earlier, False  # the same request, twice at once
        raise
    except OperationalError as error:
        if committing and connection.vendor != "sqlite":  # the answer may be all that was lost
            raise NotStored(
                f"It may or may not sound: the database failed while storing it ({error}). "
                "Send the same request again, with the same key."
            ) from error
        raise NotStored(f"Nothing will sound: the database failed ({error}).") from error
    return activation, True


def submit_to(request: Request, reach: Reach, *, actor: str, wait: timedelta | None) -> Activation:
    """For a caller that has found the units itself, and holds a transaction.

    It can be cancelled during `wait`, which takes the place of the approval rule's.
    """
    activation = draft(resolve(request), reach, actor)
    activation.scenario, activation.request_digest = request.scenario or "", request.digest()
    keep(activation, reach, wait)
    return activation


def find_activation(activation_id: int, scope: Scope = EVERYWHERE) -> Activation:
    try:
        return scope.activations().get(pk=activation_id)
    except Activation.DoesNotExist:
        raise UnknownActivation(f"There is no activation {activation_id}.") from None


def stop(activation_id: int, *, actor: str, scope: Scope = EVERYWHERE) -> Activation:
    """Stop it on the scope's units, or cancel it there if it waits. One that is over is left."""
    activation = find_activation(activation_id, scope)
    if activation.state not in ("standing", "pending"):
        return activation
    deliveries = scope.deliveries().filter(activation=activation)
    try:
        with transaction.atomic():
            stop_on(activation, deliveries, actor)
    except OperationalError as error:
        if not activation.number:
            raise NotStored(f"It is NOT cancelled: the database failed ({error}).") from error
        # Imported here, so that an activation does not wait for the MQTT client to load.
        from control.dispatch.frames import send_stop_directly

        addresses = list(deliveries.values_list("unit__address", flat=True))
        sent = send_stop_directly(activation, addresses)
        raise NotStored(
            f"The stop {'was sent to the units' if sent else 'could not be sent'}, "
            f"and could not be stored ({error}). Repeat it until it is."
        ) from error
    return find_activation(activation_id)


def correct(
    activation_id: int, *, actor: str, scope: Scope = EVERYWHERE
) -> tuple[Activation, bool]:
    """Stop a false alarm, and say so on the same units. Returns the correction, and if it's new."""
    false = find_activation(activation_id, scope)
    if false.meaning == "all-clear":
        raise Conflict("To correct an all-clear, sound the warning again.")
    if false.staged:
        raise Conflict("This is a site's alarm. Use the site's own False alarm.")
    if not false.correctable:
        raise Conflict(f"Activation {false.pk} has sounded no alarm, so nothing is to correct.")
    stop(activation_id, actor=actor, scope=scope)
    broadcast = resolve(Request(Area(), false.mode, scenario=CORRECTION))
    units = set(scope.deliveries().filter(activation=false).values_list("unit", flat=True))
    # Where a later warning has gone out, "the last signal was a mistake" would be heard of that.
    later = scope.activations().filter(mode="live", pk__gt=false.pk, number__isnull=False)
    warnings = [each.pk for each in later if each.is_alarm and not each.corrections.exists()]
    units -= set(scope.deliveries().filter(activation__in=warnings).values_list("unit", flat=True))
    if not units:
        raise Conflict(
            f"Activation {false.pk} is stopped. No correction sounds, since its sirens have given "
            "a later warning, which people would take for the mistake."
        )
    reach = Reach(list(false.regions.values_list("pk", flat=True)), units, [])
    correction = draft(broadcast, reach, actor)
    correction.corrects, correction.scenario, correction.area = false, CORRECTION, false.area
    try:
        with transaction.atomic():
            for earlier in false.corrections.filter(stopped_at=None, ends_at__gt=timezone.now()):
                if units <= set(earlier.deliveries.values_list("unit", flat=True)):
                    return earlier, False
            keep(correction, reach)
    except OperationalError as error:
        raise NotStored(f"It is stopped, but not corrected ({error}). Try again.") from error
    return correction, True


def draft(broadcast: Broadcast, reach: Reach, actor: str) -> Activation:
    """Not yet stored."""
    signal, message, now = broadcast.signal, broadcast.message, timezone.now()
    return Activation(
        signal=signal.name,
        signal_code=signal.code,
        meaning=signal.meaning,
        message=message.name if message else "",
        message_id=message.short_id if message else 0,
        mode=broadcast.mode,
        priority=broadcast.priority,
        seconds=broadcast.seconds,
        area=broadcast.area.plain(),
        warnings=broadcast.warnings + reach.warnings,
        actor=actor,
        requested_at=now,
        started_at=now,
    )


def _earlier(actor: str, key: str | None, request: Request) -> Activation | None:
    earlier = Activation.objects.filter(actor=actor, idempotency_key=key).first() if key else None
    if earlier and earlier.request_digest != request.digest():
        raise Conflict(
            f"This Idempotency-Key belongs to activation {earlier.pk}, a different request. "
            "Nothing new will sound: send this one with a key of its own."
        )
    return earlier


def keep(activation: Activation, reach: Reach, wait: timedelta | None = None) -> None:
    """Store a draft, inside a transaction. Unless it has to wait, it then stands."""
    if wait is None:
        wait = approval_wait(activation, len(reach.units))
    activation.requested_at = timezone.now()
    activation.started_at = activation.requested_at + wait
    activation.ends_at = activation.started_at + timedelta(seconds=activation.seconds)
    activation.save()
    activation.regions.set(reach.regions)
    bulk.insert(Delivery, [{"activation_id": activation.pk, "unit_id": u} for u in reach.units])
    revoked = activation.deliveries.filter(unit__in=Unit.ever.exclude(revoked_at=None))
    revoked.update(state=State.FAILED, cause=Cause.REVOKED)
    if wait:
        details = activation.described() | {"units": len(reach.units)}
        record("approval-asked", activation.actor, activation=activation.pk, **details)
    else:
        issue(activation)
