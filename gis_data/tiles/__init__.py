"""Raster files as tiles of values, each with its place on the map."""

from gis_data.tiles.finding import is_raster, open_tiles
from gis_data.tiles.tile import Tile

__all__ = ["Tile", "is_raster", "open_tiles"]
