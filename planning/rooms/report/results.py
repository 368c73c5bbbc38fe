"""Writing a design's folder."""

import json
import tempfile
from pathlib import Path

from gis_data.errors import InputError
from planning.report.typeset import typeset
from planning.rooms.design import Design
from planning.rooms.report import document
from planning.rooms.report.findings import wording
from planning.rooms.report.summary import summarise

PROPOSAL = "proposal.toml"


def write_results(design: Design, folder: Path) -> list[Path]:
    """An earlier proposal stays unless there is a new one, since it may have been edited."""
    texts = {"summary.json": json.dumps(summarise(design), indent=1, ensure_ascii=False) + "\n"}
    if design.new_circuits:
        texts[PROPOSAL] = design.file.toml()
    contents = {"report.pdf": pdf(design)} | {name: text.encode() for name, text in texts.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"{folder}: the results cannot be written ({error})") from None
    return [folder / name for name in contents]


def pdf(design: Design) -> bytes:
    file, title = design.file, wording(design)("cover.title")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.pdf")
        typeset(file.name, title, list(document.blocks(design)), file.language, path)
        return path.read_bytes()
