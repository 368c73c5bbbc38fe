"""A plan in figures: `summary.json` and `sirens.geojson`."""

from typing import Any

from gis_data.grid import Mask
from planning.plans import Plan

FORMAT_VERSION = 1


def summarise(plan: Plan) -> dict[str, Any]:
    study, settings = plan.study, plan.study.settings
    return {
        "format_version": FORMAT_VERSION,
        "name": settings.name,
        "weather": settings.weather,
        "cell_m": settings.cell_m,
        "sirens": len(plan.sirens),
        "new_sirens": sum(not siren.existing for siren in plan.sirens),
        "cost": plan.cost,
        "lower_bound": plan.lower_bound,
        "goal_met": plan.goal_met,
        "people": round(plan.people, 1),
        "people_covered": round(plan.people_covered, 1),
        "people_outside": study.people_outside,
        "area_km2": _km2(plan, study.inside),
        "area_covered_km2": _km2(plan, plan.covered_land),
        "assumptions": [*study.notes.assumptions, *plan.assumptions],
        "warnings": [*study.notes.warnings, *plan.warnings],
    }


def _km2(plan: Plan, cells: Mask) -> float:
    return round(int(cells.sum()) * plan.study.grid.cell_km2, 4)


def siren_features(plan: Plan) -> dict[str, Any]:
    features = []
    for footprint in plan.coverage.footprints:
        siren = footprint.siren
        position = plan.study.grid.degrees(siren.site.x_m, siren.site.y_m)
        properties = {
            "name": siren.name,
            "model": siren.model.name,
            "existing": siren.existing,
            "height_m": siren.height_m,
            "radius_m": round(footprint.radius_m, 1),
            "dsns_radius_m": round(footprint.dsns_radius_m, 1),
            "people": round(footprint.people, 1),
            "cost": siren.cost,
        }
        geometry = {"type": "Point", "coordinates": position}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return {"type": "FeatureCollection", "features": features}
