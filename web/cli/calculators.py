"""The DSNS calculators, the catalogue of sirens, and single paths."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

from web.cli.output import JsonOption, out, print_json

if TYPE_CHECKING:
    from planning.acoustics.dsns import Step

app = typer.Typer()
calc = typer.Typer(help="The DSNS free-field formulas, with their working.", no_args_is_help=True)
app.add_typer(calc, name="calc")


def _number(name: str, low: float, high: float, text: str) -> Any:
    def refuse_nan(value: float | None) -> float | None:
        if value is not None and math.isnan(value):
            raise typer.BadParameter("it is not a number")
        return value

    return typer.Option(name, min=low, max=high, help=text, callback=refuse_nan)


Level = Annotated[float, _number("--level", 40, 185, "The siren's level, dBA.")]
At = Annotated[float, _number("--at", 0.1, 1000, "The distance that the level is given at, m.")]
Noise = Annotated[float, _number("--noise", 0, 140, "Ambient noise, dBA.")]
Radius = Annotated[float, _number("--radius", 1, 100_000, "The distance to the zone's edge, m.")]


class Weather(StrEnum):
    downwind = "downwind"
    calm = "calm"
    adverse = "adverse"


@calc.command()
def radius(level: Level, at: At, noise: Noise, as_json: JsonOption = False) -> None:
    """How far a siren reaches in free field (formulas 1 and 3)."""
    from planning.acoustics import dsns

    needed = dsns.needed_step(noise)
    reach = dsns.radius_step(level, at, needed.value)
    _answer([needed, reach], as_json, radius_m=reach.value, needed_db=needed.value)


@calc.command()
def level(radius: Radius, at: At, noise: Noise, as_json: JsonOption = False) -> None:
    """How loud a siren must be for a radius (formulas 1, 7 and 2)."""
    from planning.acoustics import dsns

    needed = dsns.needed_step(noise)
    rated, at_1m = (dsns.level_step(needed.value, radius, at_m) for at_m in (at, 1))
    steps = [needed, dsns.loss_step(radius, 1), at_1m, *[rated] * (at != 1)]
    _answer(steps, as_json, level_db=rated.value, level_1m_db=at_1m.value, needed_db=needed.value)


@calc.command()
def power(
    sensitivity: Annotated[float, _number("--sensitivity", 40, 160, "dB for 1 W at 1 m.")],
    watts: Annotated[float, _number("--watts", 0.001, 100_000, "Electrical power, W.")],
    at: At = 1,
    as_json: JsonOption = False,
) -> None:
    """A loudspeaker's level from its sensitivity and power (formulas 4 to 6, and 7)."""
    from planning.acoustics import dsns

    at_1m, lost = dsns.power_step(sensitivity, watts), dsns.loss_step(at, 1)
    level_db = at_1m.value - lost.value
    steps, remark = [at_1m, *[lost] * (at != 1)], f"That is {level_db:.2f} dB at {at:g} m."
    _answer(steps, as_json, remark, level_db=level_db, level_1m_db=at_1m.value)


@calc.command()
def loss(
    distance: Annotated[float, _number("--distance", 0.1, 100_000, "The listener's distance, m.")],
    at: At = 1,
    as_json: JsonOption = False,
) -> None:
    """The loss between two distances (formula 7)."""
    from planning.acoustics import dsns

    lost = dsns.loss_step(distance, at)
    _answer([lost], as_json, loss_db=lost.value)


@calc.command()
def claim(
    radius: Radius,
    level: Level,
    at: At,
    noise: Noise,
    height: Annotated[float, _number("--height", 2, 500, "The mast's height, m.")] = 15,
    frequency: Annotated[float, _number("--frequency", 50, 10_000, "The tone, Hz.")] = 500,
    as_json: JsonOption = False,
) -> None:
    """Check a vendor's radius: by the formulas, and on flat open ground in adverse weather."""
    from planning.acoustics import dsns
    from planning.acoustics.path.flat import flat_radius_m

    needed = dsns.needed_step(noise)
    rated, reach = (
        dsns.level_step(needed.value, radius, at),
        dsns.radius_step(level, at, needed.value),
    )
    predicted_m = flat_radius_m(level + dsns.loss_db(at, 1), needed.value, frequency, height)
    by_formula, by_prediction = reach.value >= radius, predicted_m >= radius
    remark = (
        f"By the formulas the claim of {radius:g} m {'holds' if by_formula else 'fails'}.\n"
        f"On flat open ground in adverse weather it reaches {predicted_m:,.0f} m, so the claim "
        f"{'holds' if by_formula and by_prediction else 'does not hold'} for a design."
    )
    _answer(
        [needed, rated, reach],
        as_json,
        remark,
        holds=by_formula and by_prediction,
        holds_by_formula=by_formula,
        holds_by_prediction=by_prediction,
        level_db=rated.value,
        radius_m=reach.value,
        predicted_radius_m=predicted_m,
    )


def _answer(steps: list["Step"], as_json: bool, remark: str = "", **results: float) -> None:
    working = [str(step) for step in steps]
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
