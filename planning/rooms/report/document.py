"""The whole report, in order."""

from collections.abc import Iterator

from planning.report.blocks import Block, bullets, heading, paragraph, table
from planning.report.wording import Wording, load_text
from planning.rooms.design import Design
from planning.rooms.report import acoustics, equipment, findings
from planning.rooms.report.floor_plan import level_map


def blocks(design: Design) -> Iterator[Block]:
    words = findings.wording(design)
    yield from _opening(design, words)
    yield heading(words("common.checks"), new_page=True)
    if remarks := list(findings.remarks(design, words)):
        yield bullets(remarks)
    rows = (findings.row(check, words) for check in design.checks)
    yield table(words.heads("common.check_heads"), "nwrrl", rows)
    for hearing in design.hearings:
        yield heading(hearing.room.name, new_page=hearing is design.hearings[0])
        yield acoustics.about(hearing, words)
        yield level_map(hearing, words)
        yield from acoustics.working(hearing, words)
    yield from closing(design, words)


def closing(design: Design, words: Wording) -> Iterator[Block]:
    yield from equipment.blocks(design, words)
    yield heading(words("common.method"))
    for section in ("rule", "assumption", "limit"):
        keys = load_text(words.phrases)[section]
        yield heading(words(f"common.{section}s"), 2)
        yield bullets(words(f"{section}.{key}", **dict(design.file)) for key in keys)
    yield paragraph(Wording(words.language)("limit.certification"))


def _opening(design: Design, words: Wording) -> Iterator[Block]:
    file, shared = design.file, Wording(words.language)
    counts = {
        "rooms": len(file.rooms),
        "speakers": len(file.speakers),
        "circuits": len(file.circuits),
        "failed": len(design.failures),
    }
    figures = [(words.number(count), words(f"cover.{key}")) for key, count in counts.items()]
    yield {"kind": "cover", "subject": words("cover.subject"), "figures": figures}
    yield paragraph(findings.verdict(design, words))
    if len(file.rooms) <= 12:  # or the list would push the signatures off the page
        yield {"kind": "contents", "title": shared("opening.contents")}
    roles, fields = (shared.heads(f"signatures.{key}") for key in ("roles", "fields"))
    yield {"kind": "signatures", "roles": roles, "fields": fields}
