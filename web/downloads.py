"""Where a study's terrain and buildings are downloaded from, and kept."""

import os
from collections.abc import Callable

from gis_data.download.fetch import Downloader
from planning.starter import Services
from web.home import home


def services(say: Callable[[str], None]) -> Services:
    return Services(
        Downloader(home() / "downloads", say),
        terrain_url=os.environ.get("UVAHA_TERRAIN_URL"),
        overpass_url=os.environ.get("UVAHA_OVERPASS_URL"),
    )
