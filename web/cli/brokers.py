"""The commands that run a broker apart from the server."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from control import ControlError
from web.cli.output import err

if TYPE_CHECKING:
    from web.brokers.program import Broker

app = typer.Typer(help="Run a broker, and keep its logins in step.", no_args_is_help=True)

HOST, PORT = "127.0.0.1", 1883
Host = Annotated[str, typer.Option(help="The address that it listens on.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="For MQTT.")]
Tls = Annotated[bool, typer.Option("--tls", help="It takes TLS, and only TLS.")]


@app.command()
def nats(
    host: Host = HOST,
    port: Port = PORT,
    cluster: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where its peers reach this node.")
    ] = None,
    peer: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="Another node's --cluster.")
    ] = None,
    tls: Tls = False,
) -> None:
    """Run a NATS server, alone or as a node of a cluster, until Ctrl-C."""
    stopping = _begin()
    from web.brokers.addresses import Address
    from web.brokers.nodes import nats_node

    _run(lambda: nats_node(Address(host, port), tls, cluster, peer or []), stopping)


@app.command()
def mosquitto(
    host: Host = HOST,
    port: Port = PORT,
    tls: Tls = False,
    files: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Run none, and keep your own one's logins here."),
    ] = None,
    pid_file: Annotated[Path | None, typer.Option(help="With --files: its pid_file.")] = None,
) -> None:
    """Run Mosquitto, or keep the logins of one that is running, until Ctrl-C."""
    if (files is None) != (pid_file is None):
        raise ControlError("--files and --pid-file go together.")
    if files and (host, port, tls) != (HOST, PORT, False):
        raise ControlError("With --files, Mosquitto's own settings say where and how it listens.")
    stopping = _begin()
    from web.brokers.addresses import Address
    from web.brokers.mosquitto import keep_files
    from web.brokers.nodes import mosquitto_node

    if files and pid_file:
        keep_files(files, pid_file, stopping)
    else:
        _run(lambda: mosquitto_node(Address(host, port), tls), stopping)


def _begin() -> Callable[[], bool]:
    from control.unit.shutdown import stop_on_signals
    from web import home

    stop = stop_on_signals()
    if (home.home() / "keys.json").exists():
        home.load_django()  # opening the home needs the database, and a broker must start without
    else:
        home.open_home()
    from control.fleet.keys import load_keys

    load_keys()  # a damaged file is an error now, and not a wait for logins that never come
    return stop.is_set


def _run(prepare: "Callable[[], Broker]", stopping: Callable[[], bool]) -> None:
    from web.brokers.program import run_always

    try:
        broker = prepare()
        ready = f"The broker listens on {broker.listen} (Ctrl-C stops it)"
        run_always(broker, stopping, lambda: err.print(ready))
    except OSError as error:
        raise ControlError(f"The broker cannot be started: {error}.") from None
