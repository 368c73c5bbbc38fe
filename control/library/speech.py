"""Typed text as speech. eSpeak NG runs in a process of its own, so a crash stays there."""

import re
import subprocess
import sys
import unicodedata
from pathlib import Path

from control import ControlError
from control.library import audio

VOICES = {"uk": "uk", "en": "en"}
MAX_TEXT_LENGTH = 1000
TIMEOUT_S = 30


def plain(text: str) -> str:
    """On one line, without the control characters that eSpeak would take for commands."""
    if len(text) > MAX_TEXT_LENGTH:
        raise ControlError(f"A text has at most {MAX_TEXT_LENGTH:,} characters.")
    line = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(filter(str.isprintable, line))


def synthesise(language: str, text: str) -> audio.Sound:
    if language not in VOICES:
        raise ControlError(f"No voice for {language[:20]!r}. The voices are: {', '.join(VOICES)}.")
    if not any(map(str.isalnum, text)):
        raise ControlError(f"The {language} text has no words.")
    if language == "en" and len(re.findall("[\u0400-\u04ff]", text)) > len(text) / 2:
        raise ControlError("The en text is in Cyrillic, which that voice spells letter by letter.")
    # -P keeps this package's modules from shadowing the standard ones.
    command = [sys.executable, "-P", str(Path(__file__).with_name("espeak.py")), VOICES[language]]
    try:
        done = subprocess.run(
            command, input=text.encode(), capture_output=True, timeout=TIMEOUT_S, check=True
        )
        return audio.read(done.stdout)
    except subprocess.CalledProcessError as error:
        cause = error.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ControlError(f"eSpeak NG failed: {cause or error.returncode}.") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ControlError(f"eSpeak NG failed: {error}.") from None
    except ValueError as error:
        raise ControlError(f"The {language} text: {error}.") from None
