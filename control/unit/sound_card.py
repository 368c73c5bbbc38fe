"""The output that plays signals on the default sound card."""

import math
import time
from collections.abc import Generator, Sequence
from pathlib import Path

import miniaudio

from control.protocol import Abilities, Fault
from control.signals import Signal
from control.signals.synthesis import RATE_HZ, samples
from control.unit.outputs import OutputError

CHECK_S = 30
BUFFER_MS = 50
# Left to choose, miniaudio falls back to a device that plays to nowhere and reports success.
REAL_BACKENDS = [backend for backend in miniaudio.Backend if backend.name not in ("NULL", "CUSTOM")]


class SoundCard:
    abilities = Abilities()

    def __init__(self, backends: Sequence[miniaudio.Backend] = REAL_BACKENDS) -> None:
        self._backends = list(backends)
        self._device: miniaudio.PlaybackDevice | None = None
        self._signal: Signal | None = None
        self._cut_off_at = 0.0
        self._check_at = -math.inf
        self._works = False

    def play(self, signal: Signal, seconds: float, message: Path | None = None) -> None:
        carry_on = signal == self._signal and self._device is not None and self._device.running
        self._cut_off_at = time.monotonic() + seconds
        if carry_on:
            return
        self.silence()
        stream = self._stream(signal)
        next(stream)
        try:
            self._device = self._open()
            self._device.start(stream)
        except miniaudio.MiniaudioError as error:
            self.silence()
            raise OutputError(f"no sound card could be opened: {error}") from error
        self._signal, self._works = signal, True

    def silence(self) -> None:
        if self._device:
            self._device.close()
        self._device = self._signal = None

    def faults(self) -> Fault:
        return Fault(Fault.OUTPUT * (not self._is_working()))

    def _is_working(self) -> bool:
        if self._device:
            return bool(self._device.running)
        if time.monotonic() >= self._check_at:
            self._check_at = time.monotonic() + CHECK_S
            try:
                self._open().close()
                self._works = True
            except miniaudio.MiniaudioError:
                self._works = False
        return self._works

    def _open(self) -> miniaudio.PlaybackDevice:
        return miniaudio.PlaybackDevice(
            nchannels=1, sample_rate=RATE_HZ, buffersize_msec=BUFFER_MS, backends=self._backends
        )

    def _stream(self, signal: Signal) -> Generator[bytes, int, None]:
        position = 0
        count = yield b""
        while True:
            # This runs on the audio thread, so the sound ends even if the main loop hangs.
            over = time.monotonic() >= self._cut_off_at
            sound = bytes(2 * count) if over else samples(signal, position, count).tobytes()
            position += count
            count = yield sound
