import pytest

from tests.support.processes import Installation
from tests.support.sound import Recording, gaps_s, lengths_s, saved, sine


def test_a_built_in_signal_is_rendered_without_an_installation(tmp_path):
    with Installation(tmp_path, fresh=True) as uvaha:
        uvaha.run("signal", "render", "evacuate", "--seconds", 8, "--out", "out.wav")
    sound = Recording.of((tmp_path / "out.wav").read_bytes())
    assert sound.seconds == 8 and not uvaha.home.exists()
    assert gaps_s(sound.spans_s()) == pytest.approx([0.5, 0.5, 1.5, 0.5, 0.5], abs=0.025)


def test_a_changed_signal_is_rendered_with_an_added_message(uvaha, tmp_path):
    exported = uvaha.run("signal", "export", "all-clear").stdout
    (tmp_path / "own.toml").write_text(exported.replace("450", "620"))
    assert uvaha.json("signal", "import", "own.toml") == {"imported": ["all-clear"], "warnings": []}
    (tmp_path / "over.flac").write_bytes(saved(sine(2), format="FLAC"))
    uvaha.run("message", "add", "over", "over.flac")
    rendered = uvaha.json("signal", "render", "all-clear", "--message", "over", "--out", "out.wav")
    assert rendered == {"file": "out.wav", "seconds": 30}
    sound = Recording.of((tmp_path / "out.wav").read_bytes())
    assert (sound.seconds, sound.between(1, 2).pitch_hz) == (30, 620)
    assert lengths_s(sound.whistle_spans_s()) == pytest.approx([2, 2], abs=0.05)
    assert "own.toml: it is not" in uvaha.run("message", "add", "a", "own.toml", expect=2).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["siren", "--out", "out.wav"], "Unknown signal 'siren'"),
        (["test", "--out", "out.wav", "--seconds", 0], "--seconds must be above 0"),
        (["test", "--out", "none/out.wav"], "out.wav: No such file"),
    ],
)
def test_a_bad_request_to_render_names_its_cause(uvaha, arguments, cause):
    assert cause in uvaha.run("signal", "render", *arguments, expect=2).stderr
