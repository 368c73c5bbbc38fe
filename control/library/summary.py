"""Signals and messages as the command line and the API show them."""

from typing import Any

from control.library import store
from control.library.models import ESPEAK, Message

POOR_VOICE = (
    "eSpeak NG's Ukrainian is hard to understand. "
    "Record a person, or run `uvaha voice add uk` and make the message again."
)


def signals() -> list[dict[str, Any]]:
    """Those that the console shows come first."""
    offered = {signal.name for signal in store.offered()}
    return [
        {
            "name": signal.name,
            "title": signal.title,
            "meaning": signal.meaning,
            "priority": signal.priority.name.lower(),
            "default_s": signal.default_s,
            "preset": signal.preset,
            "source": signal.source,
            "offered": signal.name in offered,
        }
        for signal in sorted(store.usable().values(), key=lambda s: s.name not in offered)
    ]


def message(message: Message) -> dict[str, Any]:
    voices = {language: voice for language, _, voice in message.spoken_from}
    return {
        "name": message.name,
        "seconds": round(message.seconds, 2),
        "text": message.text,
        "code": message.code,
        "sha256": message.sha256,
        "voices": voices,
        "warnings": [POOR_VOICE] if voices.get("uk") == ESPEAK else [],
    }
