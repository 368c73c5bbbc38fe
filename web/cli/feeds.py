"""The commands for sources of alerts, and for what they have proposed."""

from pathlib import Path
from typing import Annotated, Any

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

app = typer.Typer(
    help="Alerts from outside: CAP, Ukraine's feeds and sensors.", no_args_is_help=True
)

Text = str | None
Whole = int | None
Number = float | None
POLLED, SENSORS = "Feeds", "Sensors"


def option(text: str, panel: str | None = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


def listed(given: list[str] | None) -> list[str] | None:
    """A repeated option, of which '' stands for none."""
    return list(filter(None, given)) if given else None


@app.command()
def check(file: Path, as_json: JsonOption = False) -> None:
    """Explain a CAP file, or a feed of them. It needs no installation, and sounds nothing."""
    from control.feeds.cap.explaining import explain_file

    found = explain_file(file)
    if as_json:
        print_json(found)
        return
    for alert in found["alerts"]:
        _explain(alert)
    for link in found["links"]:
        out.print(f"Link to an alert, not followed: {link}")
    if not (found["alerts"] or found["links"]):
        out.print("It is a feed with no alerts.")


@app.command("set")
def set_source(
    name: str,
    kind: Annotated[Text, option("cap, ukrainealarm, alerts-in-ua or sensor.")] = None,
    silence_s: Annotated[Whole, option("Silence for this long is a fault.")] = None,
    url: Annotated[Text, option("To poll. A CAP source with none is pushed to.", POLLED)] = None,
    token_file: Annotated[
        typer.FileText | None, option("Holds the token to poll with; - is standard input.", POLLED)
    ] = None,
    poll_s: Annotated[Whole, option("Between requests.", POLLED)] = None,
    lag_s: Annotated[Whole, option("An alert later than this is a fault.", POLLED)] = None,
    host: Annotated[list[str] | None, option("Another host of CAP links.", POLLED)] = None,
    private: Annotated[bool | None, option("Take Restricted and Private CAP.", POLLED)] = None,
    webhook_url: Annotated[Text, option("The public address to register.", POLLED)] = None,
    key_file: Annotated[typer.FileText | None, option("The webhooks' key.", POLLED)] = None,
    region: Annotated[list[str] | None, option("Whom its alarm is for.", SENSORS)] = None,
    role: Annotated[Text, option("At a site: detector, call-point or earthquake.", SENSORS)] = None,
    field: Annotated[Text, option("The reading's path in JSON, as a.b.", SENSORS)] = None,
    threshold: Annotated[Number, option("Of the red level. A contact has none.", SENSORS)] = None,
    early_threshold: Annotated[Number, option("Of the yellow level.", SENSORS)] = None,
    falling: Annotated[bool | None, option("Low, or open, is the alarm.", SENSORS)] = None,
    delay_s: Annotated[Whole, option("How long it must last.", SENSORS)] = None,
    reset_s: Annotated[Whole, option("How long it must be normal to end.", SENSORS)] = None,
    lowest: Annotated[Number, option("A reading below it is a fault.", SENSORS)] = None,
    highest: Annotated[Number, option("A reading above it is a fault.", SENSORS)] = None,
    reset: Annotated[list[str] | None, option("Put this setting back to its default.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Add a source, or change what is given of one."""
    given = dict(locals())
    given |= {"hosts": listed(host), "regions": listed(region)}
    given |= {"token": _read(token_file), "public_key": _read(key_file)}
    for key in ("name", "kind", "host", "region", "token_file", "key_file", "reset", "as_json"):
        del given[key]
    settings = dict.fromkeys(key.replace("-", "_") for key in reset or ())
    settings |= {key: value for key, value in given.items() if value is not None}
    open_home()
    from control.feeds import sources

    source = sources.set_source(name, kind, actor=actor(), settings=settings)
    for warning in sources.cautions(source):
        warn(warning)
    if source.is_idle:
        warn("Nothing sounds from it until it has a rule: see `uvaha rule set --help`.")
    _show_source(source, as_json)


@app.command()
def show(name: str, as_json: JsonOption = False) -> None:
    """A source's settings, and the address and secret with which it can reach us."""
    open_home()
    from control.feeds.sources import find_source

    _show_source(find_source(name), as_json)


@app.command()
def renew(name: str, as_json: JsonOption = False) -> None:
    """Give a source a new secret. The old one stops working."""
    open_home()
    from control.feeds.sources import renew_token

    _show_source(renew_token(name, actor=actor()), as_json)


@app.command("list")
def list_sources(as_json: JsonOption = False) -> None:
    """Each source's state, the faulty ones first."""
    open_home()
    from control.feeds import summary

    rows = summary.sources()
    if as_json:
        print_json(rows)
    elif not rows:
        out.print("There are no sources. Add one with `uvaha feed set`.")
    for row in [] if as_json else rows:
        lag = "" if row["lag_s"] is None else f", lag {row['lag_s']:.0f} s"
        value = "" if row["value"] is None else f", reading {row['value']:g}"
        heard = f"heard {row['heard_at'][:19]} UTC" if row["heard_at"] else "never heard"
        out.print(f"{row['name']:<16} {row['kind']}: {row['state']}, {heard}{lag}{value}")
        for trouble in filter(None, [", ".join(row["faults"]), row["cause"]]):
            out.print(f"{'':<16} {trouble}", style="yellow")


@app.command()
def remove(name: str) -> None:
    """Remove a source with its rules. The log book keeps its decisions."""
    open_home()
    from control.feeds.sources import remove_source

    remove_source(name, actor=actor())
    out.print(f"Source {name} is removed.")


@app.command()
def alerts(
    everywhere: Annotated[bool, typer.Option("--all", help="Also those far from sirens.")] = False,
    limit: Annotated[int, typer.Option(min=1)] = 20,
    as_json: JsonOption = False,
) -> None:
    """Open proposals, and the latest alerts with each decision and its reason."""
    open_home()
    from control.feeds import summary

    found = summary.of_incidents(summary.incidents(far_too=everywhere)[:limit])
    proposals = summary.proposals()
    if as_json:
        print_json({"proposals": proposals, "alerts": found})
        return
    for each in proposals:
        line = "Proposal {id}: {scenario} on {units} sirens, for {alert} in {place}. {reason}"
        out.print(line.format(**each), style="yellow")
    for each in found:
        state = "ended" if each["ended_at"] else "standing"
        out.print("Alert {id} from {source}: {alert}, {place} ({0})".format(state, **each))
        for step in each["decisions"]:
            what = f"{step['scenario']} on {step['units']} sirens. " if step["units"] else ""
            out.print(f"  {step['at'][:19]} {step['action']:<9} {what}{step['reason']}")
    if not (found or proposals):
        out.print("No alert has come.")


@app.command()
def sound(proposal: int) -> None:
    """Sound what a rule has proposed, live."""
    open_home()
    from control.feeds.proposals import answer

    decision = answer(proposal, sound=True, actor=actor())
    waits = decision.activation and not decision.activation.number
    state = "waits for a second person" if waits else "is ordered"
    out.print(f"Activation {decision.activation_id} on {decision.sirens} sirens {state}.")


@app.command()
def dismiss(proposal: int) -> None:
    """Refuse what a rule has proposed."""
    open_home()
    from control.feeds.proposals import answer

    answer(proposal, sound=False, actor=actor())
    out.print(f"Proposal {proposal} is dismissed.")


@app.command()
def close(alert: int) -> None:
    """End an alert that its source will not. It gives no all-clear, and stops no siren."""
    open_home()
    from control.feeds import endings

    endings.close(alert, actor=actor())
    out.print(f"Alert {alert} is closed.")


def _read(file: typer.FileText | None) -> str | None:
    try:
        return file.read(20_000).lstrip("\ufeff").strip() if file else None
    except UnicodeError:
        raise ControlError(f"{file and file.name}: it is not plain text.") from None


def _show_source(source: Any, as_json: bool) -> None:
    from control.feeds.logins import ways_in
    from control.feeds.sources import shown_settings

    values = {"name": source.name, "kind": source.kind} | shown_settings(source) | ways_in(source)
    if as_json:
        print_json(values)
        return
    for key, value in values.items():
        if value is not False and value not in (None, "", []):
            out.print(f"{key:<16} {', '.join(value) if isinstance(value, list) else value}")


def _explain(alert: dict[str, Any]) -> None:
    out.print("{identifier}, from {sender}, sent {sent}".format(**alert), style="bold")
    out.print("  CAP {version}: {status}, {scope}, {msg_type}".format(**alert))
    if alert["references"]:
        out.print(f"  Refers to {', '.join(alert['references'])}")
    for number, info in enumerate(alert["infos"]):
        out.print("  [{language}] {headline}".format(**info))
        out.print("    {severity}, urgency {urgency}, certainty {certainty}".format(**info))
        out.print("    From {effective} until {expires}".format(**info))
        out.print(f"    A rule can name it as: {' | '.join(info['events'])}")
        for area in (each for each in alert["areas"] if each["info"] == number):
            codes = [f"{each['name']} {each['value']}" for each in area["geocodes"]]
            where = {
                "shapes": f"{area['polygons']} polygons and {len(area['circles'])} circles",
                "geocodes": f"the codes {', '.join(codes[:8])}{'…' * (len(codes) > 8)}",
                None: "nothing that can be used",
            }[area["placed_by"]]
            out.print(f"    {area['description']}: placed by {where}")
    for warning in alert["warnings"]:
        out.print(f"  {warning}", style="yellow")
    verdict = "It can sound, if a rule takes it and sirens stand in its area."
    out.print(f"  {verdict if alert['can_sound'] else 'It sounds no warning. ' + alert['reason']}")
