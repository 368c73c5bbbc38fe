"""The commands for the network's signing key."""

from typing import TYPE_CHECKING, Annotated

import typer

from web.cli.output import JsonOption, out, print_json, warn
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from control.fleet.keys import Keys

app = typer.Typer()
keys = typer.Typer(help="The key that signs orders.", no_args_is_help=True)
app.add_typer(keys, name="keys")


@keys.command()
def show(as_json: JsonOption = False) -> None:
    """List the keys in use, and the units that have yet to take the newest."""
    open_home()
    from control.fleet.keys import load_keys

    _report(load_keys(), as_json)


@keys.command()
def rotate(as_json: JsonOption = False) -> None:
    """Make a new key. Units take it as they are reached, and obey the old one until then."""
    open_home()
    from control.fleet.rotation import rotate_key

    _report(rotate_key(actor=actor()), as_json)
    warn("Back keys.json up again: an older copy cannot sound the units that have the new key.")


@keys.command()
def retire(
    force: Annotated[bool, typer.Option("--force", help="Even if some units lack it.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Destroy all keys but the newest."""
    open_home()
    from control.fleet.keys import load_keys
    from control.fleet.rotation import retire_keys

    if lost := retire_keys(actor=actor(), force=force):
        warn(f"{len(lost):,} units may need a new file from `uvaha fleet config`.")
    _report(load_keys(), as_json)


def _report(held: "Keys", as_json: bool) -> None:
    from control.fleet.rotation import units_behind

    ids, behind = [f"{signer.key_id:04x}" for signer in held.signers], units_behind(held)
    if as_json:
        print_json({"key": ids[0], "old_keys": ids[1:], "units_behind": behind})
    else:
        out.print(f"Key {ids[0]}; older ones: {', '.join(ids[1:]) or 'none'}.")
        out.print(f"{len(behind):,} units have not confirmed it. {', '.join(behind[:20])}".strip())
