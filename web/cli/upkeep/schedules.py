"""Scheduled tests and their pass rates."""

from datetime import datetime
from typing import Annotated

import typer

from web.cli.output import JsonOption, out, print_json
from web.cli.session import actor, open_home
from web.cli.upkeep.common import Row, day_option, done, scope_of, show

app = typer.Typer()
schedule = typer.Typer(
    help="Tests and announcements that repeat by themselves.", no_args_is_help=True
)
app.add_typer(schedule, name="schedule")

MODES = {"test": "audible", "silent": "silent"}
SHOWN = 20


@schedule.command("set")
def set_schedule(
    name: str,
    region: Annotated[list[str], typer.Option(help="A region's code. May be repeated.")],
    mode: Annotated[str, typer.Option(help="test (audible), silent, or routine (--message).")],
    when: Annotated[str, typer.Option(help="Such as 'first Wednesday of the month at 12:00'.")],
    zone: Annotated[str, typer.Option(help="A time zone, such as Europe/Kyiv.")],
    seconds: Annotated[int | None, typer.Option(help="Up to 60.")] = None,
    message: Annotated[str, typer.Option(help="To announce. See `uvaha message list`.")] = "",
    as_json: JsonOption = False,
) -> None:
    """Add a schedule, or replace the one of that name."""
    open_home()
    from control.upkeep import schedules

    stored = schedules.set_schedule(
        name,
        regions=region,
        mode=mode,
        when=when,
        zone=zone,
        seconds=seconds,
        message=message,
        actor=actor(),
    )
    (print_json if as_json else _print_schedule)(schedules.described(stored))


@schedule.command("list")
def list_schedules(as_json: JsonOption = False) -> None:
    """Each schedule, with its last run and its next ones in local time."""
    open_home()
    from control.upkeep.schedules import schedules

    show(schedules(), _print_schedule, "No test is scheduled.", as_json)


@schedule.command()
def remove(name: str, as_json: JsonOption = False) -> None:
    """Remove a schedule. Its results stay."""
    open_home()
    from control.upkeep.schedules import remove_schedule

    remove_schedule(name, actor=actor())
    done({"removed": name}, f"Schedule {name} is removed.", as_json)


@app.command("pass-rate")
def pass_rate(
    since: Annotated[datetime | None, day_option("The first day; else the last 30.")] = None,
    until: Annotated[datetime | None, day_option("The last day; else today.")] = None,
    zone: Annotated[str, typer.Option(help="The time zone of those days.")] = "UTC",
    region: Annotated[list[str] | None, typer.Option(help="Only here. May be repeated.")] = None,
    as_json: JsonOption = False,
) -> None:
    """How scheduled and manual tests went: by test, by region and by unit."""
    open_home()
    from control.upkeep.rates import Period, Rates

    period = Period.of(since.date() if since else None, until.date() if until else None, zone)
    report = {}
    for mode in MODES:
        rates = Rates(mode, period, scope_of(region))
        parts = {"tests": rates.by_test(), "regions": rates.by_region(), "units": rates.by_unit()}
        report[mode] = {"total": rates.total(), **parts}
    days = {"since": str(period.since), "until": str(period.until), "zone": period.zone.key}
    if as_json:
        print_json(days | report)
        return
    out.print("From {since} to {until}, {zone}".format(**days))
    for mode, part in report.items():
        _print_rates(MODES[mode].capitalize(), part)


def _print_schedule(row: Row) -> None:
    test = f"{MODES.get(row['mode'])} for {row['seconds']} s"
    what = f"announce {row['message']}" if row["message"] else test
    what += f" in {', '.join(row['regions'])}"
    out.print(f"{row['name']}: {what}, {row['when']} ({row['zone']})")
    if last := row["last"]:
        line = f"  last: {_local(last['due_at'])}, {last['outcome']}. {last['reason']}"
        out.print(line.rstrip(), style=None if last["outcome"] == "ran" else "yellow")
    for moment in row["next"]:
        out.print(f"  next: {_local(moment)}")


def _print_rates(title: str, part: Row) -> None:
    out.print(f"\n{title} tests: {_rate(part['total'])}", style="bold")
    short = [row for row in part["units"] if row["passed"] < row["tested"] or row["left_out"]]
    sections = {
        "By test": [_test_line(row) for row in part["tests"]],
        "By region": [f"{r['name']} ({r['region']}): {_rate(r)}" for r in part["regions"]],
        "Units that fell short or were left out": [f"{r['unit']}: {_rate(r)}" for r in short],
    }
    for heading, lines in sections.items():
        if len(lines) > SHOWN:
            lines[SHOWN:] = [f"and {len(lines) - SHOWN:,} more, which --json lists"]
        if lines:
            out.print("\n    ".join([f"  {heading}", *lines]))


def _test_line(row: Row) -> str:
    name = row["schedule"] or f"manual, activation {row['activation']}"
    outcome = "" if row["outcome"] == "ran" else f"{row['outcome']}. "
    rate = "" if row["outcome"] in ("skipped", "missed") else f"{_rate(row)}. "
    return f"{_local(row['at'])} {name}: {outcome}{rate}{row['reason']}".rstrip()


def _rate(row: Row) -> str:
    kinds = "sensed", "driven", "failed", "unknown", "interrupted", "left_out"
    names = {"driven": "only driven", "left_out": "left out"}
    counts = ", ".join(f"{row[k]:,} {names.get(k, k)}" for k in kinds if row[k])
    rate = "none tested"
    if row["tested"]:
        # Rounded down, so that one dead siren among thousands never reads as 100 %.
        percent = row["passed"] * 1000 // row["tested"] / 10
        rate = f"{percent:g} %, {row['passed']:,} of {row['tested']:,}"
    return f"{rate} ({counts})" if counts else rate


def _local(moment: str) -> str:
    return f"{datetime.fromisoformat(moment):%a %Y-%m-%d %H:%M %z}"
