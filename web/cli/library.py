"""The commands for signals, messages and voices."""

import os
import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from control import ControlError
from web.cli.output import JsonOption, err, out, print_json, warn
from web.cli.session import actor, open_home

if TYPE_CHECKING:
    from control.library.models import Message
    from control.signals.programme import Programme

app = typer.Typer()
signal_app = typer.Typer(help="The sounds that sirens make.", no_args_is_help=True)
message_app = typer.Typer(help="The speech that alternates with a signal.", no_args_is_help=True)
voice_app = typer.Typer(help="The voices that speak typed messages.", no_args_is_help=True)
app.add_typer(signal_app, name="signal")
app.add_typer(message_app, name="message")
app.add_typer(voice_app, name="voice")

SignalName = Annotated[str, typer.Argument(help="attention-all, evacuate, all-clear, ...")]
MessageName = Annotated[str, typer.Argument(help="Lower-case letters, digits and hyphens.")]
Language = Annotated[str, typer.Argument(help="uk or en.")]
CodeOption = Annotated[str, typer.Option(help="Up to 32 bytes for phones, sent after it as tones.")]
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

    imported = own_signals.import_signals(file, actor=actor())
    names, warnings = [signal.name for signal in imported], own_signals.confusions(imported)
    for warning in warnings:
        warn(warning)
    if as_json:
        print_json({"imported": names, "warnings": warnings})
    else:
        out.print(f"Imported {', '.join(names)}.")


@signal_app.command()
def export(name: SignalName, as_json: JsonOption = False) -> None:
    """Print a signal as TOML, to change and import."""
    open_home()
    from control.library import own_signals, store

    text = own_signals.export_signal(store.find_signal(name))
    if as_json:
        print_json(tomllib.loads(text))
    else:
        sys.stdout.buffer.write(text.encode())


@signal_app.command("remove")
def remove_signal(name: SignalName, as_json: JsonOption = False) -> None:
    """Remove a signal. A built-in one loses its changes, or else leaves the console."""
    open_home()
    from control.library import own_signals, store

    own_signals.remove_signal(name, actor=actor())
    offered = any(signal.name == name for signal in store.offered())
    if as_json:
        print_json({"name": name, "offered": offered})
    elif name not in store.usable():
        out.print(f"Removed {name}.")
    elif offered:
        out.print(f"{name} has its built-in pattern again.")
    else:
        out.print(f"{name} is built in: the console does not show it, but it can still be named.")


@signal_app.command()
def render(
    name: SignalName,
    out: Annotated[Path, typer.Option(help="The WAV file to write.")],
    seconds: Annotated[float | None, typer.Option(help="Else the signal's own length.")] = None,
    message: Annotated[str | None, typer.Option(help="A message to alternate with.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Write a signal to a file, as a unit plays it."""
    from control.protocol import MAX_ORDER_S

    if seconds is not None and not 0 < seconds <= MAX_ORDER_S:
        raise ControlError(f"--seconds must be above 0 and at most {MAX_ORDER_S}.")
    programme, default_s = _programme(name, message)
    try:
        with out.open("wb") as file:
            programme.write_wav(seconds or default_s, file)
    except OSError as error:
        raise ControlError(f"{out}: {error.strerror}.") from None
    if as_json:
        print_json({"file": str(out), "seconds": seconds or default_s})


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
def add(
    name: MessageName,
    file: Path,
    text: TextOption = "",
    code: CodeOption = "",
    as_json: JsonOption = False,
) -> None:
    """Keep a WAV, FLAC, MP3, Ogg Vorbis or Opus file as a message."""
    open_home()
    from control.library import messages

    data = read_sound(file)
    _report(
        messages.add(name, data, origin=str(file), text=text, code=code, actor=actor()), as_json
    )


def read_sound(file: Path) -> bytes:
    from control.library.sound_files import MAX_FILE_BYTES

    try:
        with file.open("rb") as stream:
            return stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ControlError(f"{file}: {error.strerror}.") from None


@message_app.command()
def say(
    name: MessageName,
    uk: Annotated[str | None, typer.Option(help="The Ukrainian text, spoken first.")] = None,
    en: Annotated[str | None, typer.Option(help="The English text.")] = None,
    code: CodeOption = "",
    as_json: JsonOption = False,
) -> None:
    """Make a message from typed text, offline."""
    open_home()
    from control.library import messages

    texts = {language: text for language, text in (("uk", uk), ("en", en)) if text is not None}
    _report(messages.speak(name, texts, code=code, actor=actor()), as_json)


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


@message_app.command("export")
def export_message(
    name: MessageName,
    out: Annotated[Path, typer.Option(help="The Ogg Vorbis file to write.")],
    as_json: JsonOption = False,
) -> None:
    """Write a message to a file, as units hold it."""
    open_home()
    from control.library import store

    message = store.find_message(name)
    try:
        out.write_bytes(store.read_file(message.sha256))
    except OSError as error:
        raise ControlError(f"{out}: {error.strerror}.") from None
    if as_json:
        print_json({"file": str(out), "seconds": round(message.seconds, 2)})


@message_app.command("remove")
def remove_message(name: MessageName, as_json: JsonOption = False) -> None:
    """Remove a message. An activation that is playing it goes on."""
    open_home()
    from control.library import messages

    messages.remove(name, actor=actor())
    if as_json:
        print_json({"name": name})
    else:
        out.print(f"Removed {name}.")


@voice_app.command("list")
def list_voices(as_json: JsonOption = False) -> None:
    """Show which voice speaks each language."""
    open_home()
    from control.library import speech, voices

    items = [{"language": each, "name": speech.voice_name(each)} for each in voices.LANGUAGES]
    if as_json:
        print_json({"items": items, "count": len(items)})
        return
    for item in items:
        out.print("{language}  {name}".format(**item))


@voice_app.command("add")
def add_voice(
    language: Language,
    source: Annotated[
        str | None,
        typer.Argument(help="A Piper voice's name, .onnx file or folder. Else the usual one."),
    ] = None,
    speaker: Annotated[str, typer.Option(help="For a voice with several. Else the first.")] = "",
    as_json: JsonOption = False,
) -> None:
    """Fetch or copy a neural voice, once. It then speaks new messages, offline."""
    open_home()
    from control.library import speech, voices

    voices.add(language, source, speaker=speaker, actor=actor())
    name = speech.voice_name(language)
    if as_json:
        print_json({"language": language, "name": name})
    else:
        out.print(f"{name} now speaks {language}. Earlier messages keep their sound.")


@voice_app.command("remove")
def remove_voice(language: Language, as_json: JsonOption = False) -> None:
    """Go back to eSpeak NG for new messages."""
    open_home()
    from control.library import speech, voices

    voices.remove(language, actor=actor())
    name = speech.voice_name(language)
    if as_json:
        print_json({"language": language, "name": name})
    else:
        out.print(f"{name} now speaks {language}.")


def _has_home() -> bool:
    from web.home import home

    return bool(os.environ.get("UVAHA_DATABASE_URL")) or (home() / "uvaha.db").exists()


def _programme(name: str, message: str | None) -> tuple["Programme", int]:
    # Listening to a built-in signal needs no installation, and creates none.
    if message is None and not _has_home():
        from control.signals import find_signal
        from control.signals.programme import Programme

        signal = find_signal(name)
        return Programme(signal), signal.default_s
    open_home()
    from control.library import store
    from control.library.preview import preview

    return preview(
        store.find_signal(name), None if message is None else store.find_message(message)
    )


def _report(message: "Message", as_json: bool) -> None:
    from control.library import summary

    shown = summary.message(message)
    for warning in shown["warnings"]:
        warn(warning)
    if as_json:
        print_json(shown)
    else:
        out.print(f"Message {message.name}: {message.seconds:.1f} s.")
