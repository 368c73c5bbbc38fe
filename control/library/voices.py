"""The neural voices that an installation has added: at most one for each language."""

import hashlib
import json
import re
import shutil
from pathlib import Path

from django.conf import settings
from filelock import FileLock
from pydantic import ValidationError

from control import ControlError
from control.library import audio, piper, sound_files
from control.logbook.models import record
from control.unit.files import write_atomically

FORMAT_VERSION = 1
HUB = "rhasspy/piper-voices"
HUB_NAME = re.compile(r"(([a-z]{2,3})_[A-Z]{2})-(\w+)-(x_low|low|medium|high)")
USUAL = {"uk": "uk_UA-ukrainian_tts-medium", "en": "en_US-ljspeech-medium"}
TRIAL = {"uk": "Увага! Це перевірка.", "en": "Attention! This is a test."}
LANGUAGES = tuple(USUAL)


def find(language: str) -> piper.Voice | None:
    """None if eSpeak NG speaks this language."""
    path = _index(language)
    try:
        kept = json.loads(path.read_bytes())
        if kept["format_version"] != FORMAT_VERSION:
            raise ControlError(f"{path} is of another version. Add the voice again, or remove it.")
        voice_settings = piper.Settings.model_validate_json(kept["settings"])
        model = path.with_name(kept["model"])
        return piper.Voice(kept["name"], model, voice_settings, kept["speaker"])
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        raise ControlError(f"{path} is damaged. Add the voice again, or remove it.") from None


def add(language: str, source: str | None = None, *, speaker: str = "", actor: str) -> piper.Voice:
    """`source` is a name on the hub, a .onnx file or a folder with one. A copy is kept."""
    check_language(language)
    model = _locate(source or USUAL[language])
    try:
        text = model.with_name(f"{model.name}.json").read_text("utf-8-sig", errors="replace")
        voice = piper.Voice(model.stem, model, _parse(text), speaker)
        _try_out(voice, language)
        sha256 = _keep(voice, language, text)
    except OSError as error:
        raise ControlError(f"{error.filename or model}: {error.strerror}.") from None
    except ValueError as error:
        raise ControlError(f"{model}: {error}.") from None
    record("voice-added", actor, language=language, voice=voice.name, sha256=sha256)
    return voice


def remove(language: str, *, actor: str) -> None:
    index = _index(language)
    if not index.exists():
        raise ControlError(f"No voice was added for {language}.")
    for path in (index, *index.parent.glob(f"{language}-*.onnx")):
        path.unlink()
    record("voice-removed", actor, language=language)


def check_language(language: str) -> None:
    if language not in LANGUAGES:
        known = ", ".join(LANGUAGES)
        raise ControlError(f"Unknown language {language[:20]!r}. The languages are: {known}.")


def _index(language: str) -> Path:
    check_language(language)
    return Path(settings.UVAHA_HOME) / "voices" / f"{language}.json"


def _locate(source: str) -> Path:
    path = Path(source).expanduser().absolute()
    if path.is_dir():
        models = list(path.glob("*.onnx"))
        if len(models) != 1:
            raise ControlError(f"{source}: it has {len(models)} .onnx files. Name one.")
        return models[0]
    if path.is_file():
        return path
    if not (name := HUB_NAME.fullmatch(source)):
        raise ControlError(f"{source}: no such file, nor is it a name such as {USUAL['uk']}.")
    return _download("/".join([*name.group(2, 1, 3, 4), f"{source}.onnx"]))


def _download(file: str) -> Path:
    from huggingface_hub import hf_hub_download

    try:
        described = hf_hub_download(HUB, f"{file}.json")
        # From the same revision, so that the two lie side by side.
        revision = Path(described).parents[file.count("/")].name
        return Path(hf_hub_download(HUB, file, revision=revision))
    except Exception as error:  # those of its HTTP client, which it does not wrap, among them
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise ControlError(
            f"{file} could not be fetched from huggingface.co/{HUB}: {cause}. "
            "Fetch it and its .json file elsewhere, and name the .onnx file."
        ) from None


def _parse(text: str) -> piper.Settings:
    try:
        return piper.Settings.model_validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join([*map(str, first["loc"]), first["msg"]])
        raise ValueError(f"its .json file is not a Piper voice's: {cause}") from None


def _try_out(voice: piper.Voice, language: str) -> None:
    """Now, so that a voice that does not work never replaces one that does."""
    spoken, speakers = voice.settings.espeak_voice, voice.settings.speaker_id_map
    if spoken.partition("-")[0] != language:
        raise ValueError(f"it speaks {spoken}, not {language}")
    if voice.speaker and voice.speaker not in speakers:
        known = ", ".join(speakers) or "only one"
        raise ValueError(f"it has no speaker {voice.speaker!r}; it has {known}")
    audio.prepare(sound_files.read(piper.speak(voice, TRIAL[language])))


def _keep(voice: piper.Voice, language: str, settings_text: str) -> str:
    with voice.model.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    index = _index(language)
    model = index.with_name(f"{language}-{sha256[:16]}.onnx")
    kept = {
        "format_version": FORMAT_VERSION,
        "name": voice.name,
        "model": model.name,
        "speaker": voice.speaker,
        "settings": settings_text,
    }
    index.parent.mkdir(exist_ok=True)
    with FileLock(index.with_suffix(".lock")):
        # The index changes last, so a failure leaves the earlier voice whole.
        shutil.copyfile(voice.model, index.with_suffix(".part")).replace(model)
        write_atomically(index, json.dumps(kept))
        for earlier in set(index.parent.glob(f"{language}-*.onnx")) - {model}:
            earlier.unlink()
    return sha256
