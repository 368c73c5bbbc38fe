"""Adding and removing messages."""

import hashlib
from collections.abc import Mapping

from django.utils import timezone

from control import ControlError
from control.library import audio, data_code, sound_files, speech, store, voices
from control.library.edits import editing
from control.library.models import Audio, Message
from control.logbook.models import record
from control.signals.catalogue import NAME, NAME_RULE
from control.signals.synthesis import RATE_HZ
from control.signals.timing import MAX_MESSAGE_S

MAX_MESSAGES = 64
MAX_KEPT = 2 * MAX_MESSAGES  # with those that were removed lately


def speak(name: str, texts: Mapping[str, str], *, code: str = "", actor: str) -> Message:
    """Speak each language's text in turn. It replaces a message of that name."""
    check_name(name)
    spoken_from = [
        [language, speech.plain(text), speech.voice_name(language)]
        for language, text in texts.items()
    ]
    if not spoken_from:
        raise ControlError(f"Give a text in at least one of: {', '.join(voices.LANGUAGES)}.")
    earlier = store.messages().filter(name=name).first()
    if earlier and (earlier.spoken_from, earlier.code) == (spoken_from, code):
        return earlier  # which spares every unit a download
    sound = audio.in_turn([speech.synthesise(language, text) for language, text, _ in spoken_from])
    text = "\n".join(text for _, text, _ in spoken_from)
    message = Message(name=name, text=text, code=code, spoken_from=spoken_from)
    return _save(message, sound, "The text", actor)


def add(
    name: str, data: bytes, *, origin: str, text: str = "", code: str = "", actor: str
) -> Message:
    """Keep a sound file as a message. Errors name `origin`; `text` says what is spoken."""
    check_name(name)
    message = Message(name=name, text=speech.plain(text), code=code)
    try:
        sound = sound_files.read(data)
    except ValueError as error:
        raise ControlError(f"{origin}: {error}.") from None
    return _save(message, sound, origin, actor)


def remove(name: str, *, actor: str) -> None:
    with editing():
        message = store.find_message(name)
        message.removed_at = timezone.now()
        message.save()
        record("message-removed", actor, message=name, sha256=message.sha256)


def check_name(name: str) -> None:
    if not NAME.fullmatch(name):
        raise ControlError(f"A message's name is {NAME_RULE}.")


def _save(message: Message, sound: sound_files.Sound, origin: str, actor: str) -> Message:
    try:
        sound = audio.prepare(sound)
    except ValueError as error:
        raise ControlError(f"{origin}: {error}.") from None
    if message.code:
        sound = data_code.after(sound, message.code)
    message.seconds = len(sound) / RATE_HZ
    if message.seconds > MAX_MESSAGE_S:
        raise ControlError(f"{origin}: with its data code it lasts over {MAX_MESSAGE_S} s.")
    # Orders name a message by the start of its digest, and 0 stands for no message.
    for attempt in range(10):
        data = audio.encode(sound, label=f"{message.name} {message.created_at} {attempt}")
        message.sha256, message.size_bytes = hashlib.sha256(data).hexdigest(), len(data)
        with editing():
            if message.short_id and all(
                message.short_id != m.short_id for m in Message.objects.all()
            ):
                _insert(message, data, actor)
                return message
    raise ControlError("The message could not be given an id of its own. Try again.")


def _insert(message: Message, data: bytes, actor: str) -> None:
    replaced = store.messages().filter(name=message.name).update(removed_at=timezone.now())
    if store.messages().count() >= MAX_MESSAGES:
        raise ControlError(f"Units hold at most {MAX_MESSAGES} messages. Remove one first.")
    if Message.objects.count() >= MAX_KEPT:
        raise ControlError("Units still hold too many replaced messages. Try again in an hour.")
    message.save()
    Audio.objects.create(message=message, data=data)
    record(
        "message-replaced" if replaced else "message-added",
        actor,
        message=message.name,
        sha256=message.sha256,
        seconds=round(message.seconds, 2),
        text=message.text,
        code=message.code,
    )
