"""Loudspeaker design for its page. The answers are plain data, which needs no import to read."""

import base64
import json
from pathlib import Path
from typing import Any

from gis_data.notes import Notes
from gis_data.text import decode
from planning.report.blocks import heading
from planning.rooms.design import design
from planning.rooms.file import room_file_of
from planning.rooms.report import acoustics, document, findings, results
from planning.rooms.report.floor_plan import level_map
from planning.schema import parse_toml


def read(name: str, content: bytes) -> dict[str, Any]:
    path = Path(name)
    return room_file_of(parse_toml(decode(content, path, None, Notes()), path), path).document()


def work_out(name: str, keys: dict[str, Any], propose: bool) -> Any:
    """The downloads come with the results: a second search could end in another layout."""
    path = Path(name)
    found = design(room_file_of(keys, path), path, propose)
    words, working = findings.wording(found), []
    for each in found.hearings:
        working += [heading(each.room.name), acoustics.about(each, words)]
        working += acoustics.working(each, words)
    answer = {
        "document": found.file.document(),
        "passes": not found.failures,
        "verdict": findings.verdict(found, words),
        "remarks": list(findings.remarks(found, words)),
        "heads": words.heads("common.check_heads"),
        "checks": [(check.verdict, findings.row(check, words)._asdict()) for check in found.checks],
        "maps": [(findings.brief(each, words), level_map(each, words)) for each in found.hearings],
        "working": [*working, *document.closing(found, words)],
        "pdf": base64.b64encode(results.pdf(found)).decode(),
        "toml": base64.b64encode(found.file.toml().encode()).decode(),
    }
    return json.loads(json.dumps(answer))
