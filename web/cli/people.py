"""Health in people: who can be warned, what to mend first, and what a blackout will do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any

import typer

from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import open_home

app = typer.Typer()
people = typer.Typer(help="Who can be warned, and what to mend first.", no_args_is_help=True)
app.add_typer(people, name="people")

PATROLS_SHOWN = 20

RegionOption = Annotated[
    list[str] | None, typer.Option(help="A region's code; else everywhere. May be repeated.")
]


@people.command()
def show(region: RegionOption = None, as_json: JsonOption = False) -> None:
    """People who can be warned now, by region."""
    regions = _regions(region)
    from control.people.readiness import by_region, overall

    total, rows = overall(regions), by_region(regions)
    _warn(total["warnings"])
    if as_json:
        print_json(total | {"regions": rows})
        return
    lines = [_line("  " * depth + row["name"], row["code"], row) for depth, row in _nested(rows)]
    heads = "Region", "Code", ">People", ">Covered", ">Warnable now", ">", ""
    _table(heads, [*lines, _line("In all", "", total)])


@people.command()
def repairs(region: RegionOption = None, as_json: JsonOption = False) -> None:
    """The units that would not sound, ranked by the people that mending them would regain."""
    regions = _regions(region)
    from control.people.readiness import doubts
    from control.people.repairs import repair_queue

    queue = repair_queue(regions)
    _warn(doubts(regions))
    if as_json:
        print_json(queue)
    elif not queue:
        out.print("Every unit would sound.")
    else:
        rows = (
            (r["unit"], count(r["people"]), count(r["alone"]), ", ".join(r["faults"]) or "offline")
            for r in queue
        )
        _table(("Unit", ">People regained", ">If mended alone", "Faults"), rows)


@people.command()
def blackout(
    region: RegionOption = None,
    what_if: Annotated[
        bool, typer.Option("--what-if", help="Suppose that mains fails there now.")
    ] = False,
    hours: Annotated[int, typer.Option(help="How far to look ahead.")] = 48,
    as_json: JsonOption = False,
) -> None:
    """How warning falls as batteries run out, and the places that need a patrol."""
    regions = _regions(region)
    from control.people.blackout import forecast, patrols

    cut = regions if what_if else ()
    found, places = forecast(regions, cut, hours), patrols(regions, cut, hours)
    _warn(found["warnings"])
    if as_json:
        print_json(found | {"patrols": places})
        return
    out.print(f"Units without mains: {found['without_mains']:,}. People: {count(found['people'])}.")
    _table((">Hour", ">Units", ">Warnable", ">"), _steps(found["hours"], found["people"]))
    if places:
        out.print("\nPlaces that need a patrol:")
        _table((">From hour", ">People", "Position", "Region"), map(_place, places[:PATROLS_SHOWN]))
    if len(places) > PATROLS_SHOWN:
        out.print(f"And {len(places) - PATROLS_SHOWN:,} more; --json lists them all.")


def count(people: int | None) -> str:
    return "unknown" if people is None else f"{people:,}"


def _regions(codes: list[str] | None) -> list[int] | None:
    open_home()
    from control.dispatch.areas import find_regions

    return find_regions(codes) if codes else None


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        warn(warning)


def _nested(rows: list[dict[str, Any]]) -> Iterator[tuple[int, dict[str, Any]]]:
    children = defaultdict(list)
    for row in rows:
        children[row["parent"]].append(row)
    waiting = [(0, row) for row in reversed(children[None])]
    while waiting:
        depth, row = waiting.pop()
        yield depth, row
        waiting += [(depth + 1, child) for child in reversed(children[row["code"]])]


def _line(name: str, code: str, row: dict[str, Any]) -> list[str]:
    notes = ["stale"] if row["stale"] else []
    if row["people"] is not None and row.get("studied", 1) < 0.995:
        notes.append(f"{row['studied']:.0%} of its area is studied")
    counts = [count(row[key]) for key in ("people", "covered", "warnable")]
    return [name, code, *counts, _share(row["warnable"], row["people"]), "; ".join(notes)]


def _steps(hours: list[dict[str, Any]], people: int | None) -> Iterator[list[str]]:
    """The first hour, the last, and those at which something changes."""
    before = None
    for row in hours:
        now = row["units"], row["warnable"]
        if now != before or row is hours[-1]:
            yield [str(row["hour"]), *map(count, now), _share(row["warnable"], people)]
        before = now


def _place(place: dict[str, Any]) -> list[str]:
    position = f"{place['lat']:.5f},{place['lon']:.5f}"
    return [str(place["from_hour"]), count(place["people"]), position, place["region"] or ""]


def _share(part: int | None, whole: int | None) -> str:
    """Rounded down, so that 100% means everyone."""
    return f"{1000 * part // whole / 10:.1f}%" if part is not None and whole else ""


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A head that starts with > stands to the right."""
    lines = [[head.lstrip(">") for head in heads], *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, heads, widths, strict=True)
        texts = (c.rjust(w) if head.startswith(">") else c.ljust(w) for c, head, w in cells)
        out.print("  ".join(texts).rstrip())
