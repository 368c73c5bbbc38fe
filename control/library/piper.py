"""Speaking with a neural voice in Piper's format: an ONNX network and its settings in JSON."""

import json
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import AliasPath, BaseModel, Field

from control.library import programs

SLOWER = 1.1  # than the voice's own pace, since echoes outdoors smear fast speech
START, END, BETWEEN = "^", "$", "_"
# Quotes, brackets and accents: a voice that lacks them loses no word.
UNSPOKEN = {"Pi", "Pf", "Ps", "Pe", "Mn", "Cf"}


class Settings(BaseModel):
    """What we use of a voice's .onnx.json file."""

    rate_hz: int = Field(validation_alias=AliasPath("audio", "sample_rate"))
    espeak_voice: str = Field(validation_alias=AliasPath("espeak", "voice"))
    noise_scale: float = Field(0.667, validation_alias=AliasPath("inference", "noise_scale"))
    length_scale: float = Field(1, validation_alias=AliasPath("inference", "length_scale"))
    noise_w: float = Field(0.8, validation_alias=AliasPath("inference", "noise_w"))
    phoneme_type: Literal["espeak", "text"] = "espeak"
    phoneme_id_map: dict[str, list[int]]
    num_speakers: int = 1
    speaker_id_map: dict[str, int] = {}


@dataclass(frozen=True)
class Voice:
    name: str
    model: Path
    settings: Settings
    speaker: str = ""  # empty for the first, or the only one


def speak(voice: Voice, text: str) -> bytes:
    """A WAV file. Raises ValueError if the voice would leave out part of the text."""
    settings = voice.settings
    speaker = settings.speaker_id_map.get(voice.speaker, 0)
    request = {
        "sentences": [_ids(sentence, voice) for sentence in _sentences(text, settings)],
        "scales": [settings.noise_scale, settings.length_scale * SLOWER, settings.noise_w],
        "speaker": speaker if settings.num_speakers > 1 else None,
        "rate_hz": settings.rate_hz,
    }
    title = f"The voice {voice.name}"
    return programs.run(title, "inference.py", [str(voice.model)], json.dumps(request))


def _sentences(text: str, settings: Settings) -> list[str]:
    """In the voice's own symbols, which are letters or phonemes."""
    text = re.sub(r" [-–—] ", ", ", text.replace("…", ".").replace('"', ""))
    if settings.phoneme_type == "text":
        symbols = text.casefold()
    else:
        # eSpeak drops the punctuation, from which the voice takes its pauses and its tune.
        parts = re.split(r"([.!?,;:])[.!?»”)]*(?: |$)", text)
        spoken = programs.espeak("phonemes", settings.espeak_voice, "\n".join(parts[::2]))
        clauses = zip(spoken.decode().split("\n"), [*parts[1::2], ""], strict=True)
        symbols = " ".join(clause + mark for clause, mark in clauses)
    sentences = re.split(r"(?<=[.!?]) ", unicodedata.normalize("NFD", symbols))
    return [sentence.strip() for sentence in sentences if any(map(str.isalnum, sentence))]


def _ids(sentence: str, voice: Voice) -> list[int]:
    known = voice.settings.phoneme_id_map
    for symbol in sentence:
        # Skipping it, as is usual, would turn "shelter 12" into "shelter".
        lost = symbol not in known and unicodedata.category(symbol) not in UNSPOKEN
        if lost or symbol in (START, END, BETWEEN):
            raise ValueError(
                f"the voice {voice.name} cannot say {symbol!r}; "
                "write numbers, signs and foreign names out in the language's own letters"
            )
    spaced = [each for symbol in sentence if symbol in known for each in (symbol, BETWEEN)]
    return [number for symbol in (START, BETWEEN, *spaced, END) for number in known.get(symbol, [])]
