"""Typed text as speech: by the language's neural voice if one was added, else by eSpeak NG."""

import re
import unicodedata

from control import ControlError
from control.library import piper, programs, sound_files, voices
from control.library.models import ESPEAK

MAX_TEXT_LENGTH = 1000
APOSTROPHES = str.maketrans("’ʼ`", "'''")


def plain(text: str) -> str:
    """On one line, without the control characters that eSpeak would take for commands."""
    if len(text) > MAX_TEXT_LENGTH:
        raise ControlError(f"A text has at most {MAX_TEXT_LENGTH:,} characters.")
    line = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(filter(str.isprintable, line))


def voice_name(language: str) -> str:
    voice = voices.find(language)
    return f"{voice.name} {voice.speaker}".strip() if voice else ESPEAK


def synthesise(language: str, text: str) -> sound_files.Sound:
    voice, text = voices.find(language), text.translate(APOSTROPHES)
    if not any(map(str.isalnum, text)):
        raise ControlError(f"The {language} text has no words.")
    if language == "en" and (word := re.search("[\u0400-\u04ff]+", text)):
        raise ControlError(f"The en text has Cyrillic, which would be spelt out: {word[0]!r}.")
    try:
        wav = piper.speak(voice, text) if voice else programs.espeak("sound", language, text)
        return sound_files.read(wav)
    except ValueError as error:
        raise ControlError(f"The {language} text: {error}.") from None
