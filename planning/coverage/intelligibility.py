"""How well speech from the voice sirens is understood, with all of them speaking at once."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gis_data.blocks import best_in_blocks
from gis_data.grid import Raster
from planning.acoustics import speech
from planning.acoustics.bands import SOUND_SPEED_M_S
from planning.compiled import kernel
from planning.coverage.footprint import Cells, emitter_of, offsets_m, radiated_db
from planning.coverage.landscape import Landscape
from planning.sirens import Siren
from planning.study import Study
from planning.work import Work

MOST_LISTENERS = 150_000  # each holds 98 complex sums


def sti_map(study: Study, sirens: Sequence[Siren], work: Work) -> Raster | None:
    """None without a voice siren. A large study is sampled in blocks, where most people stand."""
    voices = [siren for siren in sirens if siren.model.voice]
    if not voices or not study.listening.any():
        return None
    side = math.ceil(math.sqrt(study.listening.sum() / MOST_LISTENERS))
    cells = best_in_blocks(np.where(study.listening, study.people, -np.inf), side)
    # The upwind shadow that hides a neighbour's echo is gone in still air, so both cases count.
    landscapes = [study.landscape]
    if study.landscape.weather == "adverse" and len(voices) > 1:
        landscapes.append(replace(study.landscape, weather="calm"))
    sti = np.min([_sti(study, land, voices, cells, work) for land in landscapes], axis=0)

    blocks = np.full([math.ceil(size / side) for size in study.grid.shape], np.nan, np.float32)
    blocks[cells[0] // side, cells[1] // side] = sti
    rows, columns = np.ogrid[: study.grid.shape[0], : study.grid.shape[1]]
    return np.where(study.listening, blocks[rows // side, columns // side], np.float32(np.nan))


def _sti(
    study: Study, land: Landscape, voices: list[Siren], cells: Cells, work: Work
) -> speech.Floats:
    count = len(cells[0])
    intensity = np.zeros((count, len(speech.BANDS)), np.float32)
    modulated = np.zeros((count, len(speech.MODULATIONS_HZ), len(speech.BANDS)), np.complex64)
    arrive = partial(_arrival, study, land, cells)
    for near, arriving, phases in work.map(f"Speech, {land.weather}", arrive, voices, len(voices)):
        intensity[near] += arriving
        _add_modulations(modulated, near, arriving, phases)
    noise = 10 ** ((study.noise_db[cells][:, None] + speech.TRAFFIC_DB) / 10)
    scale = speech.audible_share(intensity, noise) / np.maximum(intensity, 1e-12)
    transfer = np.abs(modulated).swapaxes(0, 1) * scale.astype(np.float32)
    return speech.sti(speech.band_indices(transfer))


def _arrival(
    study: Study, land: Landscape, cells: Cells, siren: Siren
) -> tuple[NDArray[np.intp], Raster, NDArray[np.complex64]]:
    """The listeners in range, the speech that reaches them by octave, and its delay as phases."""
    loss = land.loss(replace(emitter_of(siren), spectrum=speech.SPEECH), by_band=True)
    distance_m = np.hypot(*offsets_m(study, siren, cells))
    near = np.flatnonzero(distance_m < land.range_m - land.grid.cell_m)
    rows, columns = cells[0][near], cells[1][near]
    gain = loss.gain[:, rows - loss.window[0].start, columns - loss.window[1].start].T
    level_db = radiated_db(study, siren, (rows, columns)) - siren.model.speech_below_db
    unweighted_db = level_db[:, None] + study.correction_db - speech.A_WEIGHTS_DB
    turns = np.outer(distance_m[near] / SOUND_SPEED_M_S, speech.MODULATIONS_HZ)
    angle = (math.tau * turns).astype(np.float32)
    arriving = (gain * 10 ** (unweighted_db / 10)).astype(np.float32, order="C")
    return near, arriving, (np.cos(angle) + 1j * np.sin(angle)).astype(np.complex64)


@kernel
def _add_modulations(
    modulated: NDArray[np.complex64],
    near: NDArray[np.intp],
    arriving: Raster,
    phases: NDArray[np.complex64],
) -> None:
    for n in range(len(near)):
        for modulation in range(phases.shape[1]):
            for band in range(arriving.shape[1]):
                modulated[near[n], modulation, band] += arriving[n, band] * phases[n, modulation]
