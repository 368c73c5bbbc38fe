"""Measuring sound files, with none of the code that made them."""

import io
from dataclasses import dataclass

import numpy as np
import soundfile
from scipy.signal import butter, sosfiltfilt

WINDOW_S = 0.01
# A stand-in for speech, above every harmonic of the built-in signals so that a filter finds it.
WHISTLE_HZ = 8500


@dataclass
class Recording:
    sound: np.ndarray
    rate_hz: int

    @classmethod
    def of(cls, data):
        return cls(*soundfile.read(io.BytesIO(data)))

    @property
    def seconds(self):
        return len(self.sound) / self.rate_hz

    @property
    def pitch_hz(self):
        return np.abs(np.fft.rfft(self.sound)).argmax() / self.seconds

    def between(self, start_s, end_s):
        part = slice(round(start_s * self.rate_hz), round(end_s * self.rate_hz))
        return Recording(self.sound[part], self.rate_hz)

    def levels_db(self):
        starts = (np.arange(round(self.seconds / WINDOW_S)) * WINDOW_S * self.rate_hz).astype(int)
        powers = np.add.reduceat(self.sound**2, starts) / (WINDOW_S * self.rate_hz)
        return 10 * np.log10(powers + 1e-12)

    def spans_s(self, above_db=-65):
        """A row of start and end for each stretch of sound."""
        on = np.pad(self.levels_db() > above_db, 1)
        return np.flatnonzero(np.diff(on)).reshape(-1, 2) * WINDOW_S

    def signal_spans_s(self):
        return self._filtered("lowpass", 3000).spans_s()

    def whistle_spans_s(self):
        return self._filtered("highpass", 7500).spans_s(above_db=-30)

    def _filtered(self, kind, hz):
        sections = butter(8, hz, kind, fs=self.rate_hz, output="sos")
        return Recording(sosfiltfilt(sections, self.sound), self.rate_hz)


def lengths_s(spans):
    return spans[:, 1] - spans[:, 0]


def gaps_s(spans):
    return spans[1:, 0] - spans[:-1, 1]


def sine(seconds, hz=WHISTLE_HZ, rate_hz=22_050):
    return 0.5 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def saved(sound, rate_hz=22_050, format="WAV", subtype=None):
    stream = io.BytesIO()
    soundfile.write(stream, sound, rate_hz, subtype, format=format)
    return stream.getvalue()
