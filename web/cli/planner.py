"""The planner's commands."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import progress as bars

from web.cli.output import JsonOption, err, out, print_json, warn

app = typer.Typer()

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute footprints on this Dask cluster.")
]


class Language(StrEnum):
    en = "en"
    uk = "uk"


LanguageOption = Annotated[
    Language | None, typer.Option(help="Of the report, in place of the study's.")
]


@app.command()
def plan(
    study: StudyArgument,
    folder: OutOption,
    language: LanguageOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Place sirens to meet the study's goal at least cost."""
    _show(run_study(study, folder, True, language, scheduler), folder, as_json)


@app.command()
def coverage(
    study: StudyArgument,
    folder: OutOption,
    language: LanguageOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Assess the study's own sirens."""
    _show(run_study(study, folder, False, language, scheduler), folder, as_json)


def run_study(
    path: Path,
    folder: Path,
    place: bool,
    language: Language | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    import planning
    from gis_data.errors import require_writable

    require_writable(folder)
    with _executor(scheduler) as executor, progress_bars() as progress:
        progress("Reading", 0, 1)
        study = planning.load_study(path)
        if language:
            study = replace(
                study, settings=study.settings.model_copy(update={"language": language.value})
            )
        progress("Reading", 1, 1)
        result = (planning.plan if place else planning.assess)(
            study, executor=executor, progress=progress
        )
        progress("Writing", 0, 1)
        summary = planning.write_results(result, folder)
        progress("Writing", 1, 1)
    return summary


def _executor(scheduler: str | None) -> AbstractContextManager[Executor | None]:
    if scheduler is None:
        return nullcontext()
    from planning.cluster import cluster

    return cluster(scheduler)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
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
    if search := summary["search"]:
        sites = f"{search['sites']:,} {'proposed' if search['proposed'] else 'listed'} sites"
        bound = f"at least {summary['lower_bound']:,.0f} over the {sites}"
        out.print(f"  Cost    {summary['cost']:,.0f} ({bound})")
    out.print(f"  People  {covered:,.0f} of {people:,.0f} covered ({covered / people:.1%})")
    out.print(f"  Area    {summary['area_covered_km2']:,.2f} of {summary['area_km2']:,.2f} km²")
    for label, text in _findings(summary):
        out.print(f"  {label:<8}{text}")
    out.print(f"  Results {folder / 'map.html'}, {folder / 'report.pdf'}")


def _findings(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    people = summary["people"]
    if len(summary["cases"]) > 1:
        for case in summary["cases"]:
            yield (
                "",
                f"{case['period']}, {case['listeners']}: {case['people_covered'] / people:.1%}",
            )
    yield "Noise", f"measured for {summary['noise']['share_measured']:.0%} of people"
    if speech := summary["speech"]:
        yield "Speech", f"intelligible to {speech['people_intelligible'] / people:.1%} of people"
    if radio := summary["radio"]:
        reach = f"reach {radio['reached']:,} sirens, the last within {radio['start_s']:g} s"
        yield "Radio", f"{len(radio['gateways'])} gateways ({radio['new_gateways']} new) {reach}"
    field = summary["measurements"]
    if field and field["readings"]:
        spread = f", spread {field['spread_db']:.1f} dB" if len(field["readings"]) > 1 else ""
        yield "Field", f"measured less predicted: {field['bias_db']:+.1f} dB{spread}"
    if verdict := field and field["speech"]:
        word = "passes" if verdict["passes"] else "fails"
        again = ", but is too near the limit: measure more points" if verdict["repeat"] else ""
        yield "Field", f"CIS mean − σ = {verdict['mean_less_deviation']:.2f} {word}{again}"
