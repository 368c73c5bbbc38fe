"""`uvaha token`."""

from typing import Annotated, Any

import typer

from control import ControlError
from web.cli.output import JsonOption, out, print_json
from web.cli.session import actor, open_home

app = typer.Typer(help="API tokens with a part of their user's rights.", no_args_is_help=True)


@app.command()
def add(
    user: str,
    name: Annotated[str, typer.Option(help="What it is for.")],
    right: Annotated[str, typer.Option(help="read, maintain or dispatch.")] = "read",
    region: Annotated[
        list[str] | None, typer.Option(help="Limit it to this region. May be repeated.")
    ] = None,
    days: Annotated[int | None, typer.Option(help="Its life. Else until it is revoked.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Make a token, and show it this once."""
    open_home()
    from web.accounts.tokens import add_token
    from web.accounts.users import find_user

    token = add_token(
        find_user(user), name, right=right, regions=region or (), days=days, actor=actor()
    )
    print_json({"token": token}) if as_json else out.print(token)


@app.command("list")
def list_tokens(as_json: JsonOption = False) -> None:
    """Every user's tokens, without their secrets."""
    open_home()
    from web.accounts.models import Token

    rows: list[dict[str, Any]] = [
        {
            "id": token.pk,
            "user": token.user.username,
            "name": token.name,
            "right": token.held_right,
            "regions": sorted(token.regions.values_list("code", flat=True)),
            "expires_at": token.expires_at and token.expires_at.isoformat(timespec="seconds"),
        }
        for token in Token.objects.select_related("user").order_by("pk")
    ]
    if as_json:
        print_json(rows)
        return
    for row in rows:
        where = f" in {', '.join(row['regions'])}" if row["regions"] else ""
        until = f" until {row['expires_at']}" if row["expires_at"] else ""
        out.print(f"{row['id']:>4} {row['user']}: {row['right']}{where}{until}  {row['name']}")


@app.command()
def revoke(
    number: Annotated[int, typer.Argument(metavar="ID")], as_json: JsonOption = False
) -> None:
    """It stops working at once."""
    open_home()
    from web.accounts.models import Token
    from web.accounts.tokens import revoke_token

    if not (token := Token.objects.filter(pk=number).first()):
        raise ControlError(f"There is no token {number}. See `uvaha token list`.")
    revoke_token(token, actor=actor())
    print_json({"revoked": number}) if as_json else out.print(f"Token {number} is revoked.")
