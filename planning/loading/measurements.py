"""Reading field measurements, and predicting each of them."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gis_data.errors import InputError
from gis_data.layer import Layer
from gis_data.notes import Note
from planning.acoustics import speech
from planning.coverage.calibration import FEWEST_TO_CORRECT, Calibration, Reading
from planning.coverage.point import Tracer
from planning.loading.quantities import MEASURED
from planning.schema import suggest
from planning.sirens import Siren
from planning.study import Study

MOST_READINGS = 5000
CONTENDERS = 4  # where a reading names no siren, the loudest of this many nearest is taken
LEAST_ABOVE_NOISE_DB = 3


def calibrate(study: Study, layer: Layer) -> Study:
    source, notes = study.settings.measurements, study.notes
    if len(layer.rows) > MOST_READINGS:
        raise InputError(f"{layer.name}: more than the limit of {MOST_READINGS:,} measurements")
    level_db = layer.numbers(source.level, *MEASURED)
    noise_db = layer.numbers(None, ("noise",), 0, 140, "dB")
    cis = layer.numbers(None, ("cis",), 0, 1)
    cis = np.where(np.isnan(cis), speech.cis(layer.numbers(None, ("sti",), 0, 1)), cis)
    if np.isnan(level_db).all() and np.isnan(cis).all():
        raise InputError(f"{layer.name}: no measurements; it needs a column level, cis or sti")

    spoken = ~np.isnan(cis)
    if spoken.sum() == 1:
        notes.warnings.append(
            Note.of("{file}: one value of CIS is too few for a verdict.", file=layer.name)
        )
    calibration = Calibration(
        weather=source.weather,
        # The level beside a CIS value is that of speech, not of the signal.
        readings=tuple(_readings(study, layer, np.where(spoken, np.nan, level_db), noise_db)),
        speech=speech.judge(cis[spoken].tolist()) if spoken.sum() > 1 else None,
        speech_signal_db=_mean(level_db[spoken]),
        speech_noise_db=_mean(noise_db[spoken]),
    )
    if not source.correct:
        return replace(study, calibration=calibration)
    if calibration.bias_db is None or len(calibration.readings) < FEWEST_TO_CORRECT:
        raise InputError(
            f"{layer.name}: a correction needs {FEWEST_TO_CORRECT} usable levels or more, "
            f"and there are {len(calibration.readings)}"
        )
    notes.assumptions.append(
        Note.of(
            "Predicted levels are corrected by {bias_db:+.1f} dB, the mean error at "
            "{count} field measurements.",
            bias_db=calibration.bias_db,
            count=len(calibration.readings),
        )
    )
    return replace(study, calibration=calibration, correction_db=calibration.bias_db)


def _mean(values: NDArray[np.float64]) -> float | None:
    return None if np.isnan(values).all() else round(float(np.nanmean(values)), 1)


def _readings(
    study: Study, layer: Layer, level_db: NDArray[np.float64], noise_db: NDArray[np.float64]
) -> list[Reading]:
    tracer, weather = Tracer(study), study.settings.measurements.weather
    siren_names = layer.texts("siren")
    west, south, east, north = study.grid.bounds
    readings = []
    for n in np.flatnonzero(~np.isnan(level_db)).tolist():
        x_m, y_m = layer.points[n].tolist()
        sirens = _contenders(study, siren_names[n], x_m, y_m, layer.rows[n])
        measured_db, left_out = float(level_db[n]), None
        if not (sirens and west <= x_m <= east and south <= y_m <= north):
            left_out = Note.of(
                "{row} is left out: it is outside the area, or out of the sirens' range.",
                row=layer.short_rows[n],
            )
        elif measured_db < noise_db[n] + LEAST_ABOVE_NOISE_DB:
            left_out = Note.of(
                "{row} is left out: it is less than {least_db} dB above the background.",
                row=layer.short_rows[n],
                least_db=LEAST_ABOVE_NOISE_DB,
            )
        if left_out:
            study.notes.warnings.append(left_out)
            continue
        if not np.isnan(noise_db[n]):
            measured_db += 10 * math.log10(1 - 10 ** ((noise_db[n] - measured_db) / 10))
        predicted_db, siren = max((tracer.level_db(s, x_m, y_m, weather), s.name) for s in sirens)
        name = layer.labels[n]
        position = study.grid.degrees(x_m, y_m)
        readings.append(
            Reading(name, *position, siren, round(measured_db, 2), round(predicted_db, 2))
        )
    return readings


def _contenders(study: Study, name: str, x_m: float, y_m: float, row: str) -> list[Siren]:
    if not study.sirens:
        raise InputError(f"{row}: a measured level needs the study's installed `sirens`")
    sirens = [siren for siren in study.sirens if name.casefold() in ("", siren.name.casefold())]
    if not sirens:
        choices = suggest(name, [siren.name for siren in study.sirens][:1000])
        raise InputError(f"{row}: no siren is named '{name}'; {choices:.200}")

    def distance_m(siren: Siren) -> float:
        return math.hypot(siren.site.x_m - x_m, siren.site.y_m - y_m) + 1

    sirens = [siren for siren in sirens if distance_m(siren) <= study.landscape.range_m]
    sirens.sort(key=lambda siren: 20 * math.log10(distance_m(siren)) - siren.model.level_1m_db)
    return sirens[:CONTENDERS]
