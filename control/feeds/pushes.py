"""What a source sends by itself, over HTTP or MQTT."""

import base64
import hmac
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress

from django.db import OperationalError
from django.utils import timezone

from control import ControlError
from control.dispatch.activations import NotStored
from control.feeds import sensors
from control.feeds.cap import documents
from control.feeds.cap.intake import read_messages, take_messages
from control.feeds.incidents import refuse
from control.feeds.logins import push_token
from control.feeds.models import Source
from control.feeds.terms import Kind
from control.feeds.ukraine.intake import take_webhook
from control.feeds.ukraine.replies import ukrainealarm_webhook
from control.feeds.ukraine.signatures import is_signed
from control.fleet.keys import load_keys
from control.signals.catalogue import NAME

MAX_BYTES: dict[str, int] = {
    Kind.CAP: documents.MAX_BYTES,
    Kind.UKRAINEALARM: 65_536,
    Kind.SENSOR: sensors.MAX_BYTES,
}
# From one source to one process. An alert over all Ukraine's hromadas is about 1,600 webhooks.
MAX_A_MINUTE: dict[str, int] = {Kind.CAP: 600, Kind.UKRAINEALARM: 6000, Kind.SENSOR: 600}
_counts: Counter[tuple[str, int]] = Counter()


class Unauthorised(ControlError):
    pass


class TooLarge(ControlError):
    pass


class TooOften(ControlError):
    pass


def take_push(name: str, headers: Mapping[str, str], read: Callable[[int], bytes]) -> None:
    """`read` gives up to so many bytes of the body. A stranger cannot even raise a fault."""
    source = (
        Source.objects.filter(name=name, kind__in=MAX_BYTES).first()
        if NAME.fullmatch(name)
        else None
    )
    if source and source.kind == Kind.UKRAINEALARM:
        body = read(MAX_BYTES[source.kind] + 1)
        if is_signed(source.public_key or source.fetched_key, headers, body):
            return take(source, body)
    elif source and _has_token(source, headers.get("authorization", "")):
        return take(source, read(MAX_BYTES[source.kind] + 1))
    raise Unauthorised("No source has this name and this token or signature.")


def take(source: Source, body: bytes) -> None:
    """From a source that has proved itself."""
    _count(source)
    try:
        try:
            _read(source, body)
        except ControlError as error:
            refuse(source, error)
            raise
        source.note(heard_at=timezone.now(), unhooked=0)
    except OperationalError as error:
        raise NotStored(f"Nothing will sound: the database failed ({error}).") from error


def _read(source: Source, body: bytes) -> None:
    if len(body) > MAX_BYTES[source.kind]:
        raise TooLarge(f"It is larger than {MAX_BYTES[source.kind]:,} bytes.")
    if source.kind == Kind.SENSOR:
        sensors.take_reading(source, body)
    elif source.kind == Kind.UKRAINEALARM:
        take_webhook(source, ukrainealarm_webhook(body))
    elif body.strip():  # an empty one is a heartbeat
        document = documents.read_document(body)
        messages, refusals = read_messages(document)
        take_messages(source, messages)
        if refusals:
            raise ControlError(refusals[0])
        if document.links:
            raise ControlError("Links are followed only in a feed that is polled.")


def _has_token(source: Source, authorization: str) -> bool:
    """Many devices can send it only as the password of a basic login."""
    scheme, _, given = authorization.partition(" ")
    token = given.strip().encode(errors="replace")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            token = base64.b64decode(token).partition(b":")[2]
    return hmac.compare_digest(token, push_token(source, load_keys()).encode())


def _count(source: Source) -> None:
    key, most = (source.salt, int(time.monotonic() // 60)), MAX_A_MINUTE[source.kind]
    for old in [each for each in list(_counts) if each[1] != key[1]]:
        _counts.pop(old, None)
    _counts[key] += 1
    if _counts[key] > most:
        error = TooOften(f"It sends more than {most:,} messages a minute.")
        if _counts[key] == most + 1:
            refuse(source, error)
        raise error
