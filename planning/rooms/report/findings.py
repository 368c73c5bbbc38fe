"""What a reader wants first: the verdict, what was proposed, and each check."""

from collections.abc import Iterator
from typing import NamedTuple

from gis_data.notes import some
from planning.report.wording import NO_BREAK, NOTHING, Wording
from planning.rooms.design import Design
from planning.rooms.hearing import Hearing
from planning.rooms.placing import Placement
from planning.rooms.verdicts import KINDS, Check

PLACES = {"": 0, "%": 1}  # after the decimal sign, where not two


def wording(design: Design) -> Wording:
    return Wording(design.file.language, "rooms.toml")


class Row(NamedTuple):
    subject: str
    title: str
    figure: str
    limit: str
    verdict: str


def verdict(design: Design, words: Wording) -> str:
    advice = sum(check.verdict == "advice" for check in design.checks)
    outcome = words("verdict.fails" if design.failures else "verdict.passes")
    counts = {"total": len(design.checks), "failed": len(design.failures), "advice": advice}
    return f"{outcome} {words('verdict.counts', **counts)}"


def brief(hearing: Hearing, words: Wording) -> str:
    figures = {"time": hearing.space.reverberation_s, "count": len(hearing.room.speakers)}
    return words("common.brief", name=hearing.room.name, **figures)


def row(check: Check, words: Wording) -> Row:
    unit, sign = KINDS[check.kind]
    title = words(f"check.{check.kind}")
    if check.culprit:
        title += f" ({check.culprit})"
    if check.at_m:
        title += ", " + words("common.at", x=check.at_m[0], y=check.at_m[1])
    figure, limit = amount(check.value, unit, words), amount(check.limit, unit, words)
    if figure == limit and check.value is not None and not check.holds:
        # 74.996 dB must not read as the 75 dB that it misses.
        figure = amount(check.value + (-0.01 if sign == "≥" else 0.01), unit, words)
    if check.value is None:
        figure = words(f"none.{check.kind if check.kind in ('clarity', 'battery') else 'level'}")
    if check.limit is not None:
        limit = f"{sign}{NO_BREAK}{limit}"
    elif check.value is not None:
        limit = words("none.limit")
    return Row(check.subject, title, figure, limit, words(f"verdict.{check.verdict}"))


def amount(value: float | None, unit: str, words: Wording) -> str:
    if value is None:
        return NOTHING
    digits = words.number(value, f",.{PLACES.get(unit, 2)}f")
    return f"{digits}{NO_BREAK}{words(f'unit.{unit}')}" if unit else digits


def remarks(design: Design, words: Wording) -> Iterator[str]:
    """What was proposed or assumed, and what the verdict alone would hide."""
    alike: dict[str, list[str]] = {}
    for name, placement in design.placements.items():
        for text in _proposed(placement, words):
            alike.setdefault(text, []).append(name)
    for text, names in alike.items():
        yield f"{words('remark.each', rooms=some(names)) if names[1:] else names[0]}: {text}"
    if design.replaced_amplifiers:
        yield words("remark.replaced")
    if design.new_circuits:
        yield words("remark.circuits", count=len(design.file.circuits))
    if design.file.lamps:
        range_m = design.file.lamp_range_m
        yield words("remark.range", range_m=range_m) if range_m else words("remark.no_range")
    for key, rooms in (
        ("no_noise", [room.name for room in design.file.rooms if room.noise_db is None]),
        ("tactile", [room.name for room in design.file.rooms if room.tactile]),
        ("silent", [name for loss in design.losses if loss.speakers for name in loss.silent_rooms]),
    ):
        if rooms:
            yield words(f"remark.{key}", rooms=some(list(dict.fromkeys(rooms))))


def _proposed(placement: Placement, words: Wording) -> Iterator[str]:
    counts = {
        "count": len(placement.speakers),
        "bound": placement.lower_bound,
        "candidates": placement.candidates,
    }
    for obstacle in placement.obstacles:
        best = row(obstacle, words)._asdict()
        yield f"{words('proposal.obstacle', **best)} {words(f'remedy.{obstacle.kind}')}"
    key = "partial" if placement.obstacles else "proven" if placement.proven else "bounded"
    sentences = [words(f"proposal.{key}", **counts)]
    if placement.doubled:
        sentences.append(words("proposal.doubled"))
    if placement.lamps:
        sentences.append(words("proposal.lamps", count=len(placement.lamps)))
    yield " ".join(sentences)
