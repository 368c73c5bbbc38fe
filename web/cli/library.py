"""The commands for signals and messages."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from control import ControlError
from web.cli.output import JsonOption, err, out, print_json
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from control.library.models import Message
    from control.signals import Signal

app = typer.Typer()
signal_app = typer.Typer(help="The sounds that sirens make.", no_args_is_help=True)
message_app = typer.Typer(help="The speech that alternates with a signal.", no_args_is_help=True)
app.add_typer(signal_app, name="signal")
app.add_typer(message_app, name="message")

SignalName = Annotated[str, typer.Argument(help="attention-all, evacuate, all-clear, ...")]
MessageName = Annotated[str, typer.Argument(help="Lower-case letters, digits and hyphens.")]
TextOption = Annotated[str, typer.Option(help="What is said, for those who choose a message.")]


@signal_app.command("list")
def list_signals(as_json: JsonOption = False) -> None:
    """List the signals. A star marks those that the console shows."""
    open_home()
    from control.library import summary

    signals = summary.signals()
    if as_json:
        print_json({"items": signals, "count": len(signals)})
        return
    for signal in signals:
        line = "{0} {name:<20} {meaning:<10} {default_s:>4} s  {title}"
        out.print(line.format("*" if signal["offered"] else " ", **signal))


@signal_app.command("import")
def import_signals(file: Path, as_json: JsonOption = False) -> None:
    """Add the signals of a TOML file, or change those of the same names."""
    open_home()
    from control.library import own_signals

    names = [signal.name for signal in own_signals.import_signals(file, actor=actor())]
    if as_json:
        print_json({"imported": names})
    else:
        out.print(f"Imported {', '.join(names)}.")


@signal_app.command()
def export(name: SignalName) -> None:
    """Print a signal as TOML, to change and import."""
    open_home()
    from control.library import own_signals, store

    sys.stdout.buffer.write(own_signals.export_signal(store.find_signal(name)).encode())


@signal_app.command("remove")
def remove_signal(name: SignalName) -> None:
    """Remove a signal. A built-in one loses its changes, or else leaves the console."""
    open_home()
    from control.library import own_signals, store

    own_signals.remove_signal(name, actor=actor())
    if name not in store.usable():
        out.print(f"Removed {name}.")
    elif any(signal.name == name for signal in store.offered()):
        out.print(f"{name} has its built-in pattern again.")
    else:
        out.print(f"{name} is built in: the console does not show it, but it can still be named.")


@signal_app.command()
def render(
    name: SignalName,
    out: Annotated[Path, typer.Option(help="The WAV file to write.")],
    seconds: Annotated[float | None, typer.Option(help="Else the signal's own length.")] = None,
    message: Annotated[str | None, typer.Option(help="A message to alternate with.")] = None,
) -> None:
    """Write a signal to a file, as a unit plays it."""
    from control.protocol import MAX_ORDER_S
    from control.signals.programme import Programme, decode
    from control.signals.timing import seconds_to_hear

    if seconds is not None and not 0 < seconds <= MAX_ORDER_S:
        raise ControlError(f"--seconds must be above 0 and at most {MAX_ORDER_S}.")
    signal = _find_signal(name)
    programme, default_s = Programme(signal), signal.default_s
    if message is not None:
        if not _has_home():
            raise ControlError(f"Unknown message {message!r}. There are no messages yet.")
        from control.library import store

        found = store.find_message(message)
        store.check_pair(signal, found)
        programme.speech = decode(store.read_file(found.sha256))
        default_s = max(default_s, seconds_to_hear(signal, found.seconds))
    try:
        programme.write_wav(seconds or default_s, out)
    except OSError as error:
        raise ControlError(f"{out}: {error.strerror}.") from None


@message_app.command("list")
def list_messages(as_json: JsonOption = False) -> None:
    """List the messages."""
    open_home()
    from control.library import store, summary

    messages = [summary.message(message) for message in store.messages()]
    if as_json:
        print_json({"items": messages, "count": len(messages)})
        return
    for message in messages:
        text = message["text"].replace("\n", " / ")
        out.print(f"{message['name']:<20} {message['seconds']:>5.1f} s  {text}")


@message_app.command()
def add(name: MessageName, file: Path, text: TextOption = "", as_json: JsonOption = False) -> None:
    """Keep a WAV, FLAC, MP3, Ogg Vorbis or Opus file as a message."""
    open_home()
    from control.library import audio, messages

    try:
        with file.open("rb") as stream:
            data = stream.read(audio.MAX_UPLOAD_BYTES + 1)
    except OSError as error:
        raise ControlError(f"{file}: {error.strerror}.") from None
    _report(messages.add(name, data, origin=str(file), text=text, actor=actor()), as_json)


@message_app.command()
def say(
    name: MessageName,
    uk: Annotated[str | None, typer.Option(help="The Ukrainian text, spoken first.")] = None,
    en: Annotated[str | None, typer.Option(help="The English text.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Make a message from typed text, offline."""
    open_home()
    from control.library import messages

    texts = {language: text for language, text in (("uk", uk), ("en", en)) if text is not None}
    _report(messages.speak(name, texts, actor=actor()), as_json)


@message_app.command()
def record(name: MessageName, text: TextOption = "", as_json: JsonOption = False) -> None:
    """Record a message from the default microphone, until Enter is pressed."""
    open_home()
    from control.library import messages, microphone

    def wait() -> None:
        err.print("Recording. Speak, then press Enter.")
        sys.stdin.readline()

    messages.check_name(name)
    data = microphone.record(wait)
    _report(messages.add(name, data, origin="The recording", text=text, actor=actor()), as_json)


@message_app.command("remove")
def remove_message(name: MessageName) -> None:
    """Remove a message. An activation that is playing it goes on."""
    open_home()
    from control.library import messages

    messages.remove(name, actor=actor())
    out.print(f"Removed {name}.")


def _has_home() -> bool:
    from web.home import home

    return bool(os.environ.get("UVAHA_DATABASE_URL")) or (home() / "uvaha.db").exists()


def _find_signal(name: str) -> "Signal":
    """Listening to a built-in signal needs no installation, and creates none."""
    if not _has_home():
        from control.signals import find_signal

        return find_signal(name)
    open_home()
    from control.library import store

    return store.find_signal(name)


def _report(message: "Message", as_json: bool) -> None:
    from control.library import summary

    if as_json:
        print_json(summary.message(message))
    else:
        out.print(f"Message {message.name}: {message.seconds:.1f} s.")
