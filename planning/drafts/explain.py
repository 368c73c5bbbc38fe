"""The level at one place of a draft, term by term."""

import math
from typing import Any

import numpy as np

from planning.acoustics.path.trace import sum_db
from planning.acoustics.terms import POWER_TO_1M_DB
from planning.coverage.point import Tracer
from planning.drafts.draft import SILENT, Draft
from planning.drafts.records import to_grid
from planning.sirens import Siren

LOSSES = "divergence", "air", "ground", "foliage", "barrier"


def explain(draft: Draft, tracer: Tracer, lon: float, lat: float) -> dict[str, Any]:
    """A building is judged at the nearest open cell, where its people count."""
    study, grid = draft.study, draft.study.grid
    x_m, y_m = to_grid(grid.crs).transform(lon, lat)
    west_m, south_m, east_m, north_m = grid.bounds
    on_grid = west_m <= x_m < east_m and south_m < y_m <= north_m
    if not (on_grid and study.inside[grid.cells(x_m, y_m)]):
        return {"status": "outside"}
    row, column = map(int, study.nearest_outdoors[:, *grid.cells(x_m, y_m)])
    cell, (x_m, y_m) = (row, column), map(float, grid.centres(row, column))
    if not study.listening[cell]:
        return {"status": "outside" if study.surveyed[cell] else "no_data"}
    found = {
        "status": "covered" if draft.covered[cell] else "too_quiet",
        "at": grid.degrees(x_m, y_m),
        "noise_db": float(study.noise_db[cell]),
        "needed_db": float(study.needed_db[cell]),
        "heard": int(draft.heard[cell]),
    }
    ranked = sorted(((s.at(*cell), n) for n, s in enumerate(draft.sounds)), reverse=True)
    audible = [each for each in ranked if each[0][0] > SILENT]
    if not audible:
        return found | {"status": "inaudible"}
    # Where several must be heard, the quietest of them decides.
    (counted, level), n = audible[: study.settings.goal.redundancy][-1]
    siren = draft.sirens[n]
    terms, upwind = _terms(tracer, siren, x_m, y_m)
    terms["grid"] = level / 100 - siren.model.level_1m_db - sum(terms.values())
    margin_db = counted / 100 - float(study.needed_db[cell])
    return found | {
        "siren": siren.name,
        "distance_m": math.hypot(siren.site.x_m - x_m, siren.site.y_m - y_m),
        "source_db": siren.model.level_1m_db,
        "terms": terms,
        "upwind": upwind,
        "level_db": level / 100,
        "counted_db": counted / 100,
        "margin_db": max(margin_db, 0) if draft.covered[cell] else margin_db,
    }


def _terms(tracer: Tracer, siren: Siren, x_m: float, y_m: float) -> tuple[dict[str, float], bool]:
    """What each does to the level over all bands, taken in turn."""
    study = tracer.study
    # Right under the siren there is no direction to trace along.
    x_m += 0.01 * (math.hypot(siren.site.x_m - x_m, siren.site.y_m - y_m) < 0.01)
    source_db, bands = tracer.terms(siren, x_m, y_m, study.settings.weather)
    levels_db = np.array(source_db)
    before_db = sum_db(source_db) - POWER_TO_1M_DB
    terms = {"direction": before_db - siren.model.level_1m_db}
    for name in LOSSES:
        levels_db -= [getattr(band, f"{name}_db") for band in bands]
        terms[name], before_db = sum_db(levels_db) - before_db, sum_db(levels_db)
    return terms | {"correction": study.correction_db}, bands[0].upwind
