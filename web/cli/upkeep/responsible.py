"""The responsible person."""

from typing import Annotated

import typer

from control import ControlError
from web.cli.output import JsonOption, out
from web.cli.session import actor, open_home
from web.cli.upkeep.common import Row, done, show

app = typer.Typer(help="Who answers for the network.", no_args_is_help=True)

Place = Annotated[str | None, typer.Option("--region", help="Else the whole network.")]


@app.command("set")
def set_responsible(
    user: str,
    region: Place = None,
    name: Annotated[str, typer.Option(help="Their full name.")] = "",
    phone: str = "",
    email: str = "",
    as_json: JsonOption = False,
) -> None:
    """Name a user for the network, or for a region and all below it."""
    open_home()
    from control.upkeep.responsible import appoint

    _check_able(user, region)
    appoint(user, region, actor=actor(), name=name, phone=phone, email=email)
    done(
        {"user": user, "region": region}, f"{user} answers for {region or 'the network'}.", as_json
    )


@app.command("remove")
def remove_responsible(region: Place = None, as_json: JsonOption = False) -> None:
    """Name nobody there. A region then inherits from above."""
    open_home()
    from control.upkeep.responsible import release

    release(region, actor=actor())
    done({"user": None, "region": region}, "Removed.", as_json)


@app.command("list")
def list_responsible(as_json: JsonOption = False) -> None:
    """Who is named, and the regions that have nobody."""
    open_home()
    from control.upkeep.responsible import by_region

    rows = by_region()
    shown = rows if as_json else [row for row in rows if not row["inherited"]]
    show(shown, _print_responsible, "", as_json)


def _check_able(username: str, region: str | None) -> None:
    """The responsible person countersigns faults, and so must be allowed to handle them."""
    from control.dispatch.areas import find_regions
    from web.accounts.users import find_user

    if not (user := find_user(username)).is_active:
        raise ControlError(f"{username} has been shut out.")
    if not user.may_maintain:
        raise ControlError(f"{username} is a {user.role}, and may not handle faults.")
    if not user.scope().holds_region(None if region is None else find_regions([region])[0]):
        raise ControlError(f"{username} is limited to regions that do not hold all of that.")


def _print_responsible(row: Row) -> None:
    where = "The network" if row["region"] is None else "{region_name} ({region})".format(**row)
    who = ", ".join(filter(None, (row[key] for key in ("user", "name", "phone", "email"))))
    out.print(f"{where}: {who or 'nobody is responsible'}", style=None if who else "yellow")
