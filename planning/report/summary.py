"""A plan in figures: `summary.json` and `sirens.geojson`."""

from dataclasses import asdict
from typing import Any

from gis_data.grid import Mask
from planning.plans import Plan
from planning.report import design, findings, radio

FORMAT_VERSION = 1


def summarise(plan: Plan) -> dict[str, Any]:
    study, settings = plan.study, plan.study.settings
    flags, missed, goal = findings.flags(plan), design.left_out(plan), settings.goal
    kept = {siren.name for siren in plan.sirens}
    curve = plan.search.curve if plan.search else []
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
        "goal": plan.search
        and {"kind": goal.kind, "value": goal.value, "redundancy": goal.redundancy},
        "search": design.search(plan),
        "retired": [siren.name for siren in study.sirens if siren.name not in kept],
        "places": design.places(plan),
        "regions": design.regions(plan),
        "left_out": missed,
        "resilience": design.resilience(plan),
        "cost_curve": [{"cost": c, "sirens": n, "people": round(p, 1)} for c, n, p in curve],
        "cases": findings.cases(plan),
        "noise": findings.noise(plan),
        "flags": flags,
        "speech": findings.speech(plan),
        "measurements": findings.measurements(plan),
        "radio": radio.summary(plan),
        "credits": list(settings.credits),
        "assumptions": [*study.notes.assumptions, *plan.assumptions],
        "warnings": [
            *study.notes.warnings,
            *design.warnings(plan, missed),
            *findings.warnings(plan, flags),
            *radio.warnings(plan),
        ],
    }


def _km2(plan: Plan, cells: Mask) -> float:
    return round(int(cells.sum()) * plan.study.grid.cell_km2, 4)


def siren_properties(plan: Plan) -> list[dict[str, Any]]:
    loud = {flag.siren: flag for flag in plan.too_loud}
    rows = []
    for footprint, role in zip(plan.coverage.footprints, design.roles(plan), strict=True):
        siren, model = footprint.siren, footprint.siren.model
        flag = loud.get(siren.name)
        sectors = footprint.sector_radii_m.items()
        rows.append(
            {
                "name": siren.name,
                "model": model.name,
                "existing": siren.existing,
                "height_m": siren.height_m,
                "bearing_deg": siren.bearing_deg if model.pattern == "directional" else None,
                "voice": model.voice,
                "battery": model.battery,
                "action": siren.action,
                "cost": siren.cost,
                "site_cost": siren.site.cost,
                **asdict(role),
                "people": round(footprint.people, 1),
                "radius_m": round(footprint.radius_m, 1),
                "dsns_radius_m": round(footprint.dsns_radius_m, 1),
                **{f"radius_{name.lower()}_m": m and round(m, 1) for name, m in sectors},
                "edge_noise_db": round(footprint.edge_noise_db, 1),
                "edge_needed_db": round(footprint.edge_needed_db, 1),
                "too_loud": flag is not None,
                "safe_height_m": flag.mast_height_m if flag else None,
            }
        )
    return [row | link for row, link in zip(rows, radio.siren_rows(plan), strict=True)]


def siren_features(sirens: list[dict[str, Any]]) -> dict[str, Any]:
    """Takes a dossier's sirens."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": (row["lon"], row["lat"])},
            "properties": {k: v for k, v in row.items() if k not in ("number", "lon", "lat")},
        }
        for row in sirens
    ]
    return {"type": "FeatureCollection", "features": features}
