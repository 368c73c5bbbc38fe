"""Recording from the default microphone."""

import io
import wave
from collections.abc import Callable, Generator

import miniaudio

from control import ControlError
from control.library.sound_files import MAX_FILE_S
from control.signals.synthesis import RATE_HZ


def record(wait: Callable[[], object], backends: list[miniaudio.Backend] | None = None) -> bytes:
    """A WAV file of what is heard until `wait` returns."""
    heard = bytearray()

    def collect() -> Generator[None, bytes, None]:
        while True:
            block = yield
            # Just past the limit, so that an overlong recording is refused and not cut short.
            if len(heard) <= 2 * RATE_HZ * MAX_FILE_S:
                heard.extend(block)

    collector = collect()
    next(collector)
    real = [backend for backend in miniaudio.Backend if backend != miniaudio.Backend.NULL]
    try:
        with miniaudio.CaptureDevice(
            nchannels=1, sample_rate=RATE_HZ, buffersize_msec=50, backends=backends or real
        ) as device:
            device.start(collector)
            wait()
    except miniaudio.MiniaudioError:
        raise ControlError(
            "No microphone could be opened. Record elsewhere and add the file."
        ) from None
    stream = io.BytesIO()
    with wave.open(stream, "wb") as wav:
        wav.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        wav.writeframes(heard)
    return stream.getvalue()
