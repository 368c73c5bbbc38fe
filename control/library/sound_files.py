"""Reading sound files as people have them."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress

import miniaudio
import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from control.signals.synthesis import RATE_HZ
from control.signals.timing import MAX_MESSAGE_S

Sound = NDArray[np.float64]  # mono, at RATE_HZ unless said, full scale being 1

MAX_FILE_BYTES = 25_000_000
MAX_FILE_S = 2 * MAX_MESSAGE_S  # before the silence at its ends is cut
MIN_RATE_HZ, MAX_RATE_HZ, MAX_CHANNELS = 4_000, 192_000, 8
# A program that writes to a pipe cannot go back to the header, and puts a huge length there.
UNKNOWN_LENGTH = 0x7F00_0000
MP3_LENGTH_HEADER = re.compile(rb"\0{7}(Xing|Info)\0{3}")
OGG_FIRST_PAGE = b"OggS\0\2"


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Else soundfile seeks after each block, and at a seek an MP3 loses some of its sound."""
        return False


def read(data: bytes, rate_hz: int = RATE_HZ) -> Sound:
    """Raises ValueError, with the cause."""
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"it is over {MAX_FILE_BYTES // 1_000_000} MB")
    try:
        file = _Stream(io.BytesIO(data))
    except soundfile.SoundFileError:
        if data[4:8] == b"ftyp":
            raise ValueError("M4A and MP4 files cannot be read; save it as WAV or MP3") from None
        raise ValueError("it is not a readable WAV, FLAC, MP3, Ogg Vorbis or Opus file") from None
    with file:
        # The lost end of a message may be the part that says what to do.
        if _is_joined(file, data):
            raise ValueError("it is several files joined end to end; save it again as one")
        channels = _resampled(file, data, rate_hz)
        if _is_cut_short(file, data, len(channels) / rate_hz):
            raise ValueError("it is cut short; copy or save it again")
    if not len(channels):
        raise ValueError("it is empty")
    if not np.isfinite(channels).all():
        raise ValueError("it is damaged: some samples are not numbers")
    return _mono(channels.astype(np.float64))


def _resampled(file: _Stream, data: bytes, rate_hz: int) -> NDArray[np.float32]:
    if not MIN_RATE_HZ <= file.samplerate <= MAX_RATE_HZ or file.channels > MAX_CHANNELS:
        raise ValueError(
            f"it must have {MIN_RATE_HZ:,} to {MAX_RATE_HZ:,} samples a second, "
            f"in at most {MAX_CHANNELS} channels"
        )
    resampler = soxr.ResampleStream(file.samplerate, rate_hz, file.channels)
    blocks: list[NDArray[np.float32]] = []
    try:
        # A second at a time, since a small file can unpack to hours and a header can lie.
        for block in _seconds(file, data):
            if len(blocks) >= MAX_FILE_S:
                raise ValueError(f"it is longer than a message may be, {MAX_MESSAGE_S} s")
            blocks.append(resampler.resample_chunk(block))
    except (soundfile.SoundFileError, miniaudio.MiniaudioError):
        raise ValueError("it is damaged or cut short; copy it again, or save it as WAV") from None
    nothing = np.zeros((0, file.channels), np.float32)
    return np.concatenate([*blocks, resampler.resample_chunk(nothing, last=True)])


def _seconds(file: _Stream, data: bytes) -> Iterator[NDArray[np.float32]]:
    rate_hz, channels = file.samplerate, file.channels
    if _has_no_length(file, data):
        kind = miniaudio.SampleFormat.FLOAT32
        for samples in miniaudio.stream_memory(data, kind, channels, rate_hz, rate_hz):
            yield np.array(samples, np.float32).reshape(-1, channels)
    else:
        while len(block := file.read(rate_hz, dtype="float32", always_2d=True)):
            yield block


def _has_no_length(file: _Stream, data: bytes) -> bool:
    """libsndfile guesses such an MP3's length from its first frame, and reads no further."""
    return file.subtype.startswith("MPEG") and not MP3_LENGTH_HEADER.search(data)


def _is_joined(file: _Stream, data: bytes) -> bool:
    """Only the first of them would be read."""
    if file.format == "OGG":
        return data.count(OGG_FIRST_PAGE) > 1
    if file.format != "MP3" or _has_no_length(file, data):
        return False
    unmarked = MP3_LENGTH_HEADER.sub(lambda header: bytes(len(header[0])), data)
    with suppress(miniaudio.MiniaudioError):
        return bool(miniaudio.mp3_get_info(unmarked).duration > file.frames / file.samplerate + 0.5)
    return False


def _is_cut_short(file: _Stream, data: bytes, read_s: float) -> bool:
    if file.format == "OGG":
        # Messengers leave out the end-of-stream flag, so only a torn page is proof.
        page = data[data.rfind(b"OggS") :]
        return len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])
    if _has_no_length(file, data):
        return False
    # libsndfile puts a WAV or AIFF file's length right, and only notes that it did.
    if sizes := re.search(r"(?:data|SSND) : (\d+) \(should be (\d+)\)", file.extra_info):
        return int(sizes[2]) + 100 < int(sizes[1]) < UNKNOWN_LENGTH
    return bool((read_s + 0.1) * file.samplerate < file.frames < UNKNOWN_LENGTH)


def _mono(channels: Sound) -> Sound:
    mix, powers = channels.mean(axis=1), channels.var(axis=0)
    # Channels of opposite polarity cancel, and an unused one only adds noise.
    return np.asarray(mix if mix.var() > powers.max() / 2 else channels[:, powers.argmax()])
