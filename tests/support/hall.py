"""An invented plant with three zones, whose loudspeakers can be listened to.

The dispatcher, the database and the units' cores are real, and so is all that makes the samples.
The clock and the link are the test's. What is heard is named from the samples alone.
"""

import io
import itertools

import ggwave
import numpy as np
import pytest
import soundfile
import soxr
from django.utils import timezone

from control.dispatch.areas import Area
from control.feeds import pushes
from control.feeds.models import Source
from control.feeds.sources import set_source
from control.fleet.importers import import_fleet, import_regions
from control.fleet.models import Unit
from control.library import messages, store
from control.library.edits import editing
from control.library.models import Audio, Message
from control.signals.programme import decode
from control.signals.stream import Stream
from control.unit.effects import Play, Silence, Speak
from control.unit.hardware.sound_card import source_for
from control.voice import channels, microphone, recordings, sender, staging
from control.voice.playback import Playback
from control.voice.sites import USUAL, set_site
from tests.support import county
from tests.support.bench import KNOWN, BenchUnit
from tests.support.network import Network
from tests.support.sound import saved, sine

INPUTS = {
    "hall-smoke": ("detector", "hall"),
    "hall-heat": ("detector", "hall"),
    "store-smoke": ("detector", "store"),
    "hall-button": ("call-point", "hall"),
    "quake": ("earthquake", "plant"),
}
# Each message is a whistle of its own pitch, above every signal's harmonics but the sweep's.
WORDS_HZ = {"checking": 7000, "fire": 7600, "no fire": 8200, "quake": 8800, "lunch": 9400}
NAMES = dict(zip(WORDS_HZ, [*(table["name"] for table in USUAL.values()), "lunch"], strict=True))
MESSAGE_S = 1.5
VOICE_HZ = 1000
WINDOW_S = 0.05
# The notes that a signal's pitch keeps to.
NOTES_HZ = {
    "chime": (740, 494),
    "gong": (587, 880),
    "bells": (523, 659, 784, 1047),
    "steady": (450,),
}


class Loudspeaker(BenchUnit):
    def __init__(self, *arguments):
        self.now_s, self.turns = 0.0, []  # each: from when, what, its source, and drawn samples
        super().__init__(*arguments)

    def apply(self, effects):
        for effect in effects:
            self._hear(effect)
            super().apply([effect])

    def _hear(self, effect):
        _, what, source, _ = self.turns[-1] if self.turns else [None] * 4
        match effect:
            case Play(code, _, message) if (code, message) != what:
                source = source_for(KNOWN[code], with_message=bool(message))
                self.turns.append((self.now_s, (code, message), source, []))
            case Speak(speech):
                source.add(speech)
            case Silence():
                self.turns.append((self.now_s, None, None, []))

    def wait(self, seconds):
        if self.turns and isinstance(stream := self.turns[-1][2], Stream):
            self.turns[-1][3].append(stream.samples(0, round(seconds * stream.rate_hz)))
        self.now_s += seconds
        super().wait(seconds)

    def pieces(self, from_s, to_s):
        """Samples with their rate, for each turn. Silence has none."""
        ends = [turn[0] for turn in self.turns[1:]] + [self.now_s]
        for (start_s, what, source, drawn), end_s in zip(self.turns, ends, strict=False):
            first_s, last_s = max(from_s - start_s, 0), min(to_s, end_s) - start_s
            if what and last_s > first_s:
                first, last = (round(at_s * source.rate_hz) for at_s in (first_s, last_s))
                sound = np.concatenate(drawn)[first:last] if drawn else _made(what, first, last)
                yield sound / 32768, source.rate_hz


def _made(what, first, last):
    code, short_id = what
    source = source_for(KNOWN[code], with_message=bool(short_id))
    for message in Message.objects.all():
        if message.short_id == short_id:
            source.speech = decode(store.read_file(message.sha256))
    return source.samples(first, last - first)


def named(sound, rate_hz):
    """A word for each stretch of one kind of sound."""
    size = round(WINDOW_S * rate_hz)
    frames = sound[: len(sound) // size * size].reshape(-1, size)
    pitches = (
        np.abs(np.fft.rfft(frames * np.hanning(size), 4 * size)).argmax(1) * rate_hz / size / 4
    )
    pitches = pitches[frames.std(axis=1) > 0.003]
    if rate_hz == 48_000:
        return ["recording"] * bool(len(pitches))
    words = []
    for whistle, run in itertools.groupby(pitches, lambda hz: hz > 6500):
        if len(run := np.array(list(run))) >= 4:
            words += [_word(run, WORDS_HZ)] if whistle else _signals(run, rate_hz)
    return words


def _word(pitches, known):
    return min(known, key=lambda word: abs(known[word] - np.median(pitches)))


def _signals(pitches, rate_hz):
    if rate_hz == 16_000:
        return ["voice" if abs(np.median(pitches) - VOICE_HZ) < 10 else "noise"]
    for word, notes in NOTES_HZ.items():
        if (np.abs(pitches[:, None] - notes).min(axis=1) < 12).mean() > 0.85:
            return [word]
    rises = np.diff(pitches)
    swept = (rises > 130) & (rises < 210)  # 1,700 Hz in half a second
    if np.percentile(pitches, 10) > 850 or swept.mean() < 0.25:
        return ["warble" if np.percentile(pitches, 10) > 850 else "wail"]
    rest = pitches[np.flatnonzero(swept[1:] & swept[:-1])[-1] + 4 :]
    return ["sweep", *(_signals(rest, rate_hz) if len(rest) > 8 else [])]


class Plant(Network):
    def __init__(self, keys):
        super().__init__(keys)
        self.units = {
            u.name: Loudspeaker(keys.signer, keys.unit_key(u)) for u in Unit.objects.all()
        }
        self.playback = Playback()
        self.chores = [channels.watch, staging.step, lambda now: self.playback(now)]

    @property
    def now_s(self):
        return self.units["Hall"].now_s

    def skip(self, seconds):
        self.run(seconds, step_s=seconds / max(1, round(seconds / 10)))

    def listen(self, seconds, step_s=None):
        """What each unit that sounds plays, from a moment from now."""
        self.run(0.5)
        from_s = self.now_s - 0.5
        self.run(seconds, step_s or seconds / max(1, round(seconds / 2)))
        return self.heard(from_s + 0.5)

    def heard(self, from_s, to_s=np.inf):
        words = {
            name: [word for piece in unit.pieces(from_s, to_s) for word in named(*piece)]
            for name, unit in self.units.items()
        }
        return {name: " ".join(each) for name, each in words.items() if each}

    def trip(self, name, *states):
        for state in states or (b"0", b"1"):
            pushes.take(Source.objects.get(name=name), state)

    def act(self, action, *zones, **options):
        staging.command("plant", action, zones, actor="duty", **options)

    def key(self, *regions, emergency=True, actor="duty"):
        self._offset = 0
        return microphone.key(Area(regions), emergency=emergency, actor=actor)

    def speak(self, keyed, seconds, sound=None):
        """Returns what was heard meanwhile, but for the first moments."""
        from_s = self.now_s
        for _ in range(round(seconds / 0.25)):
            part = sine(0.25, VOICE_HZ, 16_000) if sound is None else sound
            microphone.speak(keyed.pk, self._offset, mu_law(part), actor=keyed.actor)
            self._offset += len(part)
            self.run(0.25)
        return self.heard(from_s + 0.5)

    def release(self, keyed):
        microphone.release(keyed.pk, actor=keyed.actor)


def mu_law(sound):
    file = io.BytesIO()
    soundfile.write(file, sound, 16_000, "ULAW", format="RAW")
    return file.getvalue()


def murmur(seconds, level=0.05):
    """Noise at 48 kHz, which stands in for recorded speech."""
    return np.random.default_rng(1).normal(0, level, round(seconds * 48_000))


def marked(sound, text):
    """With a watermark that few can hear: ggwave's tones from 15 to 19.5 kHz."""
    mark = np.frombuffer(ggwave.encode(text, protocolId=3), np.float32)
    return sound + np.pad(0.05 * mark / abs(mark).max(), (12_000, len(sound) - 12_000 - len(mark)))


def decoded(sound, rate_hz):
    """By the makers' own decoder, as a phone would run it."""
    ggwave.disableLog()
    heard = np.pad(soxr.resample(sound, rate_hz, 48_000), 48_000).astype(np.float32)
    decoder = ggwave.init()
    found = [
        ggwave.decode(decoder, part.tobytes())
        for part in heard[: len(heard) // 1024 * 1024].reshape(-1, 1024)
    ]
    ggwave.free(decoder)
    return [text.decode() for text in found if text]


def add_recording(name, sound, *, emergency=False, subtype="PCM_16"):
    data = saved(sound, 48_000, subtype=subtype)
    return recordings.add(name, data, emergency=emergency, origin=f"{name}.wav", actor="admin")


_encoded = []


def _add_messages():
    """Encoding them takes longer than most tests, so later tests get the first one's rows."""
    if _encoded:
        with editing():
            for row in _encoded:
                row.save(force_insert=True)
        return
    for word, hz in WORDS_HZ.items():
        messages.add(NAMES[word], saved(sine(MESSAGE_S, hz)), origin=word, actor="test")
    _encoded.extend([*Message.objects.all(), *Audio.objects.all()])


@pytest.fixture
def plant(keys, tmp_path, monkeypatch):
    """A detector in the hall also reaches the office. It confirms after 120 s, and widens in 60."""
    import_regions(county.write(tmp_path, "regions.csv", county.PLANT_REGIONS), actor="test")
    import_fleet(
        county.write(tmp_path, "units.csv", county.PLANT_UNITS), simulated=False, actor="test"
    )
    _add_messages()
    plant = Plant(keys)
    monkeypatch.setattr(timezone, "now", lambda: plant.now)
    monkeypatch.setattr(sender, "connect", lambda: None)
    monkeypatch.setattr(sender, "publish", plant.send)
    set_site("plant", actor="admin", links={"hall": ["office"]}, confirm_s=120, widen_s=60)
    for name, (role, region) in INPUTS.items():
        set_source(name, "sensor", actor="admin", settings={"role": role, "regions": [region]})
    plant.run()
    return plant
