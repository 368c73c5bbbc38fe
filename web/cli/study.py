"""The command that writes a first study."""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from web.cli.output import JsonOption, err, out, print_json, warn

if TYPE_CHECKING:
    from planning.starter import Services, Started

app = typer.Typer(help="Study files.", no_args_is_help=True)


@app.command()
def new(
    path: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file to write.")],
    boundary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The area, as polygons in a GIS file.")
    ] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="The area, as a box in degrees.")
    ] = None,
    osm: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An OpenStreetMap extract; else it is downloaded."),
    ] = None,
    terrain: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Once for each terrain tile; else they are downloaded."),
    ] = None,
    population: Annotated[
        int | None, typer.Option(metavar="N", help="How many people live in the area.")
    ] = None,
    noise: Annotated[
        float | None, typer.Option(metavar="DBA", help="The background noise; else 55.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The title of the map and the report.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Write a commented, working study, downloading the terrain and buildings that you lack."""
    from planning.starter import Request, start_study

    request = Request(path, boundary, bbox, osm, tuple(terrain or ()), name, population, noise)
    facts = _facts(start_study(request, _services(needed=not (osm and terrain))))
    for message in facts["warnings"]:
        warn(message)
    if as_json:
        print_json(facts)
        return
    guess = "" if population else " (a guess: set `population`)"
    out.print(facts["name"], style="bold")
    out.print(f"  Area       {facts['area_km2']:,.1f} km², in cells of {facts['cell_m']:g} m")
    out.print(f"  Buildings  {facts['features']['buildings']:,}")
    out.print(f"  People     {facts['people']:,}{guess}")
    out.print(f"Read {path} and see to the parts marked CHECK. Then:")
    out.print(f"  uvaha plan {shlex.quote(str(path))} --out plan")


def _services(needed: bool) -> "Services":
    from web.downloads import services
    from web.home import home

    if needed:
        with suppress(OSError):  # the download reports it
            home().mkdir(mode=0o700, parents=True, exist_ok=True)  # it will hold keys too
    return services(err.print)


def _facts(started: "Started") -> dict[str, Any]:
    study = started.study
    return {
        "study": str(study.path),
        "name": study.settings.name,
        "area_km2": round(study.area.area / 1e6, 2),
        "cell_m": study.settings.cell_m,
        "people": round(float(study.people.sum(dtype=float))),
        "features": started.counts,
        "credits": study.settings.credits,
        "warnings": started.warnings,
    }
