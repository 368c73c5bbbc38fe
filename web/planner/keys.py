"""A study's layers as the pages name them, and putting files into them."""

from web.pages.words import later
from web.planner.folders import Row

LAYERS = {
    "area": later("The area to warn"),
    "terrain": later("Terrain"),
    "buildings": later("Buildings"),
    "population": later("People"),
    "noise": later("Noise by day"),
    "sirens": later("Installed sirens"),
    "sites": later("Sites for new sirens"),
    "places": later("Places that must be covered"),
    "regions": later("Regions that each need a share"),
    "exclude": later("Land where no siren may stand"),
    "forest": later("Woods"),
    "ground": later("Hard and soft ground"),
    "night_noise": later("Noise by night"),
    "hearing": later("Zones for the hard of hearing"),
    "measurements": later("Measured signal levels"),
    "gateways": later("Installed gateways"),
}
# The key that names the column of a layer's values.
COLUMN_KEYS = {
    "terrain": "height",
    "buildings": "height",
    "population": "count",
    "noise": "level",
    "night_noise": "level",
    "measurements": "level",
    "ground": "factor",
}
READING_KEYS = "layer", "crs", "encoding", "x", "y", "unit", "where", "positions"


def use_as(settings: Row, name: str, key: str) -> None:
    layer = settings.setdefault(key, {})
    layer["path"] = list(dict.fromkeys([*layer.get("path", []), name]))
    layer.pop("total", None)  # people are either counted in a file, or given as one number


def leave_out(settings: Row, name: str, key: str) -> None:
    """With the last file goes what was said of reading it."""
    layer = settings.get(key, {})
    layer["path"] = [each for each in layer.get("path", []) if each != name]
    if not layer["path"]:
        for each in ("path", COLUMN_KEYS.get(key), *READING_KEYS):
            layer.pop(each, None)
    if not layer:
        settings.pop(key, None)
