"""The studies that the desk has open."""

import gc
from collections.abc import Sequence
from functools import lru_cache

import planning
from gis_data.grid import Bounds, Raster
from planning.coverage.point import Tracer
from planning.drafts.draft import Draft, Drafter
from planning.drafts.pictures import Painter
from planning.drafts.records import Record, models_of, sirens_of
from planning.drafts.viewport import Viewport
from planning.radio.area import margin_map_db
from planning.radio.network import RadioPlan, plan_radio
from web.planner.folders import Row, StudyFolder

MOST_OPEN = 2  # so that plans of two versions of a study can be compared


class Bench:
    def __init__(self, folder: StudyFolder) -> None:
        self.study = planning.load_study(folder.file)
        self.drafter, self.tracer = Drafter(self.study), Tracer(self.study)
        self.painter = Painter(self.drafter)
        self._drafts = lru_cache(maxsize=2)(self._draft)
        self.viewport = lru_cache(maxsize=2)(self._viewport)
        self.radio = lru_cache(maxsize=2)(self._radio)
        self._radio_db = lru_cache(maxsize=2)(self._margins_db)

    def draft(self, rows: Sequence[Row]) -> Draft:
        return self._drafts(tuple(Record(**row) for row in rows))

    def radio_db(self, draft: Draft) -> Raster | None:
        radio = self.radio(draft)
        gateways = [load.gateway for load in radio.loads] if radio else self.study.gateways
        return self._radio_db(*((g.x_m, g.y_m, g.height_m) for g in gateways)) if gateways else None

    def _draft(self, records: tuple[Record, ...]) -> Draft:
        return self.drafter.draft(sirens_of(self.study, records))

    def _viewport(self, box: Bounds, width: int, height: int) -> Viewport:
        return Viewport(self.study.grid, box, width, height)

    def _radio(self, draft: Draft) -> RadioPlan | None:
        return plan_radio(self.study, draft.sirens)

    def _margins_db(self, *masts: tuple[float, float, float]) -> Raster:
        lowest_m = min(model.height_m for model in models_of(self.study).values())
        return margin_map_db(self.study, masts, lowest_m)


_open: dict[str, Bench] = {}


def bench_of(folder: StudyFolder) -> Bench:
    signature = folder.signature()
    if (bench := _open.pop(signature, None)) is None:
        for old in list(_open)[: len(_open) - MOST_OPEN + 1]:
            del _open[old]
        gc.collect()  # a bench's caches refer back to it
        bench = Bench(folder)
    _open[signature] = bench
    return bench
