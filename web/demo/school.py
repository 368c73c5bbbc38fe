"""An invented school in the town's centre, with a voice alarm in three zones."""

from pathlib import Path

from control.feeds.sources import DAY_S, set_source
from control.fleet.importers import import_fleet, import_regions
from control.voice.sites import set_site

# Its floors lie on top of each other, so they have no outlines, and units name their zones.
REGIONS = """code,name,parent,geometry
school,Valley School,centre,
school-ground,Ground floor,school,
school-upper,Upper floor,school,
school-gym,Gym,school,
"""
UNITS = """name,lat,lon,site_zone
School: ground floor,36.60640,-84.20290,school-ground
School: upper floor,36.60655,-84.20265,school-upper
School: gym,36.60610,-84.20220,school-gym
"""
INPUTS = {
    "kitchen-smoke": ("detector", "school-ground"),
    "gym-button": ("call-point", "school-gym"),
}


def build_school(folder: Path, actor: str) -> None:
    regions, units = folder / "school-regions.csv", folder / "school-units.csv"
    regions.write_text(REGIONS, "utf-8")
    units.write_text(UNITS, "utf-8")
    import_regions(regions, actor=actor)
    import_fleet(units, simulated=True, actor=actor)
    links = {"school-ground": ["school-upper"]}
    set_site("school", actor=actor, links=links, confirm_s=120, widen_s=60)


def wire_detectors(actor: str) -> None:
    """At each start, since nothing stands behind them to send a heartbeat."""
    for name, (role, zone) in INPUTS.items():
        settings = {"role": role, "regions": [zone], "silence_s": 7 * DAY_S}
        set_source(name, "sensor", actor=actor, settings=settings)
