"""`report.pdf`: the design report."""

import json
import re
import tempfile
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from planning.report.chapters import (
    closing,
    inputs,
    maps,
    noise,
    opening,
    outcome,
    radio,
    sirens,
    stages,
)
from planning.report.dossier import Dossier
from planning.report.wording import printable

CHAPTERS = (opening, inputs, noise, maps, stages, outcome, radio, closing, sirens)
LONG_WORD = re.compile(r"\S{24}(?=\S{4})")
SVG_KEYS = {"shapes", "legend"}


def write_report(dossier: Dossier, path: Path) -> None:
    words = dossier.words
    document = {
        "language": words.language,
        "name": dossier.summary["name"],
        "title": opening.title(dossier),
        "maker": f"Uvaha {version('uvaha')}",
        "page": words("common.page"),
        "figure": words("common.figure"),
        "blocks": [block for chapter in CHAPTERS for block in chapter.blocks(dossier)],
    }
    with tempfile.TemporaryDirectory(dir=path.parent) as name:
        folder = Path(name)
        for number, block in enumerate(document["blocks"]):
            if picture := block.get("picture"):
                picture["file"] = f"{number}.jpg"
                (folder / picture["file"]).write_bytes(picture.pop("jpeg"))
        (folder / "report.json").write_text(json.dumps(_fit(document)), encoding="utf-8")
        (folder / "report.typ").write_bytes((files(__package__) / "report.typ").read_bytes())
        # Tags for screen readers would double the time and the memory of a large report.
        path.write_bytes(typst.compile(folder / "report.typ", root=folder, pdf_tags=False))


def _fit(value: Any) -> Any:
    """Text that can be printed, with places to break a name too long for its column."""
    if isinstance(value, str):
        return LONG_WORD.sub("\\g<0>\u200b", " ".join(printable(value).splitlines()))
    if isinstance(value, dict):
        return {key: item if key in SVG_KEYS else _fit(item) for key, item in value.items()}
    return [_fit(item) for item in value] if isinstance(value, list | tuple) else value
