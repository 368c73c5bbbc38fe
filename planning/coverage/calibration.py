"""Field measurements of installed sirens, set against the prediction."""

from dataclasses import dataclass

import numpy as np

from planning.acoustics.speech import Verdict

FEWEST_TO_CORRECT = 5


@dataclass(frozen=True)
class Reading:
    name: str
    lon: float
    lat: float
    siren: str
    measured_db: float  # less the background, where that was given
    predicted_db: float


@dataclass(frozen=True)
class Calibration:
    weather: str
    readings: tuple[Reading, ...]
    speech: Verdict | None
    # The means of the levels noted beside the measurements of speech.
    speech_signal_db: float | None
    speech_noise_db: float | None

    @property
    def errors_db(self) -> list[float]:
        return [reading.measured_db - reading.predicted_db for reading in self.readings]

    @property
    def bias_db(self) -> float | None:
        """Positive where the sirens are louder than predicted."""
        return float(np.mean(self.errors_db)) if self.readings else None

    @property
    def spread_db(self) -> float | None:
        return float(np.std(self.errors_db, ddof=1)) if len(self.readings) > 1 else None
