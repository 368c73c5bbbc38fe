"""Hearing a signal and a message without sounding a siren."""

from control.library import store
from control.library.models import Message
from control.signals import Signal
from control.signals.programme import Programme, decode
from control.signals.script import programme_for
from control.signals.timing import seconds_to_hear


def preview(signal: Signal, message: Message | None) -> tuple[Programme, int]:
    """What a unit would play, and for how many seconds unless told otherwise."""
    programme = programme_for(signal, with_message=message is not None)
    if message is None:
        return programme, signal.default_s
    store.check_pair(signal, message)
    programme.speech = decode(store.read_file(message.sha256))
    return programme, max(signal.default_s, seconds_to_hear(signal, message.seconds))
