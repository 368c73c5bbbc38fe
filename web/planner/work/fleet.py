"""Changes to the fleet that need the GIS stack."""

from pathlib import Path

from control import ControlError
from control.fleet import importers
from control.fleet.importers.plans import plan_changes
from control.people import commissioning
from gis_data.options import ReadOptions
from gis_data.table import SIDE_FILES
from web.planner.background import without_folders
from web.planner.folders import PlanFolder, Row

Outcome = tuple[int, int, list[str]]  # those created, those updated, and warnings


def changes(folder: PlanFolder) -> list[Row]:
    return plan_changes(folder.results)


def commission(folder: PlanFolder, actor: str, simulated: bool) -> Outcome:
    done = commissioning.commission(folder.results, simulated=simulated, actor=actor)
    return _outcome(done, folder.path)


def retire(name: str, actor: str) -> None:
    commissioning.retire(name, actor=actor)


def import_regions(folder: Path, actor: str, crs: str) -> Outcome:
    options = ReadOptions(crs=crs or None)
    done = importers.import_regions(*_files(folder), actor=actor, options=options)
    done.warnings += [line.strip() for line in done.katottg.lines()] if done.katottg else []
    return _outcome(done, folder)


def import_sirens(folder: Path, actor: str, crs: str, simulated: bool) -> Outcome:
    if len(files := _files(folder)) > 1:
        raise ControlError("Send one list at a time.")
    options = ReadOptions(crs=crs or None)
    done = importers.import_fleet(files[0], simulated=simulated, actor=actor, options=options)
    return _outcome(done, folder)


def _files(folder: Path) -> list[Path]:
    every = sorted(folder.iterdir())
    return [path for path in every if path.suffix.lower() not in SIDE_FILES] or every[:1]


def _outcome(done: importers.Imported, folder: Path) -> Outcome:
    return done.created, done.updated, [without_folders(text, folder) for text in done.warnings]
