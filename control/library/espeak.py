"""A program: UTF-8 text on standard input, a WAV file on standard output. Its argument is a voice.

It is the only code that loads eSpeak NG, which is under the GPL. Nothing imports it.
"""

import ctypes
import io
import os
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
Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)


def synthesise(voice: str, text: bytes) -> tuple[int, bytes]:
    espeak = ctypes.CDLL(espeakng_loader.get_library_path())
    # eSpeak cuts a long path short, and misreads one that is not ASCII on Windows.
    os.chdir(espeakng_loader.get_data_path())
    rate_hz = espeak.espeak_Initialize(OUTPUT_SYNCHRONOUS, 0, b".", 0)
    if rate_hz <= 0 or espeak.espeak_SetVoiceByName(voice.encode()):
        sys.exit(f"the voice {voice} cannot be loaded")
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
    return rate_hz, b"".join(pieces)


def main() -> None:
    rate_hz, samples = synthesise(sys.argv[1], sys.stdin.buffer.read())
    stream = io.BytesIO()
    with wave.open(stream, "wb") as wav:
        wav.setparams((1, 2, rate_hz, 0, "NONE", ""))
        wav.writeframes(samples)
    sys.stdout.buffer.write(stream.getvalue())


if __name__ == "__main__":
    main()
