"""The commands for the log book and for after-action reports."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

app = typer.Typer()
logbook = typer.Typer(help="The record of every use, change and fault.", no_args_is_help=True)
app.add_typer(logbook, name="logbook")

Since = Annotated[str | None, typer.Option(help="2026-03-01, or 2026-03-01T14:30+02:00. Else UTC.")]
Until = Annotated[str | None, typer.Option(help="A date includes that whole day.")]
Kinds = Annotated[list[str] | None, typer.Option(help="Such as fault-raised. May be repeated.")]
Unit = Annotated[str | None, typer.Option(help="A unit's name.")]
Limit = Annotated[int, typer.Option(min=1, max=10_000, help="The most to show.")]
Faults = Annotated[list[int], typer.Argument(help="Entries' numbers: see `logbook unsigned`.")]
MOST_PROBLEMS = 100


@logbook.command("list")
def list_entries(
    since: Since = None,
    until: Until = None,
    kind: Kinds = None,
    unit: Unit = None,
    limit: Limit = 100,
    as_json: JsonOption = False,
) -> None:
    """Show the newest entries."""
    open_home()
    from control.dispatch.scope import EVERYWHERE
    from control.logbook.reading import plain
    from web.logbook import Selection

    entries = Selection(since, until, kind or [], unit).entries(EVERYWHERE)
    items, count = [plain(entry) for entry in entries.order_by("-pk")[:limit]], entries.count()
    if as_json:
        print_json({"items": items, "count": count})
        return
    for item in reversed(items):
        _print_entry(item)
    out.print(f"The newest {len(items):,} of {count:,}. Times are UTC." if count else "No entries.")


@logbook.command()
def verify(
    head: Annotated[
        list[str] | None, typer.Option(help="One that you noted down. May be repeated.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Check that no entry was changed, deleted, inserted or moved. Exits 1 if one was."""
    open_home()
    from control.logbook.reading import printable
    from control.logbook.verify import verify

    verdict = verify(head or [])
    problems = verdict.problems
    for warning in verdict.warnings:
        warn(printable(warning))
    if as_json:
        found = [asdict(problem) | {"text": str(problem)} for problem in problems]
        whole = {"whole": not problems, "entries": verdict.entries, "head": verdict.head}
        print_json(whole | {"problems": found, "warnings": verdict.warnings})
    elif problems:
        out.print(f"The log book is BROKEN. Problems: {len(problems):,}.", style="red")
        out.print("\n".join(map(str, problems[:MOST_PROBLEMS])))
    else:
        out.print(f"The log book is whole. Entries: {verdict.entries:,}.")
        if verdict.head:
            out.print(f"Note its head down elsewhere, for --head: {verdict.head}")
    raise typer.Exit(1 if problems else 0)


@logbook.command()
def restored(reason: str, as_json: JsonOption = False) -> None:
    """After a restore from backup, put on record what was lost, so that verify passes again."""
    open_home()
    from control.logbook.verify import accept_restore

    _print_written([accept_restore(reason, actor=actor())], as_json)


@logbook.command()
def unsigned(limit: Limit = 100, as_json: JsonOption = False) -> None:
    """List the faults that lack a remedy or a countersignature, the oldest first."""
    open_home()
    from control.logbook import remedies
    from control.logbook.models import Entry

    faults = remedies.unsigned_faults(Entry.objects.all())
    items, count = remedies.described(list(faults[:limit])), faults.count()
    if as_json:
        print_json({"items": items, "count": count})
        return
    for item in items:
        where = item["unit"] or item["region"] or "the system"
        remedy = f" of {item['remedy_by']}'s remedy: {item['remedy']}" if item["remedy"] else ""
        _print_line(
            item["entry"],
            item["at"],
            f"{item['fault']} at {where}  lacks a {item['lacks']}{remedy}",
        )
    out.print(f"The oldest {len(items):,} of {count:,}." if count else "No fault lacks either.")


@logbook.command()
def remedy(
    entries: Faults,
    text: Annotated[str, typer.Option(help="What was done.")],
    as_json: JsonOption = False,
) -> None:
    """Write the remedy of one fault, or of several."""
    open_home()
    from django.db import transaction

    from control.logbook.remedies import write_remedy

    faults = _faults(entries)
    with transaction.atomic():
        numbers = [write_remedy(fault, text, actor=actor()) for fault in faults]
    _print_written(numbers, as_json)


@logbook.command()
def countersign(entries: Faults, as_json: JsonOption = False) -> None:
    """Countersign remedies that another wrote. Where someone is responsible, only they may."""
    open_home()
    from django.db import transaction

    from web.logbook import countersign

    faults = _faults(entries)
    with transaction.atomic():
        numbers = [countersign(fault, actor=actor()) for fault in faults]
    _print_written(numbers, as_json)


@logbook.command()
def note(
    text: str,
    entry: Annotated[int | None, typer.Option(help="An entry's number.")] = None,
    unit: Unit = None,
    region: Annotated[str | None, typer.Option(help="A region's code.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Write a note, perhaps on an entry, a unit or a region. It can never be erased."""
    open_home()
    from control.dispatch.scope import EVERYWHERE
    from web.logbook import write_note

    number = write_note(text, entry, unit, region, actor=actor(), scope=EVERYWHERE)
    _print_written([number], as_json)


@logbook.command()
def export(
    file: Annotated[Path, typer.Argument(help="Ending in .csv or .pdf.")],
    since: Since = None,
    until: Until = None,
    kind: Kinds = None,
    unit: Unit = None,
    semicolons: Annotated[
        bool, typer.Option("--semicolons", help="For an Excel that writes decimal commas.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write entries to a CSV file, or up to 2,000 of them to a PDF."""
    open_home()
    from control.dispatch.scope import EVERYWHERE
    from control.logbook.export import as_pdf, write_csv
    from web.logbook import Selection

    selection = Selection(since, until, kind or [], unit)
    entries = selection.entries(EVERYWHERE)
    with _replacing(file, ".csv", ".pdf") as draft:
        if file.suffix.lower() == ".pdf":
            content, count = as_pdf(entries, selection.in_words(EVERYWHERE))
            draft.write_bytes(content)
        else:
            with draft.open("w", encoding="utf-8", newline="") as text:
                count = write_csv(entries, text, semicolons=semicolons)
    if as_json:
        print_json({"file": str(file), "entries": count})
    else:
        out.print(f"Wrote {file}. Entries: {count:,}.")


@logbook.command()
def report(
    id: Annotated[int, typer.Argument(help="The activation's number.")],
    file: Annotated[Path | None, typer.Option("--out", help="A PDF file to write.")] = None,
    as_json: JsonOption = False,
) -> None:
    """An activation's after-action report: who, when, which units, how fast, how many people."""
    open_home()
    from control.dispatch.activations import find_activation
    from control.dispatch.after_action import report
    from web.after_action import as_pdf, as_text

    made = report(find_activation(id))
    if file:
        with _replacing(file, ".pdf") as draft:
            draft.write_bytes(as_pdf(made))
    if as_json:
        print_json(made)
    else:
        print(f"Wrote {file}.\n" if file else as_text(made), end="")


@contextmanager
def _replacing(file: Path, *endings: str) -> Iterator[Path]:
    """A draft beside the file, so that a failure leaves an earlier one whole."""
    if file.suffix.lower() not in endings:
        raise ControlError(f"{file}: its name must end in {' or '.join(endings)}.")
    draft = file.with_name(f".uvaha-{os.getpid()}.part")
    try:
        draft.touch()
        try:
            yield draft
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ControlError(f"{file} cannot be written: {error.strerror}.") from None


def _faults(numbers: list[int]) -> list[Any]:
    from control.dispatch.scope import EVERYWHERE
    from web.logbook import find_entry

    # They go in one transaction, for which an order might have to wait.
    if len(numbers) > 100:
        raise ControlError("Give up to 100 entries at a time.")
    return [find_entry(number, EVERYWHERE) for number in dict.fromkeys(numbers)]


def _print_written(numbers: list[int], as_json: bool) -> None:
    from control.logbook.models import Entry
    from control.logbook.reading import plain

    items = [plain(entry) for entry in Entry.objects.filter(pk__in=numbers).order_by("pk")]
    if as_json:
        print_json({"items": items, "count": len(items)})
    else:
        for item in items:
            _print_entry(item)


def _print_entry(item: dict[str, Any]) -> None:
    unit = f" at {item['unit']}" if item["unit"] else ""
    _print_line(
        item["id"], item["at"], f"{item['kind']}{unit} by {item['actor']}  {item['summary']}"
    )


def _print_line(number: int, at: str, text: str) -> None:
    from control.logbook.reading import printable

    print(printable(f"{number:>6}  {at[:10]} {at[11:19]}  {text}"))
