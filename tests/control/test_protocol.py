import hashlib
import hmac
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from hypothesis import given, settings
from hypothesis import strategies as st

from control.protocol import (
    Abilities,
    Downlink,
    Fault,
    Fetch,
    FrameError,
    KeyChange,
    Listing,
    Mode,
    Order,
    Piece,
    Profile,
    Progress,
    Readings,
    Report,
    Signer,
    Speech,
    Status,
    Stop,
    Telemetry,
    TimeRequest,
    UnitKey,
    Uplink,
    Verifier,
    pack_piece,
    short_id,
    time_replies,
)

# The first key pair of RFC 8032, section 7.1.
PRIVATE = bytes.fromhex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60")
PUBLIC = bytes.fromhex("d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a")
KEY_ID = hashlib.sha256(PUBLIC).hexdigest()[:4]
SIGNER, VERIFIER = Signer(0x0A0B0C0D, PRIVATE), Verifier(0x0A0B0C0D, PUBLIC)
KEY = UnitKey(0x0A0B0C0D, 130, b"k" * 32)
NUMBER = 0x01A3185C5000_0007
ORDER = Order(NUMBER, 0x01A3185F0F20, 1, 6, Mode.LIVE, frozenset({128, 130, 255}), message=9)
STATUS = Status(
    int(KEY_ID, 16),
    0x01A3185C5000,
    sounding=True,
    readings=Readings(mains=False, battery_percent=80, faults=Fault.AMPLIFIER),
    reports=(Report(NUMBER, Progress.SOUNDED), Report(1, Progress.NOT_SEEN, stopped=True)),
)
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)


def signed(body):
    return body + Ed25519PrivateKey.from_private_bytes(PRIVATE).sign(body)


def tagged(body):
    return body + hmac.digest(b"k" * 32, body, "sha256")[:8]


def altered(frame):
    for at in range(len(frame)):
        yield frame[:at] + bytes([frame[at] ^ 1]) + frame[at + 1 :]
        yield frame[:at]
    yield frame + b"\0"


def test_an_order_has_the_documented_layout():
    body = (
        f"11 0a0b0c0d {KEY_ID} 01a3185c50000007 01a3185f0f20 0001 80{'00' * 14}05 0001 00000009 61"
    )
    assert SIGNER.sign(ORDER) == signed(bytes.fromhex(body))
    assert VERIFIER.open(signed(bytes.fromhex(body))) == ORDER


def test_a_status_has_the_documented_layout_and_fits_the_slowest_lora_rate():
    head = f"18 0a0b0c0d {KEY_ID} 000082 01a3185c5000"
    body = f"{head} 15 05 50 000020 29 01a3185c50000007 02 29 0000000000000001 80"
    assert KEY.seal(STATUS) == tagged(bytes.fromhex(body))
    assert KEY.open(KEY.seal(STATUS)) == STATUS
    assert len(KEY.seal(STATUS)) <= 51


def test_every_frame_to_a_unit_fits_115_bytes():
    block = frozenset(range(65535 * 128, 65536 * 128))
    order = Order(NUMBER, ORDER.ends_at_ms, 65535, 15, Mode.SILENT, block, 2**32 - 1)
    replies = time_replies(max(block), b"12345678", 2**48 - 1, range(2**64 - 800, 2**64))
    for downlink in [order, Stop(NUMBER, ORDER.ends_at_ms, block), *replies]:
        assert len(SIGNER.sign(downlink)) <= 115
        assert VERIFIER.open(SIGNER.sign(downlink)) == downlink


def test_a_frame_altered_in_any_byte_is_refused():
    for opener, frame in [(VERIFIER, SIGNER.sign(ORDER)), (KEY, KEY.seal(STATUS))]:
        for bad in altered(frame):
            with pytest.raises(FrameError):
                opener.open(bad)


@pytest.mark.parametrize("signer", [Signer(0x0A0B0C0E, PRIVATE), Signer(0x0A0B0C0D, b"x" * 32)])
def test_an_order_of_another_network_or_key_is_refused(signer):
    with pytest.raises(FrameError, match="another"):
        VERIFIER.open(signer.sign(ORDER))


def test_a_later_version_is_refused_even_if_well_signed():
    with pytest.raises(FrameError, match="version 2"):
        VERIFIER.open(signed(b"\x21" + SIGNER.sign(ORDER)[1:-64]))


def test_an_order_longer_than_an_hour_is_refused():
    order = Order(NUMBER, (NUMBER >> 16) + 3_600_001, 1, 6, Mode.LIVE, ORDER.addresses)
    with pytest.raises(FrameError, match="duration"):
        VERIFIER.open(SIGNER.sign(order))


def test_one_unit_cannot_speak_for_another():
    with pytest.raises(FrameError):
        KEY.open(UnitKey(KEY.network, KEY.address, b"j" * 32).seal(TimeRequest(1, bytes(8))))


def test_a_status_may_carry_records_that_we_do_not_know():
    assert KEY.open(tagged(KEY.seal(STATUS)[:-8] + b"\xe2hi")) == STATUS


def test_a_missing_sensor_stays_unknown():
    readings = KEY.open(KEY.seal(Status(1, 1, False, Readings()))).readings
    assert (readings.mains, readings.battery_percent) == (None, None)


@seeded
@given(kind=st.integers(0, 15), rest=st.binary(max_size=60))
def test_authentic_nonsense_raises_nothing_but_a_frame_error(kind, rest):
    header = bytes([16 + kind]) + bytes.fromhex(f"0a0b0c0d {KEY_ID}")
    with suppress(FrameError):
        assert isinstance(VERIFIER.open(signed(header + rest)), Downlink)
    with suppress(FrameError):
        assert isinstance(KEY.open(tagged(header + b"\0\0\x82" + rest)), Uplink)


def test_the_published_vectors_are_what_the_code_writes_and_reads():
    page = (Path(__file__).parents[2] / "docs/protocol.md").read_text("utf-8")
    found = re.findall(r"(?m)^([a-z ]+):.*((?:\n    [0-9a-f ]+)+)", page)
    vectors = {name: bytes.fromhex(digits) for name, digits in found}
    noon_ms, nonce, key_id = 1_800_000_000_000, bytes(range(1, 9)), int(KEY_ID, 16)
    digest = hashlib.sha256(b"{}").digest()
    second_key = "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c"
    profile = Profile(Abilities(motor_step_s=2), short_id(digest), missing=1)
    measured = Telemetry(7, 25.6, -12, 0b10, -360, None, (1, 2, 3))
    downlinks = {
        "order": ORDER,
        "stop": Stop(NUMBER, noon_ms + 180_000, ORDER.addresses),
        "time reply": time_replies(130, nonce, noon_ms, [NUMBER])[0],
        "listing": Listing(noon_ms, digest, 2),
        "key change": KeyChange(bytes.fromhex(second_key)),
        "speech": Speech(NUMBER, noon_ms, 16_000, 2000, b"RIFF"),
    }
    uplinks = {
        "status": replace(STATUS, reports=(Report(NUMBER, Progress.HEARD),)),
        "profile": Status(key_id, noon_ms, False, Readings(), profile=profile),
        "telemetry": Status(key_id, noon_ms, False, Readings(), (), profile, False, measured),
        "time request": TimeRequest(key_id, nonce),
        "fetch": Fetch(key_id, short_id(digest), 0),
    }
    for name, downlink in downlinks.items():
        assert (SIGNER.sign(downlink), VERIFIER.open(vectors[name])) == (vectors[name], downlink)
    for name, uplink in uplinks.items():
        assert (KEY.seal(uplink), KEY.open(vectors[name])) == (vectors[name], uplink)
    assert pack_piece(KEY.network, Piece(short_id(digest), 0, b"{}")) == vectors["piece"]
