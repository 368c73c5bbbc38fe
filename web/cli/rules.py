"""The commands for rules, and for the table of other people's area codes."""

from pathlib import Path
from typing import Annotated, Any

import typer

from web.cli.feeds import Text, Whole, listed, option
from web.cli.output import JsonOption, out, print_json, warn
from web.cli.reading import EncodingOption, LayerOption
from web.cli.session import actor, open_home

app = typer.Typer()
rule = typer.Typer(help="What sounds for an alert from outside.", no_args_is_help=True)
geocode = typer.Typer(help="Which regions an alert's area codes mean.", no_args_is_help=True)
app.add_typer(rule, name="rule")
app.add_typer(geocode, name="geocode")

Many = list[str] | None
DaysOption = Annotated[int, typer.Option(min=1, help="How far back a dry run goes.")]


@rule.command("set")
def set_rule(
    name: str,
    source: Text = None,
    scenario: Text = None,
    event: Annotated[Many, option("An event's name or code. May be repeated; '' for any.")] = None,
    severity: Annotated[Many, option("CAP's, or else yellow or red. May be repeated.")] = None,
    urgency: Annotated[Many, option("CAP's. With none, any but past.")] = None,
    certainty: Annotated[Many, option("CAP's.")] = None,
    region: Annotated[Many, option("Sound only within these.")] = None,
    action: Annotated[Text, option("propose (the default), countdown or sound.")] = None,
    wait_s: Annotated[Whole, option("Of a countdown; 30 at first.")] = None,
    all_clear: Annotated[Text, option("The scenario for its end; '' for none.")] = None,
    late_s: Annotated[Whole, option("An alert older than this is late; 300 at first.")] = None,
    when_late: Annotated[Text, option("propose (the default), countdown, sound or none.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only try it on past alerts.")] = False,
    days: DaysOption = 30,
    as_json: JsonOption = False,
) -> None:
    """Add a rule, or change what is given of one."""
    open_home()
    from control.feeds import rules
    from control.feeds.dry_run import on_past_alerts

    lists = {"events": event, "severities": severity, "urgencies": urgency, "regions": region}
    given: dict[str, Any] = {k: listed(v) for k, v in (lists | {"certainties": certainty}).items()}
    given |= {"source": source, "scenario": scenario, "all_clear": all_clear, "action": action}
    given |= {"wait_s": wait_s, "late_s": late_s, "when_late": when_late}
    made = (
        rules.draft_rule(name, **given) if dry_run else rules.set_rule(name, actor=actor(), **given)
    )
    for warning in rules.cautions(made):
        warn(warning)
    if dry_run:
        _show_trial(on_past_alerts(made, days), as_json)
    elif as_json:
        print_json({"name": name} | rules.described(made))
    else:
        _show_rule({"name": name} | rules.described(made))


@rule.command("try")
def try_rule(
    name: str,
    files: Annotated[list[Path] | None, typer.Argument(help="CAP files.")] = None,
    days: DaysOption = 30,
    as_json: JsonOption = False,
) -> None:
    """Dry-run a rule on its source's past alerts, or on CAP files. Nothing sounds."""
    open_home()
    from control.feeds.dry_run import on_files, on_past_alerts
    from control.feeds.rules import find_rule

    found = find_rule(name)
    _show_trial(on_files(found, files) if files else on_past_alerts(found, days), as_json)


@rule.command("list")
def list_rules(as_json: JsonOption = False) -> None:
    """Every rule."""
    open_home()
    from control.feeds.summary import listed_rules

    rows = listed_rules()
    if as_json:
        print_json(rows)
    elif not rows:
        out.print("There are no rules. Add one with `uvaha rule set`.")
    for row in [] if as_json else rows:
        _show_rule(row)


@rule.command()
def pause(name: str) -> None:
    """Have it only propose, until it is resumed."""
    open_home()
    from control.feeds.rules import pause_rule

    pause_rule(name, True, actor=actor())
    out.print(f"Rule {name} only proposes. A countdown that has begun goes on.")


@rule.command()
def resume(name: str) -> None:
    """Let a paused rule act again."""
    open_home()
    from control.feeds.rules import pause_rule

    pause_rule(name, False, actor=actor())
    out.print(f"Rule {name} is resumed.")


@rule.command()
def remove(name: str) -> None:
    """Remove a rule."""
    open_home()
    from control.feeds.rules import remove_rule

    remove_rule(name, actor=actor())
    out.print(f"Rule {name} is removed.")


@geocode.command("set")
def set_geocode(
    scheme: Annotated[str, typer.Argument(help="CAP's valueName, or ukraine.")],
    value: str,
    regions: Annotated[Many, typer.Argument(help="With none, the area lies elsewhere.")] = None,
) -> None:
    """Say which of our regions an area code means."""
    open_home()
    from control.feeds.geocodes import set_geocodes
    from control.feeds.ukraine.joining import join

    set_geocodes([(scheme, value, regions or ())], actor=actor())
    join()
    out.print(f"{scheme} {value}: {', '.join(regions or ['elsewhere'])}")


@geocode.command("import")
def import_geocodes(
    file: Path,
    layer: LayerOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Read a table with the columns scheme, value and region."""
    open_home()
    from control.feeds.importer import import_geocodes
    from control.feeds.ukraine.joining import join
    from gis_data.options import ReadOptions

    options = ReadOptions(layer=layer, encoding=encoding)
    count, warnings = import_geocodes(file, actor=actor(), options=options)
    join()
    for warning in warnings:
        warn(warning)
    if as_json:
        print_json({"count": count, "warnings": warnings})
    else:
        out.print(f"Codes set: {count}.")


@geocode.command("list")
def list_geocodes(
    search: Annotated[str, typer.Argument(help="Part of a code or a name.")] = "",
    as_json: JsonOption = False,
) -> None:
    """The table, with the codes that have no region first."""
    open_home()
    from control.feeds import geocodes

    rows = geocodes.listed(search)
    if as_json:
        print_json(rows)
    for row in [] if as_json else rows:
        name = ", ".join(filter(None, [row["name"], *reversed(row["within"])]))
        regions = ", ".join(row["regions"]) or row["state"]
        out.print(f"{row['scheme']} {row['value']:<6} {regions}  {name}".rstrip())


@geocode.command("remove")
def remove_geocode(scheme: str, value: str) -> None:
    """Forget a code. One of Ukraine's is joined by its name again."""
    open_home()
    from control.feeds import geocodes
    from control.feeds.ukraine.joining import join

    geocodes.remove_geocode(scheme, value, actor=actor())
    join()
    out.print(f"{scheme} {value} is removed.")


def _show_rule(row: dict[str, Any]) -> None:
    filters = (row[key] for key in ("events", "severities", "urgencies", "certainties"))
    what = "; ".join(" or ".join(each) for each in filters if each) or "any alert"
    where = f" in {', '.join(row['regions'])}" if row["regions"] else ""
    action = row["action"] + f" of {row['wait_s']} s" * (row["action"] == "countdown")
    end = f", then {row['all_clear']}" if row["all_clear"] else ""
    out.print(
        f"{row['name']:<16} {row['source']}: {what}{where} -> {row['scenario']}{end} ({action})"
    )
    for mark, text in (
        ("paused", "Paused: it only proposes."),
        ("broken", "Its scenario is gone."),
    ):
        if row.get(mark):
            out.print(f"{'':<16} {text}", style="yellow")


def _show_trial(rows: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(rows)
        return
    for row in rows:
        sirens = f" on {row['sirens']} sirens" if row["sirens"] else ""
        out.print(f"{row['at'][:19]} {row['alert']}, {row['place']}")
        out.print(f"  {row['action']}{sirens}. {row['reason']}")
    acted = sum(row["action"] != "none" for row in rows)
    out.print(f"It would have acted on {acted} of {len(rows)} alerts. Nothing was changed.")
