"""The dispatcher's commands."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from control.dispatch.areas import Area
    from control.dispatch.audience import Audience
    from control.dispatch.models import Activation
    from control.dispatch.preview import Preview

app = typer.Typer()

Names = list[str] | None


@app.command()
def activate(
    mode: Annotated[
        str, typer.Option(help="live, test (audible), silent, or routine (--message).")
    ],
    region: Annotated[Names, typer.Option(help="A region's code. May be repeated.")] = None,
    polygon: Annotated[str | None, typer.Option(metavar="'LAT,LON LAT,LON ...'")] = None,
    circle: Annotated[str | None, typer.Option(metavar="LAT,LON,METRES")] = None,
    unit: Annotated[Names, typer.Option(help="A unit's name. May be repeated.")] = None,
    scenario: Annotated[str | None, typer.Option(help="See `uvaha scenario list`.")] = None,
    signal: Annotated[str | None, typer.Option(help="See `uvaha signal list`.")] = None,
    message: Annotated[str | None, typer.Option(help="See `uvaha message list`.")] = None,
    seconds: Annotated[int | None, typer.Option(help="Else the signal's own length.")] = None,
    key: Annotated[str | None, typer.Option(help="A repeat with this key sounds nothing.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what it would do.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Sound a signal in regions (with all below them), a polygon, a circle or chosen units."""
    open_home()
    from control.dispatch.activations import submit
    from control.dispatch.requests import Request
    from control.logbook.models import checked_words

    area = _area(region, polygon, circle, unit)
    request = Request(area, mode, signal, seconds, message, scenario)
    if dry_run:
        from control.dispatch.preview import preview

        _foretell(preview(request), as_json)
    else:
        key = None if key is None else checked_words(key, "--key", most=200)
        report(submit(request, actor=actor(), key=key)[0], as_json)


@app.command()
def stop(id: int, as_json: JsonOption = False) -> None:
    """Silence an activation, or cancel one that waits for approval. This is not an all-clear."""
    open_home()
    from control.dispatch.activations import stop

    report(stop(id, actor=actor()), as_json)


@app.command()
def correct(id: int, as_json: JsonOption = False) -> None:
    """Stop a false alarm, and sound the correction on the same units."""
    open_home()
    from control.dispatch.activations import correct

    report(correct(id, actor=actor())[0], as_json)


@app.command()
def approve(
    id: int,
    override: Annotated[
        str | None, typer.Option(metavar="REASON", help="Go on without a second person.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Let an activation that waits for a second person sound now."""
    open_home()
    from control.dispatch.approval import approve

    report(approve(id, actor=actor(), override=override), as_json)


def _area(regions: Names, polygon: str | None, circle: str | None, units: Names) -> "Area":
    from control.dispatch.areas import Area
    from control.dispatch.shapes import Circle

    ring = disc = None
    if polygon is not None:
        pairs = ",".join(part.strip() for part in polygon.split(",")).split()
        ring = [_numbers(pair, 2, "--polygon 'LAT,LON LAT,LON ...'")[::-1] for pair in pairs]
    if circle is not None:
        disc = Circle(*_numbers(circle, 3, "--circle LAT,LON,METRES"))
    return Area(regions or None, ring, disc, units or None)


def _numbers(text: str, count: int, form: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        raise ControlError(f"{text[:100]!r} does not fit {form}.")
    return numbers


def _foretell(preview: "Preview", as_json: bool) -> None:
    for warning in preview.warnings:
        warn(warning)
    if as_json:
        print_json(asdict(preview))
        return
    what = _what(asdict(preview))
    out.print(f"Nothing sounds now. It would be {what} on {len(preview.units):,} units.")
    if preview.mode != "silent":
        _foretell_people(preview.people)
    if preview.stops:
        out.print(f"It would stop, on those units: {', '.join(map(str, preview.stops))}.")
    if preview.approval_wait_s:
        out.print(f"It would wait up to {preview.approval_wait_s} s for a second person.")


def _foretell_people(people: "Audience | None") -> None:
    if people is None:
        out.print("People who would hear: unknown.")
        return
    own = f"{people.hear:,} of the area's {people.in_area:,}, and {people.others:,} outside it"
    counts = own if people.in_area else f"{people.others:,}"
    out.print(f"People who would hear: {counts}{_caveats(asdict(people))}.")
    if people.neighbours:
        out.print("More of the area's people would hear these, which --unit adds:")
    for each in people.neighbours:
        out.print(f"  {each.unit}: {each.people:,} more, and {each.others:,} outside it")


def _caveats(people: dict[str, Any]) -> str:
    notes = ["stale"] if people["stale"] else []
    if people["unassessed"]:
        notes.append(f"unknown for {people['unassessed']:,} of the units")
    return f" ({'; '.join(notes)})" if notes else ""


def _what(values: dict[str, object]) -> str:
    message = f" with message {values['message']}" if values["message"] else ""
    return f"{values['signal']}{message} ({values['mode']}) for {values['seconds']} s"


def report(activation: "Activation", as_json: bool) -> None:
    from control.dispatch.summary import summarise
    from control.health.models import dispatch_is_ready

    summary = summarise([activation])[0]
    for warning in summary["warnings"]:
        warn(warning)
    if summary["state"] == "pending":
        warn(
            f"NOT SOUNDING YET: it waits for `uvaha approve {activation.pk}` by a second person, "
            f"or with --override. Unless stopped, it sounds at {activation.started_at:%T} UTC."
        )
    if summary["state"] not in ("ended", "cancelled") and not dispatch_is_ready():
        warn(
            "Stored, but NOT SENT: no server is ready. It goes out if `uvaha serve` starts in time."
        )
    if as_json:
        print_json(summary)
    else:
        state, total = summary["state"], summary["units"]["total"]
        out.print(f"Activation {activation.pk}, {state}: {_what(summary)} on {total:,} units.")
        if (people := summary["people"]) and activation.mode != "silent":
            counts = f"{people['warned']:,} of the {people['reachable']:,} in reach"
            out.print(f"People warned so far: {counts}{_caveats(people)}.")
