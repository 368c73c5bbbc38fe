"""A program: `espeak.py sound|phonemes VOICE`, with UTF-8 text on standard input.

It writes a WAV file, or a line of IPA for each line of text, to standard output.
It is the only code that loads eSpeak NG, which is under the GPL. Nothing imports it.
"""

import ctypes
import io
import os
import re
import sys
import wave
from typing import Any

import espeakng_loader

WORDS_PER_MINUTE = 150  # below the usual 175, since echoes outdoors smear fast speech

# From speak_lib.h.
OUTPUT_SYNCHRONOUS = 2
PARAMETER_RATE = 1
POSITION_CHARACTER = 1
CHARS_UTF8 = 1  # with neither the SSML flag nor the phoneme flag, so markup stays text
PHONEMES_IPA = 2
Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)


def load(voice: str) -> tuple[ctypes.CDLL, int]:
    espeak = ctypes.CDLL(espeakng_loader.get_library_path())
    # eSpeak cuts a long path short, and misreads one that is not ASCII on Windows.
    os.chdir(espeakng_loader.get_data_path())
    rate_hz = espeak.espeak_Initialize(OUTPUT_SYNCHRONOUS, 0, b".", 0)
    if rate_hz <= 0 or espeak.espeak_SetVoiceByName(voice.encode()):
        sys.exit(f"the voice {voice} cannot be loaded")
    return espeak, rate_hz


def sound(espeak: ctypes.CDLL, rate_hz: int, text: bytes) -> bytes:
    espeak.espeak_SetParameter(PARAMETER_RATE, WORDS_PER_MINUTE, 0)
    pieces: list[bytes] = []

    def collect(samples: Any, count: int, events: Any) -> int:
        if samples and count > 0:
            pieces.append(ctypes.string_at(samples, 2 * count))
        return 0

    callback = Callback(collect)
    espeak.espeak_SetSynthCallback(callback)
    size = ctypes.c_size_t(len(text) + 1)
    if espeak.espeak_Synth(text, size, 0, POSITION_CHARACTER, 0, CHARS_UTF8, None, None):
        sys.exit("the text cannot be spoken")
    stream = io.BytesIO()
    with wave.open(stream, "wb") as wav:
        wav.setparams((1, 2, rate_hz, 0, "NONE", ""))
        wav.writeframes(b"".join(pieces))
    return stream.getvalue()


def phonemes(espeak: ctypes.CDLL, text: bytes) -> bytes:
    espeak.espeak_TextToPhonemes.restype = ctypes.c_char_p
    rest, clauses = ctypes.c_char_p(text), []
    while rest.value:
        clauses.append(espeak.espeak_TextToPhonemes(ctypes.byref(rest), CHARS_UTF8, PHONEMES_IPA))
    # A foreign word comes between marks such as (en), which are not sounds.
    return re.sub(rb"\([a-z-]+\)", b"", b" ".join(filter(None, clauses)))


def main() -> None:
    espeak, rate_hz = load(sys.argv[2])
    text = sys.stdin.buffer.read()
    if sys.argv[1] == "sound":
        sys.stdout.buffer.write(sound(espeak, rate_hz, text))
    else:
        sys.stdout.buffer.write(b"\n".join(phonemes(espeak, line) for line in text.split(b"\n")))


if __name__ == "__main__":
    main()
