"""Loudspeaker design for rooms."""

from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from web.cli.output import JsonOption, out, print_json
from web.cli.planner import Language

if TYPE_CHECKING:
    from planning.rooms.design import Design

app = typer.Typer()

STYLES = {"pass": "", "advice": "yellow", "fail": "bold red"}


def _print_example(wanted: bool) -> None:
    if wanted:
        print((files("planning.rooms") / "example.toml").read_text("utf-8"), end="")
        raise typer.Exit


@app.command()
def room(
    path: Annotated[Path, typer.Argument(metavar="ROOM.toml", help="The room file.")],
    folder: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Folder for the PDF and a proposal.")
    ] = None,
    propose: Annotated[
        bool, typer.Option("--propose", help="Propose speakers in place of the file's own.")
    ] = False,
    language: Annotated[
        Language | None, typer.Option(help="Of the results, in place of the file's.")
    ] = None,
    example: Annotated[
        bool,
        typer.Option(
            "--example", callback=_print_example, is_eager=True, help="Print a room file to edit."
        ),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Check the loudspeakers of rooms, or propose the fewest that pass."""
    from planning.rooms.report.results import write_results
    from planning.rooms.report.summary import summarise

    design = _design(path, folder, propose, language)
    written = write_results(design, folder) if folder else []
    if as_json:
        print_json(summarise(design))
    else:
        _show(design, written)


def _design(path: Path, folder: Path | None, propose: bool, language: Language | None) -> "Design":
    from gis_data.errors import InputError, require_writable
    from planning.rooms.design import design
    from planning.rooms.file import read_room_file
    from planning.rooms.report.results import PROPOSAL

    file = read_room_file(path)
    if language:
        file = file.model_copy(update={"language": language.value})
    if folder:
        require_writable(folder)
        proposes = propose or not (file.speakers and file.is_wired)
        if proposes and (folder / PROPOSAL).resolve() == path.resolve():
            raise InputError(f"{path}: a new proposal would overwrite it; choose another --out")
    return design(file, path, propose)


def _show(design: "Design", written: list[Path]) -> None:
    from planning.report.wording import NOTHING, printable
    from planning.rooms.report import findings

    words = findings.wording(design)
    out.print(printable(design.file.name), style="bold")
    for hearing in design.hearings:
        out.print(printable(findings.brief(hearing, words)))
    rows = [(check.verdict, findings.row(check, words)) for check in design.checks]
    width = max(len(row.verdict) for _, row in rows)
    for subject, own in groupby(rows, lambda pair: pair[1].subject):
        out.print(f"\n{printable(subject)}", style="bold")
        for verdict, row in own:
            limit = "" if row.limit == NOTHING else f" ({row.limit})"
            line = f"  {row.verdict:<{width}}  {row.title}: {row.figure}{limit}"
            out.print(printable(line), style=STYLES[verdict])
    out.print()
    for remark in findings.remarks(design, words):
        out.print(printable(remark))
    out.print(findings.verdict(design, words), style="bold")
    names = ", ".join(map(str, written))
    out.print(words("common.written", files=names) if written else words("common.unwritten"))
