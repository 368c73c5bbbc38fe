"""The commands for those who are told of faults and activations."""

from typing import Annotated, Any

import typer

from control import ControlError
from web.cli.output import JsonOption, err, out, print_json, warn
from web.cli.session import actor, open_home

app = typer.Typer()
recipient = typer.Typer(help="Who is told of faults and activations.", no_args_is_help=True)
app.add_typer(recipient, name="recipient")


@recipient.command()
def add(
    name: str,
    address: Annotated[str, typer.Argument(help="A mail address, or a webhook's URL.")],
    region: Annotated[
        list[str] | None, typer.Option(help="Only this region and below. May be repeated.")
    ] = None,
    only: Annotated[str | None, typer.Option(help="faults or activations.")] = None,
    least_priority: Annotated[
        str, typer.Option(help="low, medium (no silent tests) or high (no tests).")
    ] = "low",
    language: Annotated[str, typer.Option(help="Of mails: en or uk.")] = "en",
    time_zone: Annotated[str, typer.Option(help="Of mails, such as Europe/Kyiv.")] = "UTC",
    as_json: JsonOption = False,
) -> None:
    """Add a mailbox or a webhook. A webhook's signing secret is shown once."""
    open_home()
    from control.notify.recipients import add_recipient, describe

    added = add_recipient(
        name,
        address,
        actor=actor(),
        regions=region or (),
        only=only,
        least_priority=least_priority,
        language=language,
        time_zone=time_zone,
    )
    _warn_of(address, added.is_webhook)
    if as_json:
        print_json(describe(added) | {"secret": added.secret or None})
        return
    out.print(f"Recipient {added.name} is added. Try it with `uvaha recipient test`.")
    if added.secret:
        out.print(f"Signing secret, shown only now: {added.secret}")


@recipient.command("list")
def list_recipients(as_json: JsonOption = False) -> None:
    """Each recipient, with what waits for it and its last failure."""
    open_home()
    from control.notify.recipients import list_recipients

    rows = list_recipients()
    if as_json:
        print_json(rows)
    elif not rows:
        out.print("There are no recipients. Add one with `uvaha recipient add`.")
    else:
        for row in rows:
            _show(row)


@recipient.command()
def test(name: str, as_json: JsonOption = False) -> None:
    """Send a test notice now, from this command. Exits 1 if it is not taken."""
    open_home()
    from control.notify.recipients import try_recipient

    failure = try_recipient(name, actor=actor())
    if as_json:
        print_json({"name": name, "taken": not failure, "failure": failure})
    elif failure:
        err.print(f"The test notice to {name} was not taken: {failure}", style="red")
    else:
        out.print(f"The test notice to {name} was taken.")
    raise typer.Exit(1 if failure else 0)


@recipient.command()
def remove(name: str, as_json: JsonOption = False) -> None:
    """Remove a recipient, and the notices that wait for it."""
    open_home()
    from control.notify.recipients import remove_recipient

    dropped = remove_recipient(name, actor=actor())
    if as_json:
        print_json({"name": name, "dropped": dropped})
    else:
        out.print(f"Recipient {name} is removed. Notices dropped with it: {dropped:,}.")


def _warn_of(address: str, is_webhook: bool) -> None:
    from control.http_client import is_loopback, origin
    from control.notify import mail

    if not is_webhook:
        try:
            mail.check_settings()
        except ControlError as error:
            warn(f"{error} The server needs it to send mail.")
    elif origin(address).startswith("http:") and not is_loopback(address):
        warn("Without https, anyone on the way can read these notices.")


def _show(row: dict[str, Any]) -> None:
    what, where = row["only"] or "faults and activations", ", ".join(row["regions"])
    out.print(f"{row['name']}: {row['address']}")
    out.print(f"  {what} in {where or 'all regions'}, from {row['least_priority']} priority")
    out.print(f"  {row['waiting']:,} waiting; last sent {row['sent_at'] or 'never'}")
    if row["failure"]:
        out.print(f"  last failure {row['failed_at']}: {row['failure']}", style="yellow")
    if row["state"] == "gone":
        out.print("  it gets nothing until `uvaha recipient test` succeeds", style="red")
    elif row["state"] == "failing":
        out.print(f"  failing since {row['failing_since']}", style="red")
