"""Files in, arrays on one grid out."""

from gis_data.errors import InputError

__all__ = ["InputError"]
