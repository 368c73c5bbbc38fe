"""The commands that set an installation up: regions and units."""

import sys
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json, warn
from web.cli.planner import StudyArgument, progress_bars
from web.cli.reading import CrsOption, EncodingOption, LayerOption, XOption, YOption
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from control.fleet.importers import Imported

app = typer.Typer()
regions = typer.Typer(help="The tree of areas.", no_args_is_help=True)
fleet = typer.Typer(help="The units at the sirens.", no_args_is_help=True)
app.add_typer(regions, name="regions")
app.add_typer(fleet, name="fleet")

Simulated = Annotated[bool, typer.Option("--simulated", help="Let `uvaha simulate` run them.")]


@regions.command("import")
def import_regions(
    files: Annotated[list[Path], typer.Argument(help="Files, or folders of them.")],
    layer: LayerOption = None,
    crs: CrsOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add or update regions, from GIS or CSV files with code, name, parent and geometry, or from
    Ukraine's boundaries and its KATOTTG code list."""
    open_home()
    from control.fleet.importers import import_regions
    from gis_data.options import ReadOptions

    options = ReadOptions(layer=layer, crs=crs, encoding=encoding)
    result = import_regions(*files, actor=actor(), options=options)
    _report("Regions", result, as_json)
    if not as_json:
        if result.passed_over:
            out.print(f"Passed over: {', '.join(Path(file).name for file in result.passed_over)}")
        if result.katottg:
            out.print("\n".join(result.katottg.lines()))


@fleet.command("import")
def import_fleet(
    file: Path,
    simulated: Simulated = False,
    name: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that names the units.")
    ] = None,
    layer: LayerOption = None,
    crs: CrsOption = None,
    encoding: EncodingOption = None,
    x: XOption = None,
    y: YOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add or update units, from a table with name, lat and lon, or from named points."""
    open_home()
    from control.fleet.importers import import_fleet
    from gis_data.options import ReadOptions

    options = ReadOptions(layer=layer, crs=crs, encoding=encoding, x=x, y=y)
    result = import_fleet(file, simulated=simulated, actor=actor(), name=name, options=options)
    _report("Units", result, as_json)


@fleet.command()
def commission(plan_dir: Path, simulated: Simulated = False, as_json: JsonOption = False) -> None:
    """Make a unit of each siren in a plan, and store who hears it."""
    open_home()
    from control.people.commissioning import commission

    _report("Units", commission(plan_dir, simulated=simulated, actor=actor()), as_json)


@fleet.command()
def assess(study: StudyArgument, as_json: JsonOption = False) -> None:
    """Work out who hears the units that are within range of a study, and store it."""
    open_home()
    from control.people.audiences import read_audiences
    from control.people.commissioning import known_fleet, store_audiences
    from control.people.readiness import doubts
    from planning.fleet import Installed, assess_fleet
    from planning.work import Work

    if not (units := known_fleet()):
        raise ControlError("There are no units to assess; `uvaha fleet import` adds them.")
    with tempfile.TemporaryDirectory() as folder, progress_bars() as progress:
        file = Path(folder) / "audiences.npz"
        warnings = assess_fleet(study, [Installed(**u) for u in units], file, Work(None, progress))
        audiences = read_audiences(file)
    store_audiences(audiences, actor=actor(), fleet=units)
    result = {"study": audiences.name, **audiences.totals(), "warnings": warnings + doubts()}
    for warning in result["warnings"]:
        warn(warning)
    if as_json:
        print_json(result)
    else:
        out.print(
            "{study}: {units:,} units cover {covered:,} of {people:,} people.".format(**result)
        )


@fleet.command()
def revoke(name: str) -> None:
    """Shut a stolen unit out: its file stops working, and no order is addressed to it."""
    open_home()
    from control.fleet.rotation import find_unit, replace_secret

    replace_secret(find_unit(name), revoke=True, actor=actor())
    out.print("Revoked. `uvaha fleet config --renew` enrols its replacement.")


@fleet.command()
def retire(name: str) -> None:
    """A revoked unit has been taken down for good: leave it out of every list and count."""
    open_home()
    from control.people import commissioning

    commissioning.retire(name, actor=actor())
    out.print("Retired. Importing its name again brings it back.")


@fleet.command()
def config(
    name: str,
    renew: Annotated[
        bool, typer.Option("--renew", help="Give it new secrets; its old file stops working.")
    ] = False,
) -> None:
    """Print a unit's TOML file for `uvaha-unit`, or a relay's set-up. It holds their secrets."""
    open_home()
    from control.fleet.enrolment import enrolment_text
    from control.fleet.keys import load_keys
    from control.fleet.rotation import find_unit, replace_secret

    unit = find_unit(name)
    if renew:
        replace_secret(unit, revoke=False, actor=actor())
    text = enrolment_text(unit, load_keys())
    if unit.simulated:
        warn(f"{name} is simulated: `uvaha simulate` and this unit would throw each other off.")
    sys.stdout.buffer.write(text.encode())  # TOML is UTF-8, whatever the terminal is


def _report(things: str, result: "Imported", as_json: bool) -> None:
    from control.people.models import present_tallies
    from control.people.readiness import doubts

    if present_tallies():
        result.warnings += doubts()
    for warning in result.warnings:
        warn(warning)
    if as_json:
        print_json(asdict(result))
        return
    out.print(f"{things}: {result.created:,} added, {result.updated:,} updated.")
    if result.region:
        out.print(f"The plan has a region of its own, with the code {result.region}")
