"""The planner's commands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import progress as bars

from web.cli.output import JsonOption, err, out, print_json, warn

app = typer.Typer()

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]


@app.command()
def plan(study: StudyArgument, folder: OutOption, as_json: JsonOption = False) -> None:
    """Place sirens until the study's goal is met."""
    _show(run_study(study, folder, place=True), folder, as_json)


@app.command()
def coverage(study: StudyArgument, folder: OutOption, as_json: JsonOption = False) -> None:
    """Assess the study's own sirens."""
    _show(run_study(study, folder, place=False), folder, as_json)


def run_study(path: Path, folder: Path, *, place: bool) -> dict[str, Any]:
    import planning
    from planning.report.results import check_folder

    check_folder(folder)
    with _progress_bars() as progress:
        progress("Reading", 0, 1)
        study = planning.load_study(path)
        progress("Reading", 1, 1)
        result = (planning.plan if place else planning.assess)(study, progress=progress)
        progress("Writing", 0, 1)
        summary = planning.write_results(result, folder)
        progress("Writing", 1, 1)
    return summary


@contextmanager
def _progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    tasks: dict[str, bars.TaskID] = {}
    display = bars.Progress(*columns, console=err, redirect_stdout=False)

    def progress(step: str, done: int, total: int) -> None:
        if total:
            if step not in tasks:
                tasks[step] = display.add_task(step)
            display.update(tasks[step], completed=done, total=total)

    with display:
        try:
            yield progress
        except BaseException:
            for task in tasks.values():  # leave the screen to the error
                display.remove_task(task)
            raise


def _show(summary: dict[str, Any], folder: Path, as_json: bool) -> None:
    for message in summary["warnings"]:
        warn(message)
    if as_json:
        print_json(summary)
        return
    covered, people = summary["people_covered"], summary["people"]
    out.print(summary["name"], style="bold")
    out.print(f"  Sirens  {summary['sirens']} ({summary['new_sirens']} new)")
    if summary["new_sirens"]:
        out.print(f"  Cost    {summary['cost']:,.0f} (lower bound {summary['lower_bound']:,.0f})")
    out.print(f"  People  {covered:,.0f} of {people:,.0f} covered ({covered / people:.1%})")
    out.print(f"  Area    {summary['area_covered_km2']:,.2f} of {summary['area_km2']:,.2f} km²")
    out.print(f"  Map     {folder / 'map.html'}")
