"""`report.pdf`: the design report."""

from pathlib import Path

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
from planning.report.typeset import typeset

CHAPTERS = (opening, inputs, noise, maps, stages, outcome, radio, closing, sirens)


def write_report(dossier: Dossier, path: Path) -> None:
    blocks = [block for chapter in CHAPTERS for block in chapter.blocks(dossier)]
    typeset(dossier.summary["name"], opening.title(dossier), blocks, dossier.words.language, path)
