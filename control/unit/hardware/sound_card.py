"""Plays signals, messages and live speech on the default sound card."""

import logging
import math
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import miniaudio

from control.protocol import Speech
from control.signals import Signal
from control.signals.programme import Programme, decode_message
from control.signals.script import programme_for
from control.signals.stream import Stream
from control.signals.synthesis import RATE_HZ

log = logging.getLogger(__name__)

CHECK_S, RETRY_S = 30, 2
BUFFER_MS = 50
# A start waits this long to learn whether the card opens, so that a failure is not called sound.
OPEN_WAIT_S = 0.25
STUCK_S = 5
# A card that draws no samples for this long is not playing, whatever its driver says.
STARVED_S = 2
# A break counts for this long, so that opening the card again does not hide it.
BROKEN_S = 1
# Left to choose, miniaudio falls back to a device that plays to nowhere and reports success.
REAL_BACKENDS = [backend for backend in miniaudio.Backend if backend.name not in ("NULL", "CUSTOM")]


class SoundCard:
    """A driver can hang, so the device is opened and closed on another thread."""

    def __init__(self, backends: Sequence[miniaudio.Backend] | None = None) -> None:
        self._backends = list(backends or REAL_BACKENDS)
        self._device: miniaudio.PlaybackDevice | None = None
        self._playing: tuple[Signal, Path | None] | None = None
        self._programme: Programme | Stream | None = None
        self._ends_at = self._asked_at = self._drawn_at = self._broke_at = -math.inf
        self._opens = True
        self._keeper = ThreadPoolExecutor(1, thread_name_prefix="sound-card")
        self._job = self._keeper.submit(lambda: None)
        self._ask(wait_s=1)

    def start(self, signal: Signal, ends_at: float, message: Path | None = None) -> None:
        """If the same is playing already, only its end moves."""
        self._ends_at = ends_at
        if (signal, message) == self._playing:
            return
        programme = source_for(signal, with_message=message is not None)
        self._playing, self._programme = (signal, message), programme
        self._ask(wait_s=OPEN_WAIT_S)
        if message:
            threading.Thread(target=_add, args=(message, programme), daemon=True).start()

    def speak(self, speech: Speech) -> None:
        if isinstance(stream := self._programme, Stream):
            try:
                stream.add(speech)
            except ValueError as error:
                log.error("Some speech is lost: it %s", error)

    def stop(self) -> None:
        if self._playing:
            self._playing = self._programme = None
            self._ask()

    def works(self) -> bool:
        device, since_s = self._device, time.monotonic() - self._asked_at
        if device and self._job.done() and not self._draws(device):
            self._broke_at = time.monotonic()
        works = self._opens and time.monotonic() - self._broke_at > BROKEN_S
        if not self._job.done():
            return works and since_s < STUCK_S
        if since_s >= (CHECK_S if works else RETRY_S):
            self._ask()
        return works

    def _draws(self, device: miniaudio.PlaybackDevice) -> bool:
        return bool(device.running) and time.monotonic() - self._drawn_at < STARVED_S

    def _ask(self, wait_s: float = 0) -> None:
        if self._job.done():
            self._asked_at = time.monotonic()
        self._job.cancel()  # one that has not begun would do the same
        self._job = self._keeper.submit(self._tend)
        wait([self._job], wait_s)

    def _tend(self) -> None:
        rate_hz = programme.rate_hz if (programme := self._programme) else RATE_HZ
        if device := self._device:
            if programme and self._draws(device) and device.sample_rate == rate_hz:
                return
            self._device, self._opens = None, self._draws(device)
            device.close()
        try:
            device = miniaudio.PlaybackDevice(
                nchannels=1, sample_rate=rate_hz, buffersize_msec=BUFFER_MS, backends=self._backends
            )
            if self._programme:
                stream = self._stream(rate_hz)
                next(stream)
                device.start(stream)
                self._drawn_at, self._device = time.monotonic(), device
            else:
                device.close()
        except Exception as error:  # on this thread, any other would pass for success
            if self._opens:
                log.error("No sound card could be opened: %s", error)
            self._opens = False
        else:
            self._opens = True

    def _stream(self, rate_hz: int) -> Generator[bytes, int, None]:
        programme, position = None, 0
        count = yield b""
        while True:
            current = self._programme
            if current and current.rate_hz != rate_hz:
                current = None  # it waits for the device to be opened at its own rate
            if current is not programme:
                programme, position = current, 0
            # This runs on the audio thread, so the sound ends even if the main loop hangs.
            if programme is None or time.monotonic() >= self._ends_at:
                sound = bytes(2 * count)
            else:
                sound = programme.samples(position, count).tobytes()
            position, self._drawn_at = position + count, time.monotonic()
            count = yield sound


def source_for(signal: Signal, *, with_message: bool) -> Programme | Stream:
    if signal.meaning == "speech":
        return Stream(signal)
    return programme_for(signal, with_message=with_message)


def _add(message: Path, programme: Programme) -> None:
    try:
        programme.speech = decode_message(message)
    except (OSError, ValueError) as error:
        log.error("The signal sounds without its message: %s", error)
