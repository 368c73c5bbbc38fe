"""Writing a plan's folder."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.raster import write_raster
from planning.acoustics import speech
from planning.audiences import write_audiences
from planning.plans import Plan
from planning.report.dossier import Dossier
from planning.report.geopackage import write_geopackage
from planning.report.kml import write_kml
from planning.report.layers import Status, status_of
from planning.report.map import write_base, write_map
from planning.report.pdf import write_report
from planning.report.summary import siren_features, summarise
from planning.report.workbook import write_workbook

OPTIONAL_FILES = ("sti.tif", "cis.tif")  # an earlier plan's must not pass for this one's


def write_results(plan: Plan, folder: str | os.PathLike[str]) -> dict[str, Any]:
    """Write the plan's files and return its summary. Older results stay until all are ready."""
    folder = Path(folder)
    summary = summarise(plan)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
            _write_files(plan, summary, Path(staging))
            for name in OPTIONAL_FILES:
                (folder / name).unlink(missing_ok=True)
            for path in Path(staging).iterdir():
                path.replace(folder / path.name)
    except OSError as error:
        raise InputError(f"{folder}: the results cannot be written ({error})") from None
    return summary


def _write_files(plan: Plan, summary: dict[str, Any], folder: Path) -> None:
    grid, dossier = plan.study.grid, Dossier.of(plan, summary)
    area = gpd.GeoSeries([plan.study.area], crs=grid.crs).segmentize(500).to_crs(WGS84)
    outline = gpd.GeoDataFrame({"name": [summary["name"]]}, geometry=shapely.orient_polygons(area))
    documents = {
        "summary.json": summary,
        "sirens.geojson": siren_features(dossier.sirens),
        "area.geojson": outline.to_geo_dict(drop_id=True),
    }
    for name, document in documents.items():
        text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
        (folder / name).write_text(text + "\n", encoding="utf-8")
    _write_rasters(plan, folder)
    write_audiences(plan.study, plan.coverage.footprints, folder / "audiences.npz")
    write_geopackage(dossier, folder / "plan.gpkg")
    write_map(dossier, area[0], folder / "map.html")
    write_base(plan.study, folder / "base.png")
    write_kml(dossier, area[0], folder / "plan.kml")
    write_workbook(dossier, folder / "plan.xlsx")
    write_report(dossier, folder / "report.pdf")


def _write_rasters(plan: Plan, folder: Path) -> None:
    grid, coverage = plan.study.grid, plan.coverage
    write_raster(folder / "level.tif", np.round(coverage.level_db, 2), grid, "level, dBA")
    # Rounding down keeps a cell that just fails from reading as 0 dB, which is covered.
    write_raster(
        folder / "margin.tif", np.floor(coverage.margin_db * 100) / 100, grid, "margin, dB"
    )
    key = "; ".join(f"{status.value} {status.name.lower().replace('_', ' ')}" for status in Status)
    write_raster(folder / "status.tif", status_of(plan), grid, key)
    if plan.sti is not None:
        write_raster(folder / "sti.tif", np.round(plan.sti, 3), grid, "STI")
        write_raster(folder / "cis.tif", np.round(speech.cis(plan.sti), 3), grid, "CIS")
