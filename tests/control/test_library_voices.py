import json
from pathlib import Path

import numpy as np
import onnx.parser
import pytest
from huggingface_hub import hf_hub_download

from control import ControlError
from control.library import messages, piper, programs, speech, summary, voices
from tests.support.sound import Recording, lengths_s

pytestmark = pytest.mark.usefixtures("keys")

# Piper's interface with no speech in it: 1,000 samples for each id, at a pitch for each speaker.
HUMMING = """<ir_version: 8, opset_import: ["": 15]>
hum (int64[1, N] input, int64[1] input_lengths, float[3] scales, int64[1] sid) => (float[M] output)
<float zero = {0}, float one = {1}, float each = {1000}, float turn = {0.19635}> {
    ids = Cast<to = 1>(input_lengths)
    count = Squeeze(ids)
    length = Mul(count, each)
    time = Range(zero, length, one)
    speaker = Cast<to = 1>(sid)
    harmonic = Add(speaker, one)
    step = Mul(harmonic, turn)
    phase = Mul(time, step)
    output = Sin(phase)
}"""
SYMBOLS = "_^$ !',.абвгґдеєжзиіклмнопрстуфхцчшщьюя\u0306\u0308"
SETTINGS = {
    "audio": {"sample_rate": 16_000},
    "espeak": {"voice": "uk"},
    "phoneme_type": "text",
    "phoneme_id_map": {symbol: [number] for number, symbol in enumerate(SYMBOLS)},
    "num_speakers": 2,
    "speaker_id_map": {"low": 0, "high": 1},
}


@pytest.fixture
def folder(tmp_path):
    """A voice of the Ukrainian one's kind: it reads letters, and has several speakers."""
    folder = tmp_path / "мій голос"
    folder.mkdir()
    onnx.save(onnx.parser.parse_model(HUMMING), folder / "hum.onnx")
    (folder / "hum.onnx.json").write_text(json.dumps(SETTINGS))
    return folder


def say(text):
    return summary.message(messages.speak("trial", {"uk": text}, actor="test"))


@pytest.fixture
def asked(monkeypatch):
    """What a voice's network would be given for a text, as symbols."""
    run = programs.run

    def echo(title, program, arguments, text):
        return text if program == "inference.py" else run(title, program, arguments, text)

    def asked(settings, text):
        monkeypatch.setattr(programs, "run", echo)
        voice = piper.Voice("trial", None, piper.Settings.model_validate_json(settings))
        symbols = {ids[0]: symbol for symbol, ids in voice.settings.phoneme_id_map.items()}
        sentences = json.loads(piper.speak(voice, text))["sentences"]
        return ["".join(map(symbols.get, ids)) for ids in sentences]

    return asked


@pytest.mark.one_database
def test_the_usual_english_voice_is_fetched_and_speaks():
    voices.add("en", actor="test")
    sound = Recording(speech.synthesise("en", "Flood warning. Move to higher ground."), 22_050)
    assert speech.voice_name("en") == "en_US-ljspeech-medium"
    assert 1.5 < sound.seconds < 6 and 0.8 < lengths_s(sound.spans_s(-40)).sum() < sound.seconds
    assert np.ptp(sound.levels_db()) > 30


def test_a_phoneme_voice_is_given_numbers_as_words_and_keeps_the_punctuation(asked):
    file = hf_hub_download(voices.HUB, "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx.json")
    sentences = asked(Path(file).read_bytes(), 'Go — "now"! Gate 2.5')
    assert [s.replace("_", "") for s in sentences] == ["^ɡˈəʊ, nˈaʊ!$", "^ɡˈeɪt tˈuː pɔɪnt fˈaɪv$"]


def test_a_letter_voice_is_given_small_decomposed_letters(asked):
    assert asked(json.dumps(SETTINGS), "«Їй»! Так") == ["^_і_\u0308_и_\u0306_!_$", "^_т_а_к_$"]


@pytest.mark.parametrize("text", ["Укриття 12", "Метро Arsenalna", "Сто %", "Один $"])
def test_what_a_voice_cannot_say_is_refused_and_not_skipped(asked, text):
    with pytest.raises(ValueError, match="cannot say"):
        asked(json.dumps(SETTINGS), text)


def test_an_added_voice_speaks_from_its_copy_until_it_is_removed(folder):
    before = say("П’ять")
    assert before["voices"] == {"uk": "eSpeak NG"} and before["warnings"]
    voices.add("uk", str(folder), speaker="high", actor="test")
    (folder / "hum.onnx").unlink()
    after = say("П’ять")
    assert (after["voices"], after["warnings"]) == ({"uk": "hum high"}, [])
    assert Recording(speech.synthesise("uk", "Так"), 22_050).pitch_hz == pytest.approx(1000, abs=3)
    voices.remove("uk", actor="test")
    assert say("П’ять")["voices"] == {"uk": "eSpeak NG"}


def test_a_voice_that_does_not_work_never_replaces_one_that_does(folder):
    def refused(cause, language="uk", source=folder, **options):
        with pytest.raises(ControlError, match=cause):
            voices.add(language, str(source), actor="test", **options)

    voices.add("uk", str(folder / "hum.onnx"), actor="test")
    refused("speaks uk, not en", "en")
    refused("no speaker 'olha'; it has low, high", speaker="olha")
    refused("no such file", source=folder / "other.onnx")
    (folder / "hum.onnx").write_text("<html>Not found</html>")
    refused("The voice hum failed")
    (folder / "hum.onnx.json").write_text("{}")
    refused(r"hum\.onnx: .*not a Piper voice's: audio: sample_rate")
    (folder / "hum.onnx.json").unlink()
    refused(r"hum\.onnx\.json: No such file")
    assert Recording(speech.synthesise("uk", "Так"), 22_050).pitch_hz == pytest.approx(500, abs=3)
