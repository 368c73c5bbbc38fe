"""The commands for LoRa gateways."""

from pathlib import Path
from typing import Annotated, Any

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

app = typer.Typer(help="LoRa gateways.", no_args_is_help=True)

Eui = Annotated[str, typer.Argument(help="16 hexadecimal digits.")]
STATES = {True: "up", False: "DOWN", None: "not heard yet"}


@app.command("list")
def list_gateways(as_json: JsonOption = False) -> None:
    """Show each gateway, its airtime, and the times that it can really keep."""
    open_home()
    _show(None, as_json)


@app.command("set")
def set_gateway(
    eui: Annotated[str, typer.Argument(help="16 hexadecimal digits, or `all`.")],
    settings: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KEY=VALUE...",
            help="Such as sf=10 or via=chirpstack. KEY= is the default, and KEY=@FILE reads a "
            "secret. docs/lora.md lists them.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Add a gateway, or change its settings."""
    open_home()
    from control.fleet.gateways import checked_eui, set_gateways
    from control.health.gateways import describe

    euis = [row["eui"] for row in describe()] if eui == "all" else [checked_eui(eui)]
    for warning in set_gateways(euis, dict(map(_pair, settings or ())), actor=actor()):
        warn(warning)
    _show(euis, as_json)


@app.command()
def replace(old: Eui, new: Eui, as_json: JsonOption = False) -> None:
    """Give a gateway's settings and units to other hardware, or a planned one its real EUI."""
    open_home()
    from control.fleet.gateways import checked_eui, replace_gateway

    replace_gateway(checked_eui(old), checked_eui(new), actor=actor())
    _show([checked_eui(new)], as_json)


@app.command()
def remove(eui: Eui, as_json: JsonOption = False) -> None:
    """Forget a gateway that has no units."""
    open_home()
    from control.fleet.gateways import checked_eui, remove_gateway

    remove_gateway(checked_eui(eui), actor=actor())
    print_json({"removed": checked_eui(eui)}) if as_json else out.print("Removed.")


@app.command()
def devices(eui: Eui, as_json: JsonOption = True) -> None:
    """Print, as JSON, the multicast group and devices to make on a network server, with keys."""
    open_home()
    from control.fleet.enrolment import lorawan_devices
    from control.fleet.gateways import checked_eui
    from control.fleet.keys import load_keys

    print_json(lorawan_devices(checked_eui(eui), load_keys()))


def _pair(text: str) -> tuple[str, str]:
    from control.links.lora.gateways import SECRETS

    key, equals, value = text.partition("=")
    if not equals:
        raise ControlError(f"Give each setting as KEY=VALUE, not {text[:40]!r}.")
    if key in SECRETS and value.startswith("@"):
        try:
            with Path(value[1:]).open(encoding="utf-8-sig", errors="replace") as file:
                value = file.read(10_000).strip()
        except OSError as error:
            raise ControlError(f"{value[1:]}: {error.strerror}.") from None
    return key, value


def _show(euis: list[str] | None, as_json: bool) -> None:
    from control.health.gateways import describe

    rows = [row for row in describe() if euis is None or row["eui"] in euis]
    if as_json:
        print_json(rows)
    else:
        out.print("\n".join(map(_lines, rows)) or "There are no gateways.")


def _lines(row: dict[str, Any]) -> str:
    radio = "via {via}, {frequency_mhz:g} MHz, SF{sf}, {power_dbm} dBm".format(**row["settings"])
    title = " ".join(filter(None, (row["eui"], row["name"])))
    if not row["units"]:
        return f"{title}: no units; {radio}"
    times = (
        "an order takes {start_s:g} s; a lost unit shows within {supervision_s} s; "
        "a unit is ready in {ready_s:g} s, and all together in about {all_ready_s} s"
    )
    lines = [
        f"{title}: {STATES[row['up']]}; {row['units']:,} units; {radio}",
        f"airtime {row['airtime_s']:g} of {row['allowed_s']:g} s in the last hour",
        times.format(**row["timing"]),
        *(f"FALLS SHORT: {shortfall}" for shortfall in row["shortfalls"]),
    ]
    return "\n  ".join(lines)
