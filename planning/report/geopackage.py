"""`plan.gpkg`: the sirens, their footprints, the gaps and the places that matter, for a GIS."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from gis_data.formats import WGS84
from gis_data.polygons import outlines
from planning.coverage.footprint import Footprint
from planning.coverage.radii import SECTORS
from planning.plans import Plan
from planning.report.dossier import Dossier, Row

# Stated, since a GIS takes a column that happens to be empty for text.
WHOLE = {"number", "build_order", "radio_sf", "orders_an_hour"}
REAL = {
    *("bearing_deg", "safe_height_m", "people", "people_added", "cost", "site_cost", "area_km2"),
    *("radio_margin_db", "backup_margin_db", "radio_start_s"),
    *("radius_m", "margin_db", *(f"radius_{sector.lower()}_m" for sector in SECTORS)),
}


def write_geopackage(dossier: Dossier, path: Path) -> None:
    plan, summary, crs = dossier.plan, dossier.summary, dossier.plan.study.grid.crs

    def write(name: str, rows: list[Row], shapes: Sequence[shapely.Geometry], kind: str) -> None:
        frame = gpd.GeoDataFrame(rows, geometry=list(shapes), crs=crs)
        types = {key: "Int64" if key in WHOLE else float for key in frame if key in WHOLE | REAL}
        # Older GDAL, which many a QGIS still has, warns about anything after version 1.3.
        frame.astype(types).to_file(
            path, layer=name, geometry_type=kind, promote_to_multi=kind != "Point", VERSION="1.3"
        )

    points = [shapely.Point(siren.site.x_m, siren.site.y_m) for siren in plan.sirens]
    write("sirens", dossier.sirens, points, "Point")
    keys = ("number", "name", "people", "radius_m")
    zones = [_zone(plan, footprint) for footprint in plan.coverage.footprints]
    write(
        "footprints", [{k: row[k] for k in keys} for row in dossier.sirens], zones, "MultiPolygon"
    )
    gaps = [{"people": round(gap.people, 1), "area_km2": gap.area_km2} for gap in dossier.gaps]
    write("gaps", gaps, [gap.shape for gap in dossier.gaps], "MultiPolygon")
    write("area", [{"name": summary["name"]}], [plan.study.area], "MultiPolygon")
    listed = {key: summary[key] for key in ("places", "left_out")}
    listed["gateways"] = summary["radio"] and summary["radio"]["gateways"]
    for name, rows in (listed | {"measure_next": summary["noise"]["measure_next"]}).items():
        if rows:
            spots = gpd.GeoSeries(shapely.points([(r["lon"], r["lat"]) for r in rows]), crs=WGS84)
            write(name, rows, spots.to_crs(crs), "Point")


def _zone(plan: Plan, footprint: Footprint) -> shapely.Geometry:
    """A building belongs to the footprint where its nearest outdoor cell does."""
    if not footprint.covered.any():
        return shapely.MultiPolygon()
    rows, columns = (
        np.clip(nearest[footprint.window] - part.start, -1, part.stop - part.start) + 1
        for nearest, part in zip(plan.study.nearest_outdoors, footprint.window, strict=True)
    )
    filled = np.pad(footprint.covered, 1)[rows, columns]
    return shapely.multipolygons(outlines(filled, plan.study.grid.crop(footprint.window)))
