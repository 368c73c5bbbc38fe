"""Starting and stopping. These only store what should be sounding; the worker sends it."""

import hashlib
import json
import secrets
import threading
from collections.abc import Collection
from datetime import datetime, timedelta

from django.db import IntegrityError, OperationalError, transaction
from django.db.models import F
from django.utils import timezone

from control import ControlError
from control.dispatch.models import Activation, Delivery, to_ms
from control.fleet.models import Region, Unit
from control.logbook.models import record
from control.protocol import MAX_ORDER_S, Mode, Priority, order_number
from control.signals import SIGNALS, Signal, find_signal

MODES = [mode.name.lower() for mode in Mode]
MAX_REGIONS = 2000
# A warning and an all-clear each end the other, so that neither resumes once it is out of date.
ANSWERS = {"all-clear": "warning", "warning": "all-clear"}


class UnknownActivation(ControlError):
    pass


class KeyReused(ControlError):
    pass


class NotStored(ControlError):
    """The database would not take the change."""


class _Numbers:
    """Order numbers from this process's clock and id, which no restored database can repeat."""

    def __init__(self) -> None:
        self._signer_id = secrets.randbits(16)
        self._last_ms = 0
        self._lock = threading.Lock()

    def next(self, now: datetime) -> int:
        time_ms = to_ms(now)
        with self._lock:
            # Requests within one tick stay in order. A clock that was set back is followed.
            same_tick = 0 <= self._last_ms - time_ms < 500
            self._last_ms = self._last_ms + 1 if same_tick else time_ms
            return order_number(self._last_ms, self._signer_id)


_numbers = _Numbers()


def activate(
    regions: Collection[str],
    signal: str | None,
    mode: str,
    seconds: int | None = None,
    *,
    actor: str,
    idempotency_key: str | None = None,
) -> tuple[Activation, bool]:
    """Sound a signal in these regions and all below them. Returns it, and whether it is new."""
    chosen, seconds = _check(signal, mode, seconds)
    codes = sorted(set(regions))
    digest = hashlib.sha256(json.dumps([codes, chosen.name, mode, seconds]).encode()).hexdigest()
    if earlier := _earlier(actor, idempotency_key, digest):
        return earlier, False
    activation = Activation(
        signal=chosen.name,
        signal_code=chosen.code,
        mode=mode,
        priority=chosen.priority if mode == "live" else Priority.ROUTINE,
        seconds=seconds,
        actor=actor,
        idempotency_key=idempotency_key,
        request_digest=digest,
    )
    try:
        with transaction.atomic():
            _store(activation, codes)
    except IntegrityError:
        if earlier := _earlier(actor, idempotency_key, digest):
            return earlier, False  # the same request, twice at once
        raise
    except OperationalError as error:
        raise NotStored(f"Nothing will sound: the database failed ({error}).") from error
    return activation, True


def find_activation(activation_id: int) -> Activation:
    try:
        return Activation.objects.get(pk=activation_id)
    except Activation.DoesNotExist:
        raise UnknownActivation(f"There is no activation {activation_id}.") from None


def stop(activation_id: int, *, actor: str) -> Activation:
    """Stop an activation on all its units. One that is over already is left as it is."""
    activation = find_activation(activation_id)
    if activation.state != "standing":
        return activation
    try:
        with transaction.atomic():
            standing = Activation.objects.filter(pk=activation.pk, stopped_at=None)
            if standing.update(stopped_at=timezone.now(), revision=F("revision") + 1):
                activation.deliveries.update(stopped=True)
                record("stopped", actor, activation=activation.pk)
    except OperationalError as error:
        # Imported here, so that an activation does not wait for the MQTT client to load.
        from control.dispatch.frames import send_stop_directly

        sent = "was sent to the units" if send_stop_directly(activation) else "could not be sent"
        raise NotStored(
            f"The stop {sent}, and could not be stored ({error}). Repeat it until it is."
        ) from error
    return find_activation(activation_id)


def _check(signal: str | None, mode: str, seconds: int | None) -> tuple[Signal, int]:
    if mode not in MODES:
        raise ControlError(f"Unknown mode {mode!r}. The modes are: {', '.join(MODES)}.")
    if signal is None and mode == "live":
        raise ControlError(f"A live activation needs a signal: {', '.join(SIGNALS)}.")
    chosen = find_signal("test" if signal is None else signal)
    if seconds is not None and not 1 <= seconds <= MAX_ORDER_S:
        raise ControlError(f"seconds must be from 1 to {MAX_ORDER_S}.")
    return chosen, seconds or chosen.default_s


def _earlier(actor: str, key: str | None, digest: str) -> Activation | None:
    earlier = Activation.objects.filter(actor=actor, idempotency_key=key).first() if key else None
    if earlier and earlier.request_digest != digest:
        raise KeyReused(
            f"This Idempotency-Key belongs to activation {earlier.pk}, a different request. "
            "Nothing new will sound: send this one with a key of its own."
        )
    return earlier


def _find_regions(codes: list[str]) -> list[Region]:
    if not 1 <= len(codes) <= MAX_REGIONS:
        raise ControlError(f"Name from 1 to {MAX_REGIONS} regions.")
    regions = Region.objects.filter(code__in=[code for code in codes if _storable(code)])
    if unknown := set(codes) - set(regions.values_list("code", flat=True)):
        raise ControlError(f"Unknown region {min(unknown)[:100]!r}.")
    if empty := regions.filter(units=None).first():
        raise ControlError(f"Region {empty.code!r} ({empty.name}) is empty: it has no units.")
    return list(regions.only("pk"))


def _storable(text: str) -> bool:
    return "\0" not in text and text.encode(errors="replace").decode() == text


def _store(activation: Activation, codes: list[str]) -> None:
    regions = _find_regions(codes)
    # Read after any wait for the database, which would otherwise come off the sound.
    now = activation.started_at = timezone.now()
    activation.ends_at = now + timedelta(seconds=activation.seconds)
    activation.number = _numbers.next(now)
    activation.save()
    activation.regions.set(regions)
    units = Unit.objects.filter(regions__in=regions).distinct().values_list("pk", flat=True)
    made = Delivery.objects.bulk_create(Delivery(activation=activation, unit_id=u) for u in units)
    record(
        "activated",
        activation.actor,
        activation=activation.pk,
        regions=codes,
        signal=activation.signal,
        mode=activation.mode,
        seconds=activation.seconds,
        units=len(made),
        answers=_stop_answered(activation),
    )


def _stop_answered(activation: Activation) -> list[int]:
    """Stop, on this activation's units, what it answers. A test never answers a live alert."""
    opposite = ANSWERS.get(SIGNALS[activation.signal].meaning)
    candidates = Activation.objects.filter(
        signal__in=[signal.name for signal in SIGNALS.values() if signal.meaning == opposite],
        mode=activation.mode,
        ends_at__gt=activation.started_at,
    )
    units = activation.deliveries.values("unit")
    answered = []
    for other in candidates:
        if other.deliveries.filter(unit__in=units, stopped=False).update(stopped=True):
            everywhere = not other.deliveries.filter(stopped=False).exists()
            Activation.objects.filter(pk=other.pk).update(
                revision=F("revision") + 1, stopped_at=activation.started_at if everywhere else None
            )
            answered.append(other.pk)
    return answered
