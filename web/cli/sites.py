"""`uvaha site`: staged voice alarms."""

from typing import Annotated, Any

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

app = typer.Typer(help="Staged voice alarms in a plant, station or school.", no_args_is_help=True)

Code = Annotated[str, typer.Argument(help="Of the site's region. Those below it are its zones.")]
Many = list[str] | None


@app.command("set")
def set_site(
    code: Code,
    confirm_s: Annotated[
        int | None, typer.Option(help="From a first detector to evacuation: 120 to 300; else 180.")
    ] = None,
    widen_s: Annotated[
        str | None,
        typer.Option(metavar="N|never", help="From then to all zones: 0 to 1800; else never."),
    ] = None,
    direct: Annotated[
        bool | None, typer.Option(help="A call point skips the detector announcement.")
    ] = None,
    link: Annotated[
        Many,
        typer.Option(metavar="ZONE=ZONE,...", help="The zones that one's detectors reach too."),
    ] = None,
    message: Annotated[
        Many,
        typer.Option(
            metavar="PART=NAME", help="For announcement, confirmed, false-alarm or earthquake."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Make a region a site, or change what is given."""
    settings: dict[str, Any] = {"confirm_s": confirm_s, "direct": direct}
    settings = {key: value for key, value in settings.items() if value is not None}
    if widen_s is not None:
        if widen_s != "never" and not (widen_s.isdecimal() and len(widen_s) < 10):
            raise ControlError("--widen-s is a number of seconds, or never.")
        settings["widen_s"] = None if widen_s == "never" else int(widen_s)
    links = {
        zone: [other.strip() for other in others.split(",") if other.strip()]
        for zone, others in _pairs(link, "--link").items()
    }
    open_home()
    from control.voice import sites

    messages = _pairs(message, "--message")
    sites.set_site(code, actor=actor(), links=links, messages=messages, **settings)
    _report(code, as_json)


@app.command("list")
def list_sites(as_json: JsonOption = False) -> None:
    """Each site's settings, and each zone's stage."""
    open_home()
    from control.voice import sites, summary

    rows = [summary.described(site) for site in sites.all_sites().order_by("region__name")]
    if as_json:
        print_json({"items": rows, "count": len(rows)})
    elif not rows:
        out.print("There are no sites. Add one with `uvaha site set`.")
    for row in [] if as_json else rows:
        _print(row)


@app.command()
def act(
    code: Code,
    action: Annotated[
        str,
        typer.Argument(
            help="announce, confirm, all-zones, earthquake, silence, false-alarm or reset."
        ),
    ],
    zone: Annotated[Many, typer.Option(help="Only here. May be repeated.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Move a site's alarm on, or end it. This is live."""
    open_home()
    from control.health.models import dispatch_is_ready
    from control.voice.staging import command

    command(code, action, zone or (), actor=actor())
    if not dispatch_is_ready():
        warn("Stored, but NOT SENT: no server is ready.")
    _report(code, as_json)


@app.command()
def trip(detector: str, as_json: JsonOption = False) -> None:
    """Act as a detector or call point, at a site whose units are all simulated."""
    open_home()
    from control.feeds.sensors import trip_simulated

    trip_simulated(detector, actor=actor())
    list_sites(as_json)


@app.command()
def remove(code: Code, as_json: JsonOption = False) -> None:
    """Make it a plain region again. Its zones and units stay."""
    open_home()
    from control.voice.sites import remove_site

    remove_site(code, actor=actor())
    if as_json:
        print_json({"removed": code})
    else:
        out.print(f"{code} is no longer a site.")


def _pairs(given: Many, option: str) -> dict[str, str]:
    if odd := [text for text in given or () if "=" not in text]:
        raise ControlError(f"{option} {odd[0][:100]!r} lacks its =.")
    return {key.strip(): value.strip() for key, _, value in (t.partition("=") for t in given or ())}


def _report(code: str, as_json: bool) -> None:
    from control.voice import sites, summary

    (print_json if as_json else _print)(summary.described(sites.find_site(code)))


def _print(site: dict[str, Any]) -> None:
    widens = "never by itself" if site["widen_s"] is None else f"{site['widen_s']} s later"
    timers = f"confirms after {site['confirm_s']} s; all zones {widens}"
    out.print(f"{site['name']} ({site['code']}): {timers}", style="bold")
    for zone in site["zones"]:
        parts = [
            zone["stage"],
            zone["confirms_at"] and f"confirmed at {zone['confirms_at'][11:19]} UTC",
            zone["tripped"] and f"tripped: {', '.join(zone['tripped'])}",
            f"units: {zone['units']}",
            zone["linked"] and f"also reaches {', '.join(zone['linked'])}",
        ]
        out.print(f"  {zone['code']:<20} {'; '.join(filter(None, parts))}")
    for warning in site["warnings"]:
        warn(warning)
