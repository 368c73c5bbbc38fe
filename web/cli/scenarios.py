"""What is settled before an alert: scenarios, and whether a second person must approve."""

from typing import Annotated

import typer

from web.cli.output import JsonOption, out, print_json
from web.cli.session import actor, open_home

app = typer.Typer()
scenario = typer.Typer(help="A signal and a message for each hazard.", no_args_is_help=True)
app.add_typer(scenario, name="scenario")


@scenario.command("list")
def list_scenarios(as_json: JsonOption = False) -> None:
    """Each scenario, with what would keep it from warning people in full."""
    open_home()
    from control.dispatch.preview import scenario_report

    report = scenario_report()
    if as_json:
        print_json(report)
        return
    for row in report:
        where = f" in {', '.join(row['regions'])}" if row["regions"] else ""
        out.print(
            f"{row['name']:<14} {row['title']}: {row['signal']} for {row['seconds']} s{where}"
        )
        for problem in row["problems"]:
            out.print(f"{'':<14} {problem}", style="yellow")


@scenario.command("set")
def set_scenario(
    name: str,
    title: str | None = None,
    signal: str | None = None,
    message: Annotated[str | None, typer.Option(help="A message's name; '' for none.")] = None,
    seconds: Annotated[int | None, typer.Option(help="0 for the signal's own length.")] = None,
    region: Annotated[
        list[str] | None, typer.Option(help="Its usual area. May be repeated; '' for none.")
    ] = None,
) -> None:
    """Add a scenario, or change what is given of one."""
    open_home()
    from control.dispatch.scenarios import set_scenario

    regions = list(filter(None, region)) if region else None
    given = {"title": title, "signal": signal, "message": message}
    set_scenario(name, actor=actor(), seconds=seconds, regions=regions, **given)
    out.print(f"Scenario {name} is set.")


@scenario.command()
def remove(name: str) -> None:
    """Remove a scenario. Its signal and message stay."""
    open_home()
    from control.dispatch.scenarios import remove_scenario

    remove_scenario(name, actor=actor())
    out.print(f"Scenario {name} is removed.")


@app.command()
def approval(
    from_units: Annotated[
        int | None, typer.Option(help="Ask a second person from this many units up.")
    ] = None,
    wait: Annotated[int, typer.Option(help="Seconds after which it sounds anyway.")] = 60,
    off: Annotated[bool, typer.Option("--off", help="Never ask.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show or set when an activation waits for a second person."""
    open_home()
    from control.dispatch.approval import set_rule
    from control.dispatch.models import ApprovalRule

    if off or from_units is not None:
        set_rule(None if off else from_units, wait, actor=actor())
    rule = ApprovalRule.objects.values("from_units", "wait_s").first()
    if as_json:
        print_json(rule)
    elif rule:
        line = "From {from_units} units up, a second person has {wait_s} s to approve or cancel."
        out.print(line.format(**rule))
    else:
        out.print("No second person is asked.")
