"""What each kind of job does."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import shapely
from django.db import transaction

import planning
from control import ControlError
from gis_data.download import copernicus, overpass
from gis_data.formats import WGS84
from gis_data.vector import read_vector
from planning.drafts.naming import Namer
from planning.drafts.records import Record, record_of, sirens_of
from planning.planner import choose, evaluate
from planning.starter import extent, fetch_extract, fetch_terrain
from planning.study import Study
from planning.study_file import read_study_file
from planning.work import Progress, Work
from web.downloads import services
from web.planner.folders import link, link_tree
from web.planner.jobs import known_names, settle
from web.planner.models import Job, Plan
from web.planner.work.layers import adopt_extract


def optimise(job: Job, progress: Progress) -> None:
    folder, work, study = job.folder, Work(progress=progress), _load(job, progress)
    records = [Record(**row) for row in folder.state()["sirens"]]
    if folder.get("given")["from_plan"]:
        study = _around(study, records)
    chosen, search, assumptions = choose(study, work)
    namer = Namer(study, known_names(job.study))
    names = namer.named(chosen)
    sirens = list(names.values())
    plan = replace(evaluate(study, sirens, work), search=search, assumptions=assumptions)
    progress("Writing", 0, 0)
    summary = planning.write_results(plan, folder.results)

    spare = dict.fromkeys(s for stage in search.stages for s in stage if s not in names)
    names |= namer.named(spare)
    pins = {record.name: record for record in records if record.pinned}
    rows = [(pins.get(s.name) or record_of(study, s)).model_dump() for s in names.values()]
    numbers = {siren: n for n, siren in enumerate(names)}
    points = [
        point | {"chosen": sorted(numbers[siren] for siren in stage)}
        for point, stage in zip(summary["cost_curve"], search.stages, strict=True)
    ]
    folder.put("curve", {"sirens": rows, "points": points, "lower_bound": plan.lower_bound})
    keys = "people", "people_covered", "area_km2", "area_covered_km2", "cost", "sirens"
    folder.restart(rows[: len(sirens)], {key: summary[key] for key in keys})
    folder.note_results(rows[: len(sirens)])
    with _finishing(job):
        job.plan = Plan(study=job.study, name=job.name, made_by=job.made_by)
        settle(job.plan, folder)


def results(job: Job, progress: Progress) -> None:
    rows, study = job.folder.state()["sirens"], _load(job, progress)
    sirens = sirens_of(study, [Record(**row) for row in rows])
    installed = [record_of(study, siren).model_dump() for siren in study.sirens]
    by_hand = [row | {"pinned": False} for row in rows] != installed
    plan = replace(evaluate(study, sirens, Work(progress=progress)), by_hand=by_hand)
    progress("Writing", 0, 0)
    planning.write_results(plan, job.folder.results)
    if target := job.plan and job.plan.folder:
        with target.lock():
            target.note_results(None)
            link_tree(job.folder.results, target.results)
            target.note_results(rows)
    with _finishing(job):
        job.remark = ""


def download(job: Job, progress: Progress) -> None:
    settings, warnings = read_study_file(job.folder.study.file), list[str]()
    frames = (read_vector(path, settings.area.options("area")) for path in settings.area.paths)
    outline = shapely.union_all([frame.to_crs(WGS84).make_valid().union_all() for frame in frames])
    cell_m, bounds = extent.choose_cell_m(outline), extent.download_bounds(outline)
    sources = services(lambda text: progress(text, 0, 0))
    query = "" if settings.buildings.paths else overpass.query(bounds)
    wanted = [] if settings.terrain.paths else copernicus.tiles_over(bounds)
    files = fetch_terrain(wanted, outline, sources, warnings) if wanted else {}
    tiles = list(files)
    if query:
        files[overpass.NAME] = fetch_extract(query, sources)
    folder = job.study.folder
    with folder.editing() as given:
        for name, path in files.items():
            (folder.path / name).unlink(missing_ok=True)
            link(path, folder.path / name)
        given["cell_m"] = max(settings.cell_m, cell_m)
        if tiles:
            given["terrain"] = {"path": tiles}
            given["credits"] = list(dict.fromkeys([*given.get("credits", []), *copernicus.CREDITS]))
        if query:
            adopt_extract(given, folder.path / overpass.NAME)
    with _finishing(job):
        job.remark = "\n".join(warnings)


def _load(job: Job, progress: Progress) -> Study:
    progress("Reading", 0, 0)
    study = planning.load_study(job.folder.study.file)
    return replace(study, settings=study.settings.model_copy(update={"language": job.language}))


def _around(study: Study, records: list[Record]) -> Study:
    """Pinned sirens stay as they are, installed ones as they stand, and the rest are let go."""
    loose = [record for record in records if record.existing and not record.pinned]
    installed = sirens_of(study, [r.model_copy(update={"model": r.installed_model}) for r in loose])
    pinned = tuple(sirens_of(study, [record for record in records if record.pinned]))
    return replace(study, sirens=tuple(installed), demands=replace(study.demands, pinned=pinned))


@contextmanager
def _finishing(job: Job) -> Iterator[None]:
    with transaction.atomic():
        if not Job.objects.filter(pk=job.pk, state=Job.State.RUNNING).exists():
            raise ControlError("It was cancelled.")
        yield
        job.state = Job.State.DONE
        job.save()
