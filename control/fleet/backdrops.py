"""The terrain and buildings of commissioned plans, as pictures for the console's map."""

import hashlib
import json
from pathlib import Path
from typing import Any

from django.conf import settings
from PIL import Image

FILE, FORMAT_VERSION = "base.png", 1


def folder() -> Path:
    return Path(settings.UVAHA_HOME) / "backdrops"


def store_backdrop(plan_directory: Path, plan: str) -> None:
    """It replaces that of an earlier plan of the same name. A plan may have none."""
    if _bounds(plan_directory / FILE):
        folder().mkdir(exist_ok=True)
        staged = folder() / f"{hashlib.sha256(plan.encode()).hexdigest()[:16]}.new"
        staged.write_bytes((plan_directory / FILE).read_bytes())
        staged.replace(staged.with_suffix(".png"))


def backdrops() -> list[dict[str, Any]]:
    found = ((path, _bounds(path)) for path in sorted(folder().glob("*.png")))
    return [
        {"name": path.stem, "version": int(path.stat().st_mtime), "bounds": bounds}
        for path, bounds in found
        if bounds
    ]


def _bounds(path: Path) -> list[list[float]] | None:
    try:
        with Image.open(path, formats=["PNG"]) as image:
            header = json.loads(image.info["uvaha"])
        bounds = [[float(lat), float(lon)] for lat, lon in header["bounds"]]
        return bounds if header["format_version"] == FORMAT_VERSION else None
    except (OSError, ValueError, KeyError, TypeError, Image.DecompressionBombError):
        return None
