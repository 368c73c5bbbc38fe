"""The commands for alarms, a unit's health, and the simulator's troubles."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from django.db.models import QuerySet

    from control.health.models import Fault

app = typer.Typer()
group = typer.Typer(help="Faults that need a person.", no_args_is_help=True)
app.add_typer(group, name="alarm")

Names = list[str] | None
UNITS_NAMED = 10


@group.command("list")
def list_alarms(as_json: JsonOption = False) -> None:
    """List what stands or waits to be accepted, the most urgent first."""
    open_home()
    from control.fleet.models import Unit
    from control.health import overview, summary

    shown = overview.alarms()
    items, lamp = summary.of_alarms(list(shown), Unit.objects.all()), overview.lamp(shown)
    if as_json:
        print_json({"items": items, "count": len(items), "lamp": lamp})
        return
    out.print(f"The fault lamp is {lamp}.")
    for alarm in items:
        out.print(_line(alarm))


@group.command()
def accept(
    ids: Annotated[list[int] | None, typer.Argument(help="From `uvaha alarm list`.")] = None,
    every: Annotated[bool, typer.Option("--all", help="All that are waiting.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Silence alarms. Each stands until it is mended."""
    if bool(ids) == every:
        raise ControlError("Give the alarms' numbers, or --all.")
    open_home()
    from control.health import alarms, overview

    count = alarms.accept(_find(ids) if ids else overview.alarms(), actor())
    print_json({"accepted": count}) if as_json else out.print(f"Accepted: {count:,}.")


@group.command()
def shelve(
    id: int,
    hours: Annotated[float, typer.Option(help="0 ends a shelving.")],
    reason: Annotated[str, typer.Option(help="For the log book.")],
    as_json: JsonOption = False,
) -> None:
    """Keep an alarm quiet for a time. Readiness still counts it."""
    open_home()
    from control.fleet.models import Unit
    from control.health import alarms, summary

    fault = _find([id]).get()
    alarms.shelve(fault, actor(), reason, hours)
    [alarm] = summary.of_alarms([fault], Unit.objects.all())
    print_json(alarm) if as_json else out.print(_line(alarm))


@app.command()
def health(
    unit: Annotated[str, typer.Argument(help="A unit's name.")],
    history: Annotated[bool, typer.Option("--history", help="Its past readings.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show a unit's last readings, its battery and its faults."""
    open_home()
    from control.dispatch.areas import Area, find_reach
    from control.dispatch.scope import EVERYWHERE
    from control.health import overview, summary
    from control.health.models import MEASURED

    found = overview.units_with_health().get(
        pk__in=find_reach(Area(units=[unit]), EVERYWHERE).units
    )
    if history:
        rows = found.samples.order_by("pk").values("at", *MEASURED)
        samples = [row | {"at": row["at"].isoformat(timespec="seconds")} for row in rows]
        lines = [", ".join(_pairs(sample)) for sample in samples]
        print_json(samples) if as_json else out.print("\n".join(lines) or "It has no history.")
    elif as_json:
        print_json(summary.of_unit(found))
    else:
        values = summary.of_unit(found)
        values |= (values.pop("readings") or {}) | values.pop("battery")
        links = (f"{link} {'up' if up else 'DOWN'}" for link, up in values["links"].items())
        values["links"] = ", ".join(links)
        out.print("\n".join(_pairs(values | {"faults": "; ".join(values["faults"]) or "none"})))


@app.command()
def inject(
    troubles: Annotated[
        list[str],
        typer.Argument(
            help="blackout, offline, door, loss=PERCENT, battery-low=PERCENT, battery-hours=N, "
            "temperature=C, clock=SECONDS, amplifier=N, or a fault such as speaker, fuse or "
            "unordered. `none` mends all."
        ),
    ],
    region: Annotated[Names, typer.Option(help="A region's code. May be repeated.")] = None,
    unit: Annotated[Names, typer.Option(help="A unit's name. May be repeated.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Give troubles to simulated units. Real ones are never touched."""
    open_home()
    from control.dispatch.areas import Area, find_reach
    from control.dispatch.scope import EVERYWHERE
    from control.fleet.models import Unit
    from web.serve import simulation

    if region or unit:
        units = find_reach(Area(region, units=unit), EVERYWHERE).units
    elif troubles == ["none"]:
        units = set(Unit.objects.values_list("pk", flat=True))
    else:
        raise ControlError("Say where, with --region or --unit.")
    count = simulation.inject(units, troubles, actor())
    print_json({"units": count}) if as_json else out.print(f"Simulated units changed: {count:,}.")


def _find(ids: list[int]) -> "QuerySet[Fault]":
    from control.health import overview

    if unknown := set(ids) - set(overview.alarms().values_list("pk", flat=True)):
        raise ControlError(f"There is no alarm {min(unknown)}. See `uvaha alarm list`.")
    return overview.alarms().filter(pk__in=ids)


def _line(alarm: dict[str, Any]) -> str:
    if shelf := alarm["shelved"]:
        state = f"shelved by {shelf['by']} until {shelf['until'][:16]} UTC: {shelf['reason']}"
    else:
        state = "WAITING" if alarm["waiting"] else f"accepted by {alarm['accepted_by']}"
    where = alarm["unit"] or alarm["region_name"] or "the network"
    line = f"{alarm['id']:>5}  {alarm['priority']:<6}  {where}: {alarm['description']}"
    line += f" ({'mended, ' * bool(alarm['cleared_at'])}{state})"
    if names := list(dict.fromkeys(held["unit"] for held in alarm["holds"])):
        more = f" and {len(names) - UNITS_NAMED:,} more" * (len(names) > UNITS_NAMED)
        line += f"\n{'':15}{', '.join(names[:UNITS_NAMED])}{more}"
    return line


def _pairs(values: dict[str, Any]) -> list[str]:
    words: dict[object, str] = {"None": "unknown", "True": "yes", "False": "no"}
    return [f"{key}: {words.get(repr(value), value)}" for key, value in values.items()]
