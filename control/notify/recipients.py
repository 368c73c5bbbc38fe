"""Adding, listing, testing and removing recipients."""

from collections.abc import Collection
from typing import Any
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import Count, Max
from django.utils import timezone

from control import ControlError
from control.fleet.models import Region
from control.http_client import origin
from control.logbook.models import Entry, checked_words, record
from control.notify import mail, turns, webhook
from control.notify.events import Event
from control.notify.models import PRIORITIES, Recipient, Topic
from control.notify.outbox import notice_of
from control.notify.wording import WORDS

MAX_RECIPIENTS = 200


def add_recipient(
    name: str,
    address: str,
    *,
    actor: str,
    regions: Collection[str] = (),
    only: str | None = None,
    least_priority: str = "low",
    language: str = "en",
    time_zone: str = "UTC",
) -> Recipient:
    """`address` is a mailbox or a webhook's URL. It is told of what happens from now on."""
    is_webhook = "://" in address
    (webhook.check_url if is_webhook else mail.check_address)(address)
    recipient = Recipient(
        name=checked_words(name, "A recipient's name", 64),
        address=address,
        secret=webhook.new_secret() if is_webhook else "",
        only=_one_of(only, Topic.values, "What it is limited to") if only else "",
        least_priority=_one_of(least_priority, PRIORITIES, "The least priority"),
        language=_one_of(language, WORDS, "The language"),
        time_zone=_checked_zone(time_zone),
    )
    found = _find_regions(regions)
    with transaction.atomic():
        if Recipient.objects.filter(name=recipient.name).exists():
            raise ControlError(f"There is a recipient {recipient.name!r} already.")
        if Recipient.objects.count() >= MAX_RECIPIENTS:
            raise ControlError(f"There may be {MAX_RECIPIENTS} recipients. Use a mailing list.")
        recipient.read_to = _end_of_log()
        recipient.save()
        recipient.regions.set(found)
        _record("recipient-added", actor, recipient)
    return recipient


def remove_recipient(name: str, *, actor: str) -> int:
    """Returns how many notices were still waiting for it."""
    with transaction.atomic():
        recipient = _find(name)
        dropped = recipient.notices.count()
        _record("recipient-removed", actor, recipient, dropped=dropped)
        recipient.delete()
    return dropped


def try_recipient(name: str, *, actor: str) -> str | None:
    """Send a test notice now. Returns the failure; with none, what waits goes out at once."""
    recipient, now = _find(name), timezone.now()
    event = Event("recipient.test", now, {"actor": actor}, Topic.ACTIVATIONS)
    outcome = turns.deliver(recipient, [[notice_of(recipient, event, now)]], now)
    failure = str(outcome.failure) if outcome.failure else None
    row = Recipient.objects.filter(pk=recipient.pk)
    with transaction.atomic():
        if failure:
            # No system fault comes of it: this command's settings may not be the server's.
            row.update(failure=failure, failed_at=now)
        else:
            turns.settle(recipient.pk, outcome, now)
            recipient.notices.update(refusals=0, aside_until=None)
            row.filter(gone=True).update(gone=False, read_to=_end_of_log())
        record("recipient-tested", actor, recipient=recipient.name, failure=failure)
    return failure


def list_recipients() -> list[dict[str, Any]]:
    recipients = Recipient.objects.order_by("name").annotate(waiting=Count("notices"))
    return [describe(r) | _progress(r) | {"waiting": r.waiting} for r in recipients]


def describe(recipient: Recipient) -> dict[str, Any]:
    """With no secret."""
    is_webhook = recipient.is_webhook
    return {
        "name": recipient.name,
        "channel": "webhook" if is_webhook else "mail",
        "address": origin(recipient.address) if is_webhook else recipient.address,
        "regions": sorted(recipient.regions.values_list("code", flat=True)),
        "only": recipient.only or None,
        "least_priority": recipient.least_priority,
        "language": None if is_webhook else recipient.language,
        "time_zone": None if is_webhook else recipient.time_zone,
    }


def _progress(recipient: Recipient) -> dict[str, Any]:
    moments = {key: getattr(recipient, key) for key in ("sent_at", "failing_since", "failed_at")}
    return {
        "state": "gone" if recipient.gone else "failing" if recipient.failing_since else "ok",
        "failure": recipient.failure or None,
        **{key: at and at.isoformat(timespec="seconds") for key, at in moments.items()},
    }


def _record(kind: str, actor: str, recipient: Recipient, **more: object) -> None:
    details = describe(recipient)
    record(kind, actor, recipient=details.pop("name"), **details, **more)


def _end_of_log() -> int:
    return Entry.objects.aggregate(last=Max("pk"))["last"] or 0


def _find(name: str) -> Recipient:
    if name.isprintable() and (recipient := Recipient.objects.filter(name=name).first()):
        return recipient
    raise ControlError(f"There is no recipient {name!r}. See `uvaha recipient list`.")


def _find_regions(codes: Collection[str]) -> list[Region]:
    found = list(Region.objects.filter(code__in=filter(str.isprintable, codes)).only("code"))
    if unknown := set(codes) - {region.code for region in found}:
        raise ControlError(f"There is no region {min(unknown)!r}.")
    return found


def _one_of(value: str, choices: Collection[str], what: str) -> str:
    if value not in choices:
        raise ControlError(f"{what} must be one of {', '.join(choices)}, and not {value!r}.")
    return value


def _checked_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ControlError(f"There is no time zone {name!r}. Give one like Europe/Kyiv.") from None
