"""The parts of a summary that say more than who is covered."""

import math
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from gis_data.blocks import busiest
from gis_data.notes import Note
from planning.acoustics.speech import LEAST_CIS, cis
from planning.coverage.flags import VISUAL_ABOVE_DB, noisy_places
from planning.plans import Plan
from planning.report.readings import noise_source
from planning.study_file import Listeners

Row = dict[str, Any]

PLACES_TO_MEASURE = 10
DOUBT_DB = 10  # an assumed noise level may well be wrong by this much


def cases(plan: Plan) -> list[Row]:
    """People covered by day and night, outdoors and indoors, as far as the study describes them."""
    study, rows = plan.study, []
    for period in study.noise:
        for listeners in get_args(Listeners):
            if listeners == "outdoors" or study.settings.criteria.indoor_loss_db is not None:
                covered = plan.coverage.counted_db >= study.needed_in_db(period, listeners)
                people = round(plan.people_in(covered), 1)
                rows.append({"period": period, "listeners": listeners, "people_covered": people})
    return rows


def noise(plan: Plan) -> Row:
    """How much rests on measurement, and where more of it would settle most people's verdict."""
    study, period = plan.study, plan.study.settings.criteria.period
    measured = study.noise[period].measured
    source = noise_source(study)
    # Only where unmeasured people are, since a whole grid of each step would fill the memory.
    asked = (study.people > 0) & ~measured
    doubt = np.nan_to_num(np.exp(-np.abs(plan.coverage.margin_db[asked]) / DOUBT_DB))
    weights = np.zeros_like(study.people)
    weights[asked] = study.people[asked] * doubt
    # The square that fits inside a reading's reach.
    reach = max(1, int(source.within_m / math.sqrt(2) / study.grid.cell_m))
    places = []
    for row, column, _ in busiest(weights, reach, PLACES_TO_MEASURE):
        x_m, y_m = map(float, study.grid.centres(row, column))
        lon, lat = study.grid.degrees(x_m, y_m)
        near = study.grid.around(x_m, y_m, reach * study.grid.cell_m)
        people = float(study.people[near][asked[near]].sum())
        margin_db = round(float(plan.coverage.margin_db[row, column]), 1)
        places.append({"lon": lon, "lat": lat, "people": round(people), "margin_db": margin_db})
    share = round(plan.people_in(measured) / plan.people, 4)
    return {"share_measured": share, "measure_next": places}


def flags(plan: Plan) -> list[Row]:
    rows = [{"kind": "too_loud", **asdict(flag)} for flag in plan.too_loud]
    rows += [{"kind": "visual_signal", **asdict(place)} for place in noisy_places(plan.study)]
    for zone in plan.study.hearing_zones:
        cells = plan.study.grid.mask(zone.shape)
        rows.append(
            {
                "kind": "impaired_hearing",
                "name": zone.name,
                "extra_db": zone.extra_db,
                "visual": zone.visual,
                "people": round(plan.people_in(cells), 1),
                "people_covered": round(plan.people_in(cells & plan.coverage.covered), 1),
            }
        )
    return rows


def speech(plan: Plan) -> Row | None:
    if plan.sti is None:
        return None
    scale = cis(plan.sti)
    people = np.where(plan.study.listening, plan.study.people, 0)
    return {
        "least_cis": LEAST_CIS,
        "people_intelligible": round(plan.people_in(scale >= LEAST_CIS), 1),
        "people_covered_unintelligible": round(
            plan.people_in((scale < LEAST_CIS) & plan.coverage.covered), 1
        ),
        "mean_cis": round(float(np.nansum(scale * people) / plan.people), 3),
    }


def measurements(plan: Plan) -> Row | None:
    calibration = plan.study.calibration
    if calibration is None:
        return None
    levels = {"signal_db": calibration.speech_signal_db, "noise_db": calibration.speech_noise_db}
    return {
        "weather": calibration.weather,
        "bias_db": calibration.bias_db and round(calibration.bias_db, 2),
        "spread_db": calibration.spread_db and round(calibration.spread_db, 2),
        "correction_db": round(plan.study.correction_db, 2),
        "readings": [asdict(reading) for reading in calibration.readings],
        "speech": calibration.speech and asdict(calibration.speech) | levels,
    }


def warnings(plan: Plan, flags: list[Row]) -> list[str]:
    found: list[str] = [_loudest(plan)] if plan.too_loud else []
    if places := sum(flag["kind"] == "visual_signal" for flag in flags):
        found.append(
            Note.of(
                "Places with noise above {level_db} dB need a visual signal: {count}.",
                level_db=VISUAL_ABOVE_DB,
                count=places,
            )
        )
    for zone in (flag for flag in flags if flag["kind"] == "impaired_hearing"):
        if zone["visual"]:
            found.append(
                Note.of(
                    "{name} needs a visual signal, for people with impaired hearing.",
                    name=zone["name"],
                )
            )
        if short := round(zone["people"] - zone["people_covered"]):
            found.append(
                Note.of(
                    "{name}: {count:,} people lack the margin for impaired hearing.",
                    name=zone["name"],
                    count=short,
                )
            )
    return found


def _loudest(plan: Plan) -> Note:
    worst = max(plan.too_loud, key=lambda flag: flag.level_db)
    return Note.of(
        "{count} of {total} sirens exceed {max_db:g} dB near them. The loudest, {name}, "
        "gives {level_db:g} dB, which a mast of {mast_m} m would cure."
        if worst.mast_height_m
        else "{count} of {total} sirens exceed {max_db:g} dB near them. The loudest, {name}, "
        "gives {level_db:g} dB, which no mast would cure.",
        count=len(plan.too_loud),
        total=len(plan.sirens),
        max_db=plan.study.settings.criteria.max_db,
        name=worst.siren,
        level_db=worst.level_db,
        mast_m=worst.mast_height_m,
    )
