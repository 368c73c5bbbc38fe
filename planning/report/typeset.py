"""Blocks in, a PDF out."""

import json
import re
import tempfile
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from planning.report.blocks import Block
from planning.report.wording import Wording, printable

LONG_WORD = re.compile(r"\S{24}(?=\S{4})")
SVG_KEYS = {"shapes", "legend"}


def typeset(name: str, title: str, blocks: list[Block], language: str, path: Path) -> None:
    words = Wording(language)
    document = {
        "language": language,
        "name": name,
        "title": title,
        "maker": f"Uvaha {version('uvaha')}",
        "page": words("common.page"),
        "figure": words("common.figure"),
        "blocks": blocks,
    }
    with tempfile.TemporaryDirectory(dir=path.parent) as staging:
        folder = Path(staging)
        for number, block in enumerate(blocks):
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
