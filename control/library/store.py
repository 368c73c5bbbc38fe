"""Looking up signals and messages. An activation waits for this, so it imports no audio code."""

from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from control import ControlError
from control.fleet import sql
from control.library.models import Audio, Message, OwnSignal
from control.protocol import MAX_ORDER_S
from control.signals import SIGNALS, Signal, catalogue, timing
from control.signals.channel import TALKERS
from control.signals.contents import Contents

# What is removed stays on the units until any order that names it has ended.
KEPT_FOR = timedelta(seconds=MAX_ORDER_S + 600)


class UnknownMessage(ControlError):
    pass


def signals() -> dict[str, Signal]:
    """Built-in and own signals, the channel's, and any that were removed but may be sounding."""
    return TALKERS | SIGNALS | _own(Q(removed_at=None) | Q(removed_at__gt=kept_since()))


def usable() -> dict[str, Signal]:
    """Those that a new activation may name."""
    return SIGNALS | _own(Q(removed_at=None))


def offered() -> list[Signal]:
    """Those that the console shows: no preset that was not imported, and none that was removed."""
    present = {row.name: row.removed_at is None for row in OwnSignal.objects.defer("table")}
    return [signal for name, signal in usable().items() if present.get(name, not signal.preset)]


def find_signal(name: str) -> Signal:
    return catalogue.find_signal(name, usable())


def messages() -> QuerySet[Message]:
    return Message.objects.filter(removed_at=None).order_by("name")


def find_message(name: str) -> Message:
    message = messages().filter(name=name).first() if catalogue.NAME.fullmatch(name) else None
    if message is None:
        known = ", ".join(messages().values_list("name", flat=True)) or "none"
        raise UnknownMessage(f"Unknown message {name[:100]!r}. The messages are: {known}.")
    return message


def check_pair(signal: Signal, message: Message) -> None:
    if not timing.may_carry(signal, message.seconds):
        raise ControlError(
            f"Message {message.name!r} lasts {message.seconds:.1f} s. An evacuation signal may "
            f"pause for 10 s at most, which leaves {timing.MAX_EVACUATION_MESSAGE_S} s for speech."
        )


def contents() -> Contents:
    """What units should hold. It changes only when `revision` does."""
    sizes = Message.objects.order_by("pk").values_list("sha256", "size_bytes")
    return Contents(tuple(_own(Q(listed=True)).values()), dict(sizes))


def read_file(sha256_hex: str) -> bytes:
    audio = Audio.objects.filter(message__sha256=sha256_hex).first()
    if audio is None:
        raise UnknownMessage(f"No message has the digest {sha256_hex[:64]!r}.")
    return bytes(audio.data)


def revision() -> str:
    return "".join(token for (token,) in sql.rows("SELECT token FROM library_revision"))


def kept_since() -> datetime:
    return timezone.now() - KEPT_FOR


def _own(which: Q) -> dict[str, Signal]:
    rows = OwnSignal.objects.filter(which).order_by("code")
    return {row.name: catalogue.signal_from_table(row.table) for row in rows if row.table}
