"""The DSNS calculators, the catalogue of sirens, and single paths."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from planning.acoustics import calculators
from web.cli.output import JsonOption, out, print_json

app = typer.Typer()
calc = typer.Typer(help="The DSNS and room formulas, with their working.", no_args_is_help=True)
app.add_typer(calc, name="calc")


def _number(name: str, text: str) -> Any:
    def refuse_nan(value: float | None) -> float | None:
        if value is not None and math.isnan(value):
            raise typer.BadParameter("it is not a number")
        return value

    low, high = calculators.RANGES[name.removeprefix("--").replace("-", "_")]
    return typer.Option(name, min=low, max=high, help=text, callback=refuse_nan)


Level = Annotated[float, _number("--level", "The siren's level, dBA.")]
At = Annotated[float, _number("--at", "The distance that the level is given at, m.")]
Noise = Annotated[float, _number("--noise", "Ambient noise, dBA.")]
Radius = Annotated[float, _number("--radius", "The distance to the zone's edge, m.")]


class Weather(StrEnum):
    downwind = "downwind"
    calm = "calm"
    adverse = "adverse"


@calc.command()
def radius(level: Level, at: At, noise: Noise, as_json: JsonOption = False) -> None:
    """How far a siren reaches in free field (formulas 1 and 3)."""
    _answer(calculators.radius(level, at, noise), as_json)


@calc.command()
def level(radius: Radius, at: At, noise: Noise, as_json: JsonOption = False) -> None:
    """How loud a siren must be for a radius (formulas 1, 7 and 2)."""
    _answer(calculators.level(radius, at, noise), as_json)


@calc.command()
def power(
    sensitivity: Annotated[float, _number("--sensitivity", "dB for 1 W at 1 m.")],
    watts: Annotated[float, _number("--watts", "Electrical power, W.")],
    at: At = 1,
    as_json: JsonOption = False,
) -> None:
    """A loudspeaker's level from its sensitivity and power (formulas 4 to 6, and 7)."""
    answer = calculators.power(sensitivity, watts, at)
    _answer(answer, as_json, f"That is {answer.results['level_db']:.2f} dB at {at:g} m.")


@calc.command()
def loss(
    distance: Annotated[float, _number("--distance", "The listener's distance, m.")],
    at: At = 1,
    as_json: JsonOption = False,
) -> None:
    """The loss between two distances (formula 7)."""
    _answer(calculators.loss(distance, at), as_json)


@calc.command()
def claim(
    radius: Radius,
    level: Level,
    at: At,
    noise: Noise,
    height: Annotated[float, _number("--height", "The mast's height, m.")] = 15,
    frequency: Annotated[float, _number("--frequency", "The tone, Hz.")] = 500,
    as_json: JsonOption = False,
) -> None:
    """Check a vendor's radius: by the formulas, and on flat open ground in adverse weather."""
    answer = calculators.claim(radius, level, at, noise, height, frequency)
    found = answer.results
    remark = (
        f"By the formulas the claim of {radius:g} m "
        f"{'holds' if found['holds_by_formula'] else 'fails'}.\n"
        f"On flat open ground in adverse weather it reaches {found['predicted_radius_m']:,.0f} m, "
        f"so the claim {'holds' if found['holds'] else 'does not hold'} for a design."
    )
    _answer(answer, as_json, remark)


@calc.command()
def room(
    surface: Annotated[float, _number("--surface", "The room's whole surface, m².")],
    volume: Annotated[float, _number("--volume", "Its volume, m³.")],
    alpha_500: Annotated[float, _number("--alpha-500", "Its mean absorption at 500 Hz.")],
    alpha_2k: Annotated[float, _number("--alpha-2k", "Its mean absorption at 2 kHz.")],
    power: Annotated[float, _number("--power", "The speaker's sound power level, dB.")],
    q: Annotated[float, _number("--q", "Its directivity factor towards the listener.")],
    distance: Annotated[float, _number("--distance", "The listener's distance, m.")],
    as_json: JsonOption = False,
) -> None:
    """A room's reverberation time, and a speaker's level and clarity distance in it."""
    _answer(calculators.room(surface, volume, alpha_500, alpha_2k, power, q, distance), as_json)


def _answer(answer: calculators.Answer, as_json: bool, remark: str = "") -> None:
    working, results = [str(step) for step in answer.steps], answer.results
    if as_json:
        rounded = {k: v if isinstance(v, bool) else round(v, 3) for k, v in results.items()}
        print_json({**rounded, "working": working})
    else:
        out.print("\n".join([*working, remark]).strip())


@app.command()
def catalogue(as_json: JsonOption = False) -> None:
    """List the generic classes of siren that a study's models can start from."""
    from planning.models import Model, catalogue

    models = [Model.model_validate({"class": name}) for name in catalogue()]
    if as_json:
        print_json([model.model_dump(by_alias=True, exclude_none=True) for model in models])
        return
    table = Table("class", "rating", "Hz", "pattern", "has", "cost", box=None)
    for model in models:
        rating = f"{model.level_db:g} dB{model.weighting} at {model.at_m:.0f} m"
        has = ", ".join(key for key in ("voice", "battery") if getattr(model, key))
        table.add_row(
            model.name, rating, f"{model.frequency_hz:g}", model.pattern, has, f"{model.cost:,.0f}"
        )
    out.print(table)


@app.command()
def path(
    scene: Annotated[Path, typer.Argument(metavar="SCENE.json")],
    weather: Annotated[Weather | None, typer.Option(help="In place of the scene's.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Compute one path by ISO 9613-2, term by term."""
    from planning.acoustics.path.scene import compute, read_scene

    result = compute(read_scene(scene), weather.value if weather else None)
    if as_json:
        print_json(result)
        return
    table = Table("Hz", box=None)
    for hz in result["bands_hz"]:
        table.add_column(f"{hz:g}", justify="right")
    result["Adiv_db"] = [result["Adiv_db"]] * len(result["bands_hz"])
    for key, row in result.items():
        if key.endswith("_db") and isinstance(row, list):
            name = key.removesuffix("_db").replace("_", " ").replace("lw", "Lw")
            table.add_row(name, *("–" if db is None else f"{db:.2f}" for db in row))
    case = ", where the upwind case is the lower" if result["upwind"] else ""
    out.print(f"{result['distance_m']:,.1f} m in {result['weather']} weather{case}; all in dB")
    out.print(table)
    out.print(
        f"Total: {result['LA_total_db']:.2f} dBA ({result['L_total_db']:.2f} dB)", style="bold"
    )
